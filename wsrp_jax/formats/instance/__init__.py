"""An `Instance` from tables, and to them."""
