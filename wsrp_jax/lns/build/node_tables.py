"""The tables that have a row for each node, in NumPy."""

import numpy as np

from wsrp_jax.evaluation.assignment import FULL_SATISFACTION
from wsrp_jax.evaluation.pins import pin_surcharge
from wsrp_jax.lns.build.numbering import Context, Numbering, Outside, room_for
from wsrp_jax.lns.core import ticks
from wsrp_jax.lns.core.problem import Customers, Nodes, Requests, Series, TimeLags
from wsrp_jax.model.arrays import Floats, Ints
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.limits import MAX_MINUTES
from wsrp_jax.model.precedence import gaps_from_others, links
from wsrp_jax.model.records import Worker

_Window = tuple[float, float, float, float]  # opens, closes, floor, ceiling, in minutes
_ALWAYS = (-np.inf, np.inf, -np.inf, np.inf)


def make_nodes(
    day: Horizon, numbering: Numbering, commitments: Commitments, context: Context
) -> Nodes:
    """With nothing yet sealed, and only visits in the past."""
    size, weights, slots = numbering.size, day.weights, numbering.slots
    windows: list[list[_Window]] = [[_ALWAYS]] * size
    duration, late_rate, move_rate = np.zeros((3, size))
    previous_start = np.full(size, np.inf)

    limits = _start_limits(day, commitments, context.outside)
    for visit in day.visits:
        nodes, promised = numbering.nodes_of(visit), commitments.previous_start(visit)
        earliest, latest = limits[visit.id]
        rows = [
            (tw_early, tw_late, max(tw_early, earliest), min(tw_late + visit.max_late, latest))
            for tw_early, tw_late in visit.start_windows
        ]
        windows[nodes.start : nodes.stop] = [rows] * len(nodes)
        duration[nodes], late_rate[nodes.start] = visit.duration, weights.lateness
        if promised is not None and visit.can_move and commitments.move_cost:
            previous_start[nodes], move_rate[nodes.start] = promised, commitments.move_cost
    work = ticks.nearest(duration)

    for route, worker in enumerate(day.workers):
        if worker.break_minutes:
            duration[numbering.slot_room + route] = worker.break_minutes
            windows[numbering.slot_room + route] = [_break_window(worker, commitments.now)]
        if worker.shift:
            (start, end), tail = worker.shift, numbering.first_tail + route
            windows[numbering.first_head + route] = [(start, np.inf, start, np.inf)]
            windows[tail] = [(-np.inf, end, -np.inf, end + worker.max_overtime)]
            late_rate[tail] = weights.overtime

    most = max(context.shape.windows, *map(len, windows))
    table = np.array([rows + rows[-1:] * (most - len(rows)) for rows in windows])
    tw_early, tw_late, min_start, max_start = ticks.nearest(np.moveaxis(table, -1, 0))
    max_start[: numbering.first_head] = np.minimum(
        max_start[: numbering.first_head], ticks.LAST_START
    )
    lengths = ticks.up(duration)
    if not day.extensions:
        # The paper's days are checked with no slack, so a start between two ticks takes up both.
        starts = [visit.start for visit in slots]
        for times in (tw_early, tw_late, min_start, max_start):
            times[: len(slots), 0] += ticks.down(starts) - ticks.nearest(starts)
        lengths[: len(slots)] += ticks.up(starts) - ticks.down(starts)
    preferred = np.full(size, np.inf)
    for visit in (visit for visit in day.visits if visit.preferred_start is not None):
        preferred[numbering.first_slot[visit.id]] = visit.preferred_start
    target, target_rate = targets(day, numbering, commitments, context)
    return Nodes(
        duration=lengths,
        work=work,
        tw_early=tw_early,
        tw_late=tw_late,
        min_start=min_start,
        max_start=max_start,
        late_rate=np.float32(late_rate / ticks.A_MINUTE),
        previous_start=ticks.nearest(previous_start),
        move_rate=np.float32(move_rate / ticks.A_MINUTE),
        is_past=(np.arange(size) >= numbering.movable) & (np.arange(size) < len(slots)),
        is_sealed=np.arange(size) >= numbering.first_tail,
        target=ticks.nearest(target),
        target_rate=np.float32(target_rate / ticks.A_MINUTE),
        preferred_start=ticks.nearest(preferred),
        step=steps(day, numbering, commitments, min_start, max_start),
    )


def make_requests(
    day: Horizon, numbering: Numbering, lags: TimeLags, commitments: Commitments
) -> Requests:
    node, weights = np.arange(numbering.size, dtype=np.int32), day.weights
    first, leader, size = node.copy(), node.copy(), np.zeros_like(node)
    is_vital = np.zeros(numbering.size, bool)
    empty, absent, worth = np.zeros((3, numbering.size), np.float32)
    # What is left of a group that has begun must be made, but not all at once.
    begun_groups = {visit.group for visit in numbering.slots[numbering.movable :]} - {None}
    pin_price = weights.broken_rules + pin_surcharge(day)

    for visit in day.visits:
        nodes = numbering.nodes_of(visit)
        leader[nodes] = nodes.start
        empty[nodes] = visit.priority * weights.unassigned + FULL_SATISFACTION * weights.preference
        if visit.skip_cost is None:
            absent[nodes] = empty[nodes]
        else:
            absent[nodes.start] = weights.skipped * visit.skip_cost
        if visit.group in begun_groups:
            absent[nodes.start] += weights.broken_rules
        pinned = nodes[: len(commitments.pins(visit))]
        empty[pinned] += pin_price
        absent[pinned] += pin_price
        worth[nodes] = empty[nodes]
    for request in numbering.requests:
        nodes = range(numbering.nodes_of(request[0]).start, numbering.nodes_of(request[-1]).stop)
        leaders = [numbering.first_slot[visit.id] for visit in request]
        first[nodes], size[nodes] = nodes.start, len(nodes)
        is_vital[leaders] = len(request) > 1 and request[0].group is not None
        if day.rules.whole_visits and len(nodes) > len(request):
            leaders, is_vital[nodes] = [*nodes], True
        # Any one of these may be worth all that leaving its request out would cost.
        worth[leaders] = absent[nodes].sum()
    for route, worker in enumerate(day.workers):
        if worker.break_minutes:
            pause = numbering.slot_room + route
            size[pause], worth[pause] = 1, weights.missed_breaks

    has_lag_to_next = (lags.other == node[:, None] + 1).any(axis=1)
    is_paired = has_lag_to_next & (node + 1 < first + size)
    return Requests(first, size, leader, is_paired, is_vital, empty, absent, worth)


def slots_by_customer(day: Horizon, numbering: Numbering) -> dict[str, list[int]]:
    """None if continuity has no price."""
    slots_of: dict[str, list[int]] = {}
    for slot, visit in enumerate(numbering.slots if day.weights.continuity else ()):
        slots_of.setdefault(visit.whose, []).append(slot)
    return slots_of


def make_customers(day: Horizon, numbering: Numbering, context: Context) -> Customers:
    slots_of, outside = slots_by_customer(day, numbering), context.outside
    width = room_for(max([context.shape.same_customer, *map(len, slots_of.values())]), 4)
    slots = np.full((numbering.slot_room, width), -1, np.int32)
    workers_seen = np.zeros(numbering.slot_room, np.int32)
    is_subproblem = bool(slots_of and outside.largest_teams)
    known = np.zeros(
        (numbering.slot_room * is_subproblem, numbering.route_room * is_subproblem), bool
    )
    for whose, theirs in slots_of.items():
        slots[theirs, : len(theirs)] = theirs
        workers_seen[theirs] = max(numbering.slots[slot].workers_required for slot in theirs)
        if is_subproblem:
            seen = outside.workers_seen.get(whose, ())
            workers_seen[theirs] = max(outside.largest_teams[whose] - len(seen), 0)
            known[theirs, : len(context.worker_days)] = [
                worker_day.person in seen for worker_day in context.worker_days
            ]
    in_order = np.argsort(slots.max(axis=1, initial=-1)).astype(np.int32)
    return Customers(slots, (slots >= 0).sum(axis=1, dtype=np.int32), in_order, workers_seen, known)


def _break_window(worker: Worker, now: float) -> _Window:
    tw_early, tw_late = worker.break_window or (0, MAX_MINUTES)
    return tw_early, np.inf, max(tw_early, now), tw_late


def _start_limits(
    day: Horizon, commitments: Commitments, outside: Outside
) -> dict[str, tuple[float, float]]:
    """Each visit's earliest and latest start, given what has happened and what is left out."""
    limits, gaps = {}, gaps_from_others(day.visits)
    for visit in day.visits:
        earliest, latest = outside.limits.get(visit.id, (-np.inf, np.inf))
        for other, least, most in gaps.get(visit.id, ()):
            if (
                commitments.is_past(other)
                and (start := commitments.previous_start(other)) is not None
            ):
                earliest, latest = max(earliest, start + least), min(latest, start + most)
        limits[visit.id] = max(earliest, commitments.now), latest
    return limits


def targets(
    day: Horizon, numbering: Numbering, commitments: Commitments, context: Context
) -> tuple[Floats, Floats]:
    """[N] in minutes, the time that it is dearest to miss, and the rate of that."""
    target, rate = np.full(numbering.size, np.inf), np.zeros(numbering.size)
    for visit in (visit for visit in day.visits if visit.can_move):
        wishes = [
            (commitments.move_cost, commitments.previous_start(visit)),
            (day.weights.off_time, visit.preferred_start),
        ]
        name, midnight = context.series.get(visit.id, ("", 0))
        if others := context.outside.times_of_day.get(name):
            wishes.append((day.weights.drift, midnight + sum(others) / 2))
        if priced := [(price, at) for price, at in wishes if price and at is not None]:
            nodes = numbering.nodes_of(visit)
            rate[nodes.start], target[nodes] = max(priced)
    return target, rate


def steps(
    day: Horizon, numbering: Numbering, commitments: Commitments, min_start: Ints, max_start: Ints
) -> Ints:
    """[N] in ticks: the day's step, or else a minute or a tick, where that alone leaves a start.

    min_start, max_start: [N, K].
    """
    step = np.ones(numbering.size, np.int32)
    for size in ticks.nearest(sorted({1, day.start_step}) if day.start_step else []):
        fits = (ticks.up_to_a_step(min_start, size) <= max_start).any(axis=1)
        fits[numbering.movable : numbering.slot_room] = fits[numbering.first_head :] = False
        for visit in day.visits if commitments.plan else ():
            if ticks.nearest(commitments.previous_start(visit) or 0) % size:
                fits[numbering.nodes_of(visit)] = False
        for route, worker in enumerate(day.workers) if commitments.plan else ():
            if commitments.plan and ticks.nearest(commitments.plan.breaks.get(worker.id, 0)) % size:
                fits[numbering.slot_room + route] = False
        _unfit_tight_links(day, numbering, fits, size)
        step[fits] = size
    return step


def _unfit_tight_links(day: Horizon, numbering: Numbering, fits: np.ndarray, size: int) -> None:
    """A link with less play than a step holds on it only if both its visits are. fits: [N]."""
    tight = [
        ([*numbering.nodes_of(earlier), *numbering.nodes_of(later)], least % size == 0)
        for earlier, later in links(day.visits)
        if later.max_gap is not None
        and ticks.nearest(later.max_gap) - (least := ticks.nearest(later.min_gap)) < size
    ]
    while off := [n for n, is_round in tight if fits[n].any() and not (is_round and fits[n].all())]:
        fits[np.concatenate(off)] = False


def slots_by_series(numbering: Numbering, context: Context) -> dict[str, list[int]]:
    """The leading slots."""
    slots_of: dict[str, list[int]] = {}
    for name, slot in sorted(numbering.first_slot.items(), key=lambda pair: pair[1]):
        if name in context.series:
            slots_of.setdefault(context.series[name].name, []).append(slot)
    return slots_of


def make_series(numbering: Numbering, context: Context) -> Series | None:
    if not (width := context.shape.same_series):
        return None
    slots = np.full((numbering.slot_room, width), -1, np.int32)
    times = np.tile([0, np.inf, -np.inf], (numbering.slot_room, 1))
    for name, theirs in slots_by_series(numbering, context).items():
        slots[theirs, : len(theirs)] = theirs
        times[theirs, 0] = [context.series[numbering.slots[slot].id].midnight for slot in theirs]
        times[theirs, 1:] = context.outside.times_of_day.get(name, (np.inf, -np.inf))
    return Series(slots, *ticks.nearest(times.T))
