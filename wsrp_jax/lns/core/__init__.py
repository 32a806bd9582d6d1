"""The search's pytrees, and the exact timing and cost of a solution."""
