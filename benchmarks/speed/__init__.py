"""Time and memory beside other tools, in one run. The method is in docs/speed.md."""
