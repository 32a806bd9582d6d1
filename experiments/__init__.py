"""Benchmarks and studies of wsrp-jax. `python -m experiments` lists them."""
