"""The best plan for a day, with a bound on how far from the optimum it can be.

docs/internals/auto.md explains the method. Read `search.py` first.
"""
