"""What `ga` and `reference` must agree on: settings, operators, draws and fixed point. No JAX."""
