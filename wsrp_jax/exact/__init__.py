"""The best plan for a day, with a bound on how far from the optimum it can be.

docs/concepts/solvers.md outlines the method. Read `search.py` first.
"""
