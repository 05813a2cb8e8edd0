"""The findings in plain words: one module for each question that the report answers."""
