"""A plan in a coordinator's terms: the rota, its summary, its gaps, and whom to notify."""
