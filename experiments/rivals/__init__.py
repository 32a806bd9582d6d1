"""Other solvers, and our algorithms in other languages, to compare with."""
