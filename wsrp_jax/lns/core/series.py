"""The times of day of the visits that are the same call on different dates."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from wsrp_jax.lns.core.problem import UNASSIGNED, Series
from wsrp_jax.lns.core.reductions import take
from wsrp_jax.lns.core.ticks import FOREVER


class Extremes(NamedTuple):
    """FOREVER and -FOREVER if no visit is placed."""

    first: Array
    last: Array


def extremes(series: Series, route: Array, times: Array, slots: Array | None = None) -> Extremes:
    """Over the placed visits of each slot's series. route, times: [N]. slots: [K], for one."""
    members = series.slots if slots is None else slots
    slot = jnp.maximum(members, 0)
    is_in = (members >= 0) & (take(route, slot) != UNASSIGNED)
    of_the_day = take(times, slot) - take(series.midnight, slot)
    return Extremes(
        jnp.where(is_in, of_the_day, FOREVER).min(axis=-1),
        jnp.where(is_in, of_the_day, -FOREVER).max(axis=-1),
    )
