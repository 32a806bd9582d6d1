"""Studies: grids of configurations and seeds, run in parallel and stored as they finish."""
