"""The tables for steady, round times: each start's target and step, and its series. In NumPy."""

import numpy as np

from wsrp_jax.lns.build.context import Context
from wsrp_jax.lns.build.numbering import Numbering
from wsrp_jax.lns.core import ticks
from wsrp_jax.lns.core.problem import Series
from wsrp_jax.model.arrays import Floats, Ints
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.precedence import links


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
