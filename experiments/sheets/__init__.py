"""A sheet and its case."""
