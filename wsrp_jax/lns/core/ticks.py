"""The search counts time in int32 ticks, so that it is exact and the same on every device."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wsrp_jax.model import clock
from wsrp_jax.model.arrays import Ints
from wsrp_jax.model.limits import MAX_MINUTES

A_MINUTE = 1000
LAST_START = MAX_MINUTES * A_MINUTE
SLACK = round(clock.SLACK * A_MINUTE)

# Far enough apart that no sum of real times reaches one, and no sum with one overflows.
FOREVER = 2 * LAST_START  # a limit that does not bind; its negative is an opening that does not
ABSENT = 5 * LAST_START  # the time of a node that is on no route
NO_LAG = -10 * LAST_START  # of an edge that holds nothing back

_FLOAT_NOISE = 1e-4


def nearest(minutes: ArrayLike) -> Ints:
    return _as_ticks(np.round(np.asarray(minutes) * A_MINUTE))


def up(minutes: ArrayLike) -> Ints:
    return _as_ticks(np.ceil(np.asarray(minutes) * A_MINUTE - _FLOAT_NOISE))


def down(minutes: ArrayLike) -> Ints:
    return _as_ticks(np.floor(np.asarray(minutes) * A_MINUTE + _FLOAT_NOISE))


def up_to_a_step(ticks: Any, step: Any) -> Any:
    """Only operators are used, so it serves NumPy and JAX alike."""
    return ticks + -ticks % step


def _as_ticks(ticks: ArrayLike) -> Ints:
    return np.clip(ticks, -FOREVER, FOREVER).astype(np.int32)
