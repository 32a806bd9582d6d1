"""The day, a plan and its score. Nothing here imports JAX."""
