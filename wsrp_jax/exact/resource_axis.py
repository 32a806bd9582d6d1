"""Counting a worker's minutes in a few steps, for shortest paths that respect their limits.

Where the steps cannot be exact they err towards cheaper routes, so that bounds stay true.
"""

from typing import NamedTuple

import numpy as np

from wsrp_jax.exact.costs import Costs
from wsrp_jax.model.arrays import Floats, Indices

_MOST_STEPS = 128


class ResourceAxis(NamedTuple):
    """B positions. A route is at the sum of its visits' steps."""

    steps: Indices  # [V]
    closing: Floats  # [W, B] the cost of ending at each position; infinite past the maximum
    idle: Floats  # [W] the cost of no route at all


def resource_axis(costs: Costs) -> ResourceAxis:
    workers = np.arange(len(costs.most))
    reach = np.minimum(costs.most, costs.longest_days)
    span = int(reach[costs.counts_minutes].max(initial=0))
    step = max(1, int(np.gcd.reduce(costs.minutes)))
    if span // step >= _MOST_STEPS:
        step = span // _MOST_STEPS + 1
    steps, dropped = np.divmod(costs.minutes, step)

    at_least = step * np.arange(span // step + 1)
    # Rounding drops at most this share of what it keeps, unless it keeps nothing of a visit.
    share = (dropped / (step * steps)).max(initial=0) if steps.all() else None
    at_most = np.full(len(at_least), span) if share is None else np.ceil(at_least * (1 + share))
    shortfall = costs.short_hours(workers[:, None], at_most)
    closing = np.where(at_least <= reach[:, None], shortfall, np.inf)
    return ResourceAxis(steps, closing, costs.short_hours(workers, 0))
