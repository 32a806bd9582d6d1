"""Selection, crossover and mutation. Each handles one individual or one pair."""
