"""Quality control: readings that are probably wrong, and the record without them."""
