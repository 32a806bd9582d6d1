"""A true lower bound at given duals, in float64, and what each arc would add to it.

Any plan's value is the bound, plus what each of its routes costs beyond that worker's cheapest,
plus what its empty slots cost beyond their dual. So a plan that uses an arc costs at least the
bound plus the arc's *reduced cost*: that of the cheapest route through it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wsrp_jax.exact.costs import BASE, Costs, ResourceAxis, resource_axis
from wsrp_jax.exact.subproblem import Subproblem
from wsrp_jax.model.arrays import Floats

_ENDS = [(name, np.int32) for name in ("worker_type", "tail", "head")]
ARC = np.dtype([*_ENDS, ("reduced_cost", np.float64)])
Arcs = NDArray[np.void]


class Proof(NamedTuple):
    bound: float
    arcs: Arcs  # of ARC, least reduced cost first
    horizon: float  # every arc that is left out has at least this reduced cost


def prove(
    sub: Subproblem, duals: Floats, horizon: float, most_arcs: int, checkpoint: Callable[[], None]
) -> Proof:
    """The bound, and up to `most_arcs` arcs of reduced cost under `horizon`. duals: [V]."""
    costs = sub.costs
    duals, axis = np.minimum(duals, costs.empty), resource_axis(costs)
    bound = sub.fixed_value + float(duals @ sub.demand)
    arcs, held = [np.empty(0, ARC)], 0
    for index, worker_type in enumerate(sub.worker_types):
        if len(worker_type) == 0:
            continue
        checkpoint()
        net = np.where(sub.allowed[index], costs.assign[:, worker_type[0]] - duals, np.inf)
        paths = _Paths(costs, axis, int(worker_type[0]), net, horizon)
        bound += len(worker_type) * paths.cheapest
        arcs.append(paths.arcs_under(horizon, index))
        if (held := held + len(arcs[-1])) > 2 * most_arcs:
            kept, horizon = _least(np.concatenate(arcs), most_arcs, horizon)
            arcs, held = [kept], len(kept)
    return Proof(bound, *_least(np.concatenate(arcs), most_arcs, horizon))


def _least(arcs: Arcs, count: int, horizon: float) -> tuple[Arcs, float]:
    arcs = arcs[np.argsort(arcs["reduced_cost"], kind="stable")]
    return arcs[:count], horizon if len(arcs) <= count else float(arcs["reduced_cost"][count])


class _Paths:
    """One worker's routes through N stops."""

    def __init__(self, costs: Costs, axis: ResourceAxis, worker: int, net: Floats, horizon: float):
        """net: [V] each visit's cost less its dual."""
        # Where skipping a visit can be free, its net cost is a floor for its arcs' reduced cost.
        may_skip = costs.is_metric and axis.idle[worker] == 0
        self.stops = stops = np.flatnonzero(net < (max(horizon, 0) if may_skip else np.inf))
        self.net, self.leg = net[stops], costs.leg[np.ix_(stops, stops)]
        self.first, self.last = costs.first[stops, worker], costs.last[stops, worker]
        if costs.counts_minutes[worker]:
            self.closing = axis.closing[worker, np.isfinite(axis.closing[worker])]
            self.steps = np.minimum(axis.steps[stops], len(self.closing))
        else:
            self.closing, self.steps = np.zeros(1), np.zeros(len(stops), np.intp)
        self.reaching = self._forwards()
        ends = self.reaching + self.closing + self.last[:, None]
        self.cheapest = float(ends.min(initial=axis.idle[worker]))

    def _forwards(self) -> Floats:
        """[N, B] the least cost up to and including each stop, at each position."""
        size = len(self.closing)
        reaching = np.full((len(self.stops), size), np.inf)
        for stop, steps in enumerate(self.steps.tolist()):
            before = (reaching[:stop] + self.leg[:stop, stop, None]).min(axis=0, initial=np.inf)
            before[0] = min(before[0], self.first[stop])
            reaching[stop, steps:] = before[: size - steps] + self.net[stop]
        return reaching

    def _backwards(self) -> Floats:
        """[N, B] the least cost from each stop on, itself included, arriving at each position."""
        size = len(self.closing)
        onward = np.full((len(self.stops), size), np.inf)
        for stop, steps in reversed(list(enumerate(self.steps.tolist()))):
            later = onward[stop + 1 :] + self.leg[stop, stop + 1 :, None]
            after = np.minimum(later.min(axis=0, initial=np.inf), self.closing + self.last[stop])
            onward[stop, : size - steps] = after[steps:] + self.net[stop]
        return onward

    def arcs_under(self, horizon: float, worker_type: int) -> Arcs:
        onward, count = self._backwards(), len(self.stops)
        through = np.full((count + 1, count + 1), np.inf)  # the base is the last row and column
        through[:-1, :-1] = self.leg + _min_plus(self.reaching, onward)
        through[-1, :-1] = self.first + onward[:, 0]
        through[:-1, -1] = self.last + (self.reaching + self.closing).min(axis=1)
        tails, heads = np.nonzero(through - self.cheapest < horizon)
        visits = np.append(self.stops, BASE)
        arcs = np.empty(len(tails), ARC)
        arcs["worker_type"], arcs["tail"], arcs["head"] = worker_type, visits[tails], visits[heads]
        arcs["reduced_cost"] = through[tails, heads] - self.cheapest
        return arcs


def _min_plus(left: Floats, right: Floats) -> Floats:
    """[N, B], [N, B] -> [N, N] the least of left[i] + right[j]."""
    least = np.full((len(left), len(right)), np.inf)
    for column, row in zip(left.T, right.T, strict=True):
        np.minimum(least, column[:, None] + row, out=least)
    return least
