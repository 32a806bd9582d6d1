"""Ruin and recreate, in JAX."""
