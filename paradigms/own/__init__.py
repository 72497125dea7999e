"""A user's own paradigm file: loading it, and reporting its mistakes by line."""
