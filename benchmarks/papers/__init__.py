"""Our values beside those printed in the design papers.

python -m benchmarks.papers  rewrites the tables of README.md in this folder
"""
