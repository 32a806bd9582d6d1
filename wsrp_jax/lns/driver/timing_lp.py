"""The best starts for fixed routes, by linear programming.

The search puts a start off only where that is free. This also trades one term for another, such as
lateness for waiting. Every constraint is on the difference of two times, so the best times are
whole ticks.
"""

from itertools import pairwise

import highspy
import numpy as np
from numpy.typing import ArrayLike

from wsrp_jax.lns.algorithm import Solution
from wsrp_jax.lns.build.start_bounds import start_bounds
from wsrp_jax.lns.core.problem import UNASSIGNED, Problem
from wsrp_jax.lns.core.ticks import FOREVER, NO_LAG, SLACK
from wsrp_jax.model.arrays import Indices, Ints

_EARLINESS = 1e-5  # as a share of the least rate: what makes the earliest of equal starts the best
_MOST_SECONDS = 2.0


def best_starts(problem: Problem, found: Solution) -> Ints:
    """[N] ticks. Both arguments are in NumPy."""
    if not problem.gains_by_delay:
        return found.start  # The earliest are the best.
    placed = np.flatnonzero(found.route != UNASSIGNED)
    program, nodes = _Differences(), problem.nodes
    window = np.maximum((nodes.tw_early <= found.start[:, None] + SLACK).sum(axis=1) - 1, 0)
    tw_late = np.take_along_axis(nodes.tw_late, window[:, None], 1)[:, 0]
    start = program.times(*_limits(problem, found, window))

    moving = placed[(placed < problem.tails.start) & ~nodes.is_past[found.next[placed]]]
    program.at_least(start[found.next[moving]], start[moving], found.arc_time[moving])
    node, tie = np.nonzero((problem.lags.lag_to > NO_LAG) & (found.route != UNASSIGNED)[:, None])
    other = problem.lags.other[node, tie]
    is_kept = found.route[other] != UNASSIGNED
    lags = problem.lags.lag_to[node, tie]
    program.at_least(start[other[is_kept]], start[node[is_kept]], lags[is_kept])

    # The greater of a start and a limit costs what the start's excess over that limit does.
    late = program.times(tw_late, FOREVER, nodes.late_rate)
    program.at_least(late[placed], start[placed], 0)
    slots = placed[problem.is_slot(placed)]
    worst = program.times([0], FOREVER, problem.weights["worst_lateness"])
    program.at_least(worst, start[slots], -tw_late[slots])
    promised = slots[nodes.move_rate[slots] > 0]
    moved = program.times(nodes.previous_start[promised], FOREVER, 2 * nodes.move_rate[promised])
    program.at_least(moved, start[promised], 0)
    program.add_rate(start[promised], -nodes.move_rate[promised])
    _add_route_terms(program, problem, found, start, late)
    if problem.features.rests:
        _add_rests(program, problem, found, start)

    times = program.solve()
    return found.start if times is None else np.round(times[start]).astype(np.int32)


def _limits(problem: Problem, found: Solution, window: Indices) -> tuple[Ints, Ints]:
    """[N] each start stays in its window, and inside any span of availability that it is in."""
    nodes, slots = problem.nodes, np.arange(problem.slots.stop)
    min_start, max_start = (
        np.take_along_axis(t, window[:, None], 1)[:, 0] for t in (nodes.min_start, nodes.max_start)
    )
    opens_later = nodes.tw_early > found.start[:, None] + SLACK
    later = np.where(opens_later, nodes.tw_early - SLACK - 1, FOREVER)
    max_start = np.minimum(max_start, later.min(axis=1))
    earliest, latest = start_bounds(problem, slots, found.route[slots], found.start[slots])
    min_start[slots] = np.maximum(min_start[slots], earliest)
    max_start[slots] = np.minimum(max_start[slots], latest)
    if problem.now:  # The leg to a break may only just fit.
        min_start[problem.breaks] = found.start[problem.breaks]
    is_fixed = nodes.is_past | (found.route == UNASSIGNED)
    min_start, max_start = (np.minimum(min_start, found.start), np.maximum(max_start, found.start))
    return np.where(is_fixed, found.start, min_start), np.where(is_fixed, found.start, max_start)


def _add_route_terms(
    program: "_Differences", problem: Problem, found: Solution, start: Indices, late: Indices
) -> None:
    contracts, waiting = problem.contracts, problem.weights["waiting"]
    idlest = program.times([0], FOREVER, problem.weights["worst_idle"])
    for route, head in enumerate(range(problem.heads.start, problem.heads.stop)):
        stops, tail = [head], problem.tails.start + route
        while found.next[stops[-1]] != tail:
            stops.append(found.next[stops[-1]])
        if contracts.has_shift[route]:
            busy = problem.nodes.tw_early[head, 0] + found.arc_time[stops].sum()
            program.at_least(idlest, late[[tail]], -busy)
        if not (visits := [stop for stop in stops if problem.is_slot(stop)]):
            continue
        waited = found.start[stops] - np.cumsum([0, *found.arc_time[stops[:-1]]])
        for ends in pairwise(dict.fromkeys([*visits, stops[-1]])):
            if np.diff(waited[[*map(stops.index, ends)]]) < problem.long_gap:
                program.add_rate(start[[*ends]], [-waiting, waiting])
        if problem.features.spans:
            longest = contracts.span[route] - problem.nodes.duration[visits[-1]]
            program.at_least(start[visits[:1]], start[visits[-1:]], -longest)
        span = found.start[visits[-1]] - found.start[visits[0]]
        longest = contracts.break_after[route] - problem.nodes.duration[visits[-1]]
        if contracts.has_break[route] and len(stops) == len(visits) + 1 and span <= longest + SLACK:
            program.at_least(start[visits[:1]], start[visits[-1:]], -max(span, longest))


def _add_rests(program: "_Differences", problem: Problem, found: Solution, start: Indices) -> None:
    slots = np.flatnonzero(found.route[problem.slots] != UNASSIGNED)
    in_order = slots[np.argsort(found.start[slots])].tolist()
    last = {found.route[slot]: slot for slot in in_order}
    for route, first in {found.route[slot]: slot for slot in reversed(in_order)}.items():
        before = last.get(problem.people.previous_day[route])
        if before is not None and not problem.nodes.is_past[first]:
            gap = problem.nodes.duration[before] + problem.people.rest
            program.at_least(start[[first]], start[[before]], gap)


class _Differences:
    """Times with limits and rates, and lower limits on the differences between them."""

    def __init__(self) -> None:
        self._columns = np.empty((3, 0))
        self._rows: list[np.ndarray] = []

    def times(self, min_start: ArrayLike, max_start: ArrayLike, rate: ArrayLike = 0.0) -> Indices:
        first = self._columns.shape[1]
        self._columns = np.hstack([self._columns, np.broadcast_arrays(min_start, max_start, rate)])
        return np.arange(first, self._columns.shape[1])

    def add_rate(self, times: Indices, rates: ArrayLike) -> None:
        np.add.at(self._columns[2], times, rates)

    def at_least(self, later: Indices, earlier: Indices, gap: ArrayLike) -> None:
        self._rows.append(np.array(np.broadcast_arrays(later, earlier, gap), np.int64))

    def solve(self) -> np.ndarray | None:
        (min_start, max_start, rates), rows = self._columns, np.hstack(self._rows)
        later, earlier, gap = rows[:, rows[0] != rows[1]]
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("threads", 1)  # Its own pool can hang beside a search's threads.
        solver.setOptionValue("time_limit", _MOST_SECONDS)
        solver.addVars(len(min_start), min_start, max_start)
        costs = rates / np.min(abs(rates), where=rates != 0, initial=1) + _EARLINESS
        solver.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        pairs, count = np.stack([later, earlier], axis=1).ravel().astype(np.int32), len(gap)
        starts, signs = np.arange(0, 2 * count, 2, dtype=np.int32), np.tile([1.0, -1.0], count)
        lower, upper = gap.astype(float), np.full(count, np.inf)
        solver.addRows(count, lower, upper, 2 * count, starts, pairs, signs)
        solver.run()
        is_solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return np.array(solver.getSolution().col_value) if is_solved else None
