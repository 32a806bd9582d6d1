"""A large week as a series of subproblems, in the manner of POPMUSIC."""
