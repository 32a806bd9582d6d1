"""The day as the search sees it: weighted costs by visit and worker, and the three hard rules.

V visits in slot order, W workers, K types of interchangeable workers. An assignment is
[V, W] bool: who makes which visit.

Shortest paths count a worker's minutes in a few steps. Where those cannot be exact they err towards
cheaper routes, so that bounds stay true.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wsrp_jax.evaluation.assignment import FULL_SATISFACTION
from wsrp_jax.evaluation.tables import ruled_out, tabulate
from wsrp_jax.model.arrays import Bools, Floats, Indices
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.records import Visit

Assignment = Bools

BASE = -1  # in place of a visit: where a route begins and ends

# Powers of two between which a typical cost suits float32 and HiGHS, whose tolerances are absolute.
_LEAST_TYPICAL, _MOST_TYPICAL, _LARGEST = 0, 16, 40
_KINDS_OF_COST = ("empty", "assign", "first", "last", "leg", "hour")
_SAMPLED = 100_000

_MOST_STEPS = 128


@dataclass(frozen=True)
class Costs:
    """A cost is infinite where the rules forbid the choice."""

    demand: Indices  # [V] workers required
    minutes: Indices  # [V]
    empty: Floats  # [V] of leaving one of its slots empty
    assign: Floats  # [V, W] all that depends on the pair alone
    first: Floats  # [V, W] of opening a route with the visit
    last: Floats  # [V, W] of closing a route with it
    leg: Floats  # [V, V] from a visit to a later one that can be reached in time
    clash: Bools  # [V, V] symmetric: no route has both, even by way of other visits
    least: Indices  # [W] minutes
    most: Indices  # [W] minutes
    hour: float  # of each started hour under a worker's least
    constant: float
    is_metric: bool  # no detour is ever shorter or quicker than the direct leg
    is_whole: bool = False  # a visit has all its workers, or none
    unit: float = 1.0  # the f(S) that a cost of 1 stands for

    def well_scaled(self) -> "Costs":
        """The same in a unit that suits the search. It is a power of two, so nothing is rounded."""
        kinds = [np.asarray(getattr(self, name)).ravel() for name in _KINDS_OF_COST]
        largest = max(np.max(kind, where=np.isfinite(kind), initial=0) for kind in kinds)
        samples = [kind[np.isfinite(kind) & (kind > 0)][:_SAMPLED] for kind in kinds]
        # The cheapest kind, since penalties may dwarf all that tells good plans apart.
        cheapest = min((np.median(sample) for sample in samples if sample.size), default=1.0)
        typical = math.frexp(cheapest)[1]
        shift = typical - min(max(typical, _LEAST_TYPICAL), _MOST_TYPICAL)
        if not (shift := max(shift, math.frexp(largest)[1] - _LARGEST)):
            return self
        names = *_KINDS_OF_COST, "constant"
        amounts = {name: np.ldexp(getattr(self, name), -shift) for name in names}
        return replace(self, **amounts, unit=math.ldexp(self.unit, shift))

    def short_hours(self, workers: ArrayLike, minutes: ArrayLike) -> Floats:
        """The cost of these workers' days lasting these minutes. The arguments broadcast."""
        missing = np.maximum(self.least[np.asarray(workers)] - minutes, 0)
        return self.hour * np.ceil(missing / 60)

    def arc_cost(self, workers: Indices, tails: Indices, heads: Indices) -> Floats:
        """Of travelling from each tail to its head. All [N]."""
        from_base = np.where(heads == BASE, 0, self.first[heads, workers])
        from_visit = np.where(heads == BASE, self.last[tails, workers], self.leg[tails, heads])
        return np.where(tails == BASE, from_base, from_visit)

    def route_cost(self, worker: int, route: Indices) -> float:
        cost = self.short_hours(worker, self.minutes[route].sum())
        if len(route):
            cost += self.first[route[0], worker] + self.last[route[-1], worker]
            cost += self.assign[route, worker].sum() + self.leg[route[:-1], route[1:]].sum()
        return float(cost)

    def is_legal(self, worker: int, route: Indices) -> bool:
        return bool(
            np.isfinite(self.assign[route, worker]).all()
            and self.minutes[route].sum() <= self.most[worker]
            and np.isfinite(self.first[route[:1], worker]).all()
            and np.isfinite(self.leg[route[:-1], route[1:]]).all()
        )

    def is_partly_staffed(self, assignment: Assignment) -> Bools:
        """[V] against the rule, if the day has it."""
        team = assignment.sum(axis=1)
        return self.is_whole & (team > 0) & (team < self.demand)

    def value(self, assignment: Assignment) -> float:
        """What the search minimises; infinite if the assignment breaks a rule."""
        vacant, is_working = self.demand - assignment.sum(axis=1), assignment.any(axis=0)
        routes = [(int(w), np.flatnonzero(assignment[:, w])) for w in np.flatnonzero(is_working)]
        if (vacant < 0).any() or self.is_partly_staffed(assignment).any():
            return np.inf
        if not all(self.is_legal(*route) for route in routes):
            return np.inf
        idle = self.short_hours(np.flatnonzero(~is_working), 0).sum()
        working = sum(self.route_cost(*route) for route in routes)
        return float(self.constant + self.empty @ vacant + idle + working)

    @cached_property
    def longest_days(self) -> Indices:
        """[W] at most how many minutes each could work if they had no maximum."""
        through = np.zeros(len(self.minutes), np.intp)
        for visit, minutes in enumerate(self.minutes):
            through[visit] = minutes + through[np.isfinite(self.leg[:, visit])].max(initial=0)
        return np.minimum(through.max(initial=0), self.minutes @ np.isfinite(self.assign))

    @cached_property
    def counts_minutes(self) -> Bools:
        """[W] whose limits can matter."""
        return (self.most < self.longest_days) | ((self.least > 0) & (self.hour > 0))

    @cached_property
    def worker_types(self) -> list[Indices]:
        """Interchangeable workers together. One whose limits matter stands alone."""
        worker_types: dict[object, list[int]] = {}
        for worker in range(len(self.most)):
            columns = (table[:, worker].tobytes() for table in (self.assign, self.first, self.last))
            likeness = worker if self.counts_minutes[worker] else tuple(columns)
            worker_types.setdefault(likeness, []).append(worker)
        return [np.array(members) for members in worker_types.values()]

    @cached_property
    def leaders(self) -> Indices:
        """[K] a worker of each type."""
        return np.array([worker_type[0] for worker_type in self.worker_types])

    @cached_property
    def type_of(self) -> Indices:
        """[W]"""
        type_of = np.empty(len(self.most), np.intp)
        for index, worker_type in enumerate(self.worker_types):
            type_of[worker_type] = index
        return type_of

    def plain_bound(self) -> float:
        """What the visits and the missing hours would cost if travel were free."""
        cheapest = np.minimum(self.assign.min(axis=1), self.empty)
        savings = np.where(np.isfinite(self.assign), self.first, 0).min(axis=0, initial=0)
        short = self.short_hours(np.arange(len(self.most)), self.longest_days)
        return float(self.constant + cheapest @ self.demand + savings.sum() + short.sum())

    def empty_assignment(self) -> Assignment:
        return np.zeros(self.assign.shape, bool)


def visits_in_order(instance: Horizon) -> list[Visit]:
    return list({visit.id: visit for visit in instance.slots}.values())


def make_costs(instance: Horizon, commitments: Commitments | None = None) -> Costs:
    """Of the rules that it can express, and for whoever travels fastest. See `task.py`."""
    tables = tabulate(instance, min(worker.travel_factor for worker in instance.workers))
    weights, geography = instance.weights, instance.geography
    demand = np.array([visit.workers_required for visit in visits_in_order(instance)])
    rows = np.cumsum(demand) - demand  # each visit's first slot
    minutes, clash = tables.minutes[rows].astype(np.intp), tables.clash[np.ix_(rows, rows)]
    assign = (
        weights.operational * tables.pay[rows]
        + weights.preference * tables.shortfall[rows]
        + weights.availability * tables.unavailable[rows]
    )
    is_allowed = tables.qualified[rows] & (minutes[:, None] <= tables.most_minutes)
    is_allowed &= ~ruled_out(instance, commitments or Commitments())[rows]
    priority = np.array([visit.priority for visit in visits_in_order(instance)])
    leg = weights.operational * tables.leg[np.ix_(rows, rows)]
    is_reached = np.triu(~clash, 1)
    has_matrices = instance.travel.distance is not None or instance.travel.minutes is not None
    by_any_way = _by_any_way(is_reached) if has_matrices else is_reached
    return Costs(
        demand=demand,
        minutes=minutes,
        empty=priority * weights.unassigned + FULL_SATISFACTION * weights.preference,
        assign=np.where(is_allowed, assign, np.inf),
        first=weights.operational * tables.first_leg[rows],
        last=weights.operational * tables.last_leg[rows],
        leg=np.where(is_reached, leg, np.inf),
        clash=clash & ~(by_any_way | by_any_way.T),
        least=tables.least_minutes.astype(np.intp),
        most=tables.most_minutes.astype(np.intp),
        hour=weights.hours,
        constant=0.0,
        is_metric=geography.is_metric and np.array_equal(by_any_way, is_reached),
        is_whole=instance.rules.whole_visits,
    )


def _by_any_way(is_reached: Bools) -> Bools:
    """[V, V] by one leg -> by any number. In a matrix, a detour may be the quicker way."""
    rows = np.packbits(is_reached, axis=1)
    for visit in reversed(range(len(rows))):
        rows[visit] |= np.bitwise_or.reduce(rows[is_reached[visit]], axis=0)
    return np.unpackbits(rows, axis=1, count=len(rows)).astype(bool)


def assignment_of(instance: Horizon, plan: Plan) -> Assignment:
    row = {visit.id: index for index, visit in enumerate(visits_in_order(instance))}
    assignment = np.zeros((len(row), len(instance.workers)), bool)
    for visit, worker in zip(instance.slots, plan.to_genes(instance), strict=True):
        assignment[row[visit.id], worker] |= worker >= 0
    return assignment


def plan_of(instance: Horizon, assignment: Assignment) -> Plan:
    teams = {}
    for visit, makers in zip(visits_in_order(instance), assignment, strict=True):
        team = [instance.workers[worker].id for worker in np.flatnonzero(makers)]
        teams[visit.id] = (*team, *[None] * (visit.workers_required - len(team)))
    return Plan(instance.name, teams)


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
