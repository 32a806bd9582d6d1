"""The genetic algorithms in plain NumPy and loops, written to be read beside the paper.

This package never imports JAX, and shares no operator or scoring code with `wsrp_jax.ga`. It
takes the same random draws, so the two give the same runs. Read `algorithm.py` first.
"""

from wsrp_jax.reference.draws import Draws
from wsrp_jax.reference.operators import CROSSOVERS, MUTATIONS

__all__ = ["CROSSOVERS", "MUTATIONS", "Draws"]
