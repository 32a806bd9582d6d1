"""The checker: f(S) and every violation, in float64. It is independent of the solvers."""
