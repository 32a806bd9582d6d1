"""Selection, crossover, mutation and survival, each a small pure function."""
