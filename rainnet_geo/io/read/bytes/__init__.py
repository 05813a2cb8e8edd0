"""Stage 1: whatever the user names, to the bytes of single files."""
