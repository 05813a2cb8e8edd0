"""Our values beside those printed in the design papers.

python -m benchmarks.papers  rewrites the tables of docs/papers.md
"""
