"""General rules that turn any table or array of readings into a record."""
