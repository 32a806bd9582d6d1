"""The best starts for fixed routes, by linear programming.

The search puts a start off only where that is free. This also trades one term for another, such as
lateness for waiting. Every constraint is on the difference of two times, so the best times are
whole ticks.
"""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import highspy
import numpy as np
from numpy.typing import ArrayLike

from wsrp_jax.lns.build.route_limits import gaps_to_keep, start_bounds
from wsrp_jax.lns.core.objective import Solution
from wsrp_jax.lns.core.problem import UNASSIGNED, Problem, Series
from wsrp_jax.lns.core.ticks import FOREVER, NO_LAG, SLACK, up_to_a_step
from wsrp_jax.model.arrays import Floats, Indices, Ints

# As shares of the least rate. The second makes the earliest of equal times the best.
_TIE_BREAK, _EARLINESS = 1e-3, 1e-5
_MOST_SECONDS = 2.0


class Differences:
    """Times with limits and rates, and lower limits on the differences between them. In ticks."""

    def __init__(self) -> None:
        self._columns = np.empty((4, 0))
        self._rows: list[np.ndarray] = []
        self._stepped, self._step = np.empty(0, np.intp), 1

    def times(
        self, least: ArrayLike, most: ArrayLike, rate: ArrayLike = 0.0, tie_break: int = 0
    ) -> Indices:
        """tie_break: the sign of a rate too small to count against any other."""
        first, added = self._columns.shape[1], np.broadcast_arrays(least, most, rate, tie_break)
        self._columns = np.hstack([self._columns, added])
        return np.arange(first, self._columns.shape[1])

    def put_on_steps(self, times: Indices, step: int) -> None:
        """Whatever else holds one of these back must be fixed, or else follow it at a price."""
        self._stepped, self._step = times, step

    def add_rate(self, times: Indices, rates: ArrayLike) -> None:
        np.add.at(self._columns[2], times, rates)

    def add_distance(self, times: Indices, targets: Ints, rates: Floats | float) -> None:
        """Between two steps its price is a straight line, so that the best times are on them."""
        below = targets - targets % self._step
        share_above = (targets - below) / self._step
        for target, share in ((below, 1 - share_above), (below + self._step, share_above)):
            self.at_least(self.times(target, FOREVER, 2 * share * rates), times, 0)
        self.add_rate(times, -rates)

    def at_least(self, later: Indices, earlier: Indices, gap: ArrayLike) -> None:
        self._rows.append(np.array(np.broadcast_arrays(later, earlier, gap), np.int64))

    def solve(self) -> Ints | None:
        (least, most, rates, tie_breaks), rows = self._columns.copy(), np.hstack(self._rows)
        later, earlier, gap = rows[:, rows[0] != rows[1]]
        step = np.ones(len(least), np.int64)
        step[self._stepped] = self._step
        # With every limit rounded inwards to a step, a solution can be rounded down to one.
        fixed = np.where((least == most) & (step == 1), least, 0).astype(np.int64)[earlier]
        gap = up_to_a_step(fixed + gap, step[later]) - fixed
        least, most = up_to_a_step(least, step), most - most % step

        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("threads", 1)  # Its own pool can hang beside a search's threads.
        solver.setOptionValue("time_limit", _MOST_SECONDS)
        solver.addVars(len(least), least, most)
        costs = rates / np.min(abs(rates), where=rates != 0, initial=1)
        costs += _TIE_BREAK * tie_breaks + _EARLINESS
        solver.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        pairs, count = np.stack([later, earlier], axis=1).ravel().astype(np.int32), len(gap)
        starts, signs = np.arange(0, 2 * count, 2, dtype=np.int32), np.tile([1.0, -1.0], count)
        lower, upper = gap.astype(float), np.full(count, np.inf)
        solver.addRows(count, lower, upper, 2 * count, starts, pairs, signs)
        # HiGHS has a scheduler for each thread, and a script may have its own in the caller's.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(solver.run).result()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        times = np.round(solver.getSolution().col_value).astype(np.int64)
        return (times - times % step).astype(np.int32)


def best_starts(problem: Problem, found: Solution) -> Ints:
    """[N] ticks. The problem and the solution are in NumPy."""
    if not problem.gains_by_delay and problem.series is None:
        return found.start  # The earliest are the best.
    placed = np.flatnonzero(found.route != UNASSIGNED)
    program, nodes = Differences(), problem.nodes
    window = np.maximum((nodes.tw_early <= found.start[:, None] + SLACK).sum(axis=1) - 1, 0)
    tw_late = np.take_along_axis(nodes.tw_late, window[:, None], 1)[:, 0]
    step = int(nodes.step[placed].max())
    start = program.times(*_limits(problem, found, window, step))
    program.put_on_steps(start[placed[nodes.step[placed] == step]], step)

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
    liked = slots[nodes.preferred_start[slots] < FOREVER]
    program.add_distance(start[promised], nodes.previous_start[promised], nodes.move_rate[promised])
    program.add_distance(start[liked], nodes.preferred_start[liked], problem.weights["off_time"])
    if problem.series is not None:
        _add_drift(program, problem.series, problem.weights["drift"], slots, start)
    _add_route_terms(program, problem, found, start, late)
    if problem.features.rests:
        _add_rests(program, problem, found, start)

    times = program.solve()
    return found.start if times is None else times[start]


def _limits(problem: Problem, found: Solution, window: Indices, step: int) -> tuple[Ints, Ints]:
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
    is_fixed[: problem.heads.start] |= nodes.step[: problem.heads.start] < step
    min_start, max_start = (np.minimum(min_start, found.start), np.maximum(max_start, found.start))
    max_start[problem.heads] = min_start[problem.heads]  # What holds a step back must be fixed.
    return np.where(is_fixed, found.start, min_start), np.where(is_fixed, found.start, max_start)


def _add_drift(
    program: Differences, series: Series, weight: float, slots: Indices, start: Indices
) -> None:
    """slots: those that are placed. With no weight, it still settles a tie."""
    slots = slots[series.slots[slots, 0] >= 0]
    leaders, own = np.unique(series.slots[slots, 0], return_inverse=True)
    last = program.times(series.last_outside[leaders], FOREVER, weight, tie_break=1)
    first = program.times(-FOREVER, series.first_outside[leaders], -weight, tie_break=-1)
    program.at_least(last[own], start[slots], -series.midnight[slots])
    program.at_least(start[slots], first[own], series.midnight[slots])


def _add_route_terms(
    program: Differences, problem: Problem, found: Solution, start: Indices, late: Indices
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
        for later, earlier, gap in gaps_to_keep(problem, route, visits, *found[1:4]):
            program.at_least(start[[later]], start[[earlier]], gap)
        span = found.start[visits[-1]] - found.start[visits[0]]
        longest = contracts.break_after[route] - problem.nodes.duration[visits[-1]]
        if contracts.has_break[route] and len(stops) == len(visits) + 1 and span <= longest + SLACK:
            program.at_least(start[visits[:1]], start[visits[-1:]], -max(span, longest))


def _add_rests(program: Differences, problem: Problem, found: Solution, start: Indices) -> None:
    slots = np.flatnonzero(found.route[problem.slots] != UNASSIGNED)
    in_order = slots[np.argsort(found.start[slots])].tolist()
    last = {found.route[slot]: slot for slot in in_order}
    for route, first in {found.route[slot]: slot for slot in reversed(in_order)}.items():
        before = last.get(problem.people.previous_day[route])
        if before is not None and not problem.nodes.is_past[first]:
            gap = problem.nodes.duration[before] + problem.people.rest
            program.at_least(start[[first]], start[[before]], gap)
