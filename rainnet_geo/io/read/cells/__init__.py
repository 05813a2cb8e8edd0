"""Stage 2: tables of text cells, with their headers found. `formats` makes them from bytes."""
