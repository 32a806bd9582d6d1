"""A `Plan` from a table, and to one."""
