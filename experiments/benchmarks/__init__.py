"""A benchmark for each table of the manual."""
