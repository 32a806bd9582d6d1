"""A problem as a caller gets it: with tables by slot, and those that score any candidate."""

import zlib
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np

from wsrp_jax.errors import InputError
from wsrp_jax.evaluation.pins import check_pins
from wsrp_jax.evaluation.tables import cut_off, tabulate_pairs
from wsrp_jax.kernels.indexing import pad
from wsrp_jax.lns.build.flat_horizon import FlatHorizon
from wsrp_jax.lns.build.make_problem import begin, by_node, host_problem
from wsrp_jax.lns.build.numbering import Shape, number
from wsrp_jax.lns.build.shapes import covering, padded_shape, power_of_two, shape_of
from wsrp_jax.lns.core.problem import FIXED_TIMES, UNASSIGNED, BySlot, Problem, Scoring, Table
from wsrp_jax.lns.core.ticks import A_MINUTE
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.dates import MOST_DATES
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.terms import ALL_TERMS, OwnTerms, checked_own_terms
from wsrp_jax.runtime.process import check_not_forked


class CommonShape(NamedTuple):
    search: Shape
    scoring: Shape


def make_problem(
    day: Instance,
    from_plan: Plan | None = None,
    *,
    shape: tuple[int, int] | CommonShape | None = None,
    terms: OwnTerms | None = None,
) -> Problem:
    """The arrays of a day or a week, with a first plan that keeps what is legal of `from_plan`.

    `shape` pads it further: to at least (slots, workers), or to what `common_shape` gave. In a
    week, each worker counts once for each date on which they work. `terms` are your own, as
    {name: (function, weight)}, where function(problem, routes) gives one number.
    """
    check_not_forked()
    terms, horizon = checked_own_terms(terms), FlatHorizon(day, Commitments(from_plan))
    check_pins(day, Commitments())
    wanted, of_scoring = shape if isinstance(shape, CommonShape) else (shape, None)
    own = shape_of(horizon) if wanted is None else padded_shape(horizon, wanted)
    horizon.context = replace(horizon.context, shape=own)
    problem = opened(host_problem(horizon), horizon, terms)
    scoring = _scoring(horizon, problem, of_scoring)
    identity = np.array([identity_of(day), zlib.crc32(repr((day.weights, from_plan)).encode())])
    return jax.device_put(replace(problem, scoring=scoring, identity=np.uint32(identity)))


def common_shape(days: Iterable[Instance]) -> CommonShape:
    """A `shape` for `make_problem` that holds each of these days, so that they share one program.

    Their problems can then be stacked, and given to `jax.vmap`.
    """
    horizons = [FlatHorizon(day, Commitments()) for day in days]
    if not horizons:
        raise InputError("common_shape was given no day; give one or more")
    search = covering(*map(shape_of, horizons))
    return CommonShape(search, covering(*(_scoring_shape(each, search) for each in horizons)))


def identity_of(day: Instance) -> int:
    """It tells days apart, whatever their weights."""
    visits = [(visit.id, visit.start, visit.duration, visit.location) for visit in day.slots]
    return zlib.crc32(repr((visits, [*day.worker_index])).encode())


def opened(problem: Problem, horizon: FlatHorizon, terms: OwnTerms) -> Problem:
    """With what a caller's own functions need. problem: in NumPy."""
    day, context, (room, route_room) = horizon.day, horizon.context, problem.assign.shape
    visits = horizon.instance.slots
    rows = {visit.id: row for row, visit in enumerate(day.visits)}
    by_visit = np.argsort([rows[visit.id] for visit in visits], kind="stable")
    node = np.arange(room, dtype=np.int32)
    node[by_visit] = np.argsort(problem.visit[: len(visits)], kind="stable")
    slot = pad(np.argsort(node).astype(np.int32), len(problem.start.next), filler=-1)

    people, dates = np.array(context.worker_days, np.int32).T
    route = np.full((MOST_DATES, route_room), UNASSIGNED, np.int32)
    route[dates, people] = np.arange(len(people))
    date = pad(np.array([*map(context.date_of, visits)], np.int32), room)
    is_able = np.isfinite(np.take_along_axis(problem.assign[node], route[date], axis=1))

    real, nodes = node[: len(visits)], problem.nodes
    places = problem.start.place[real]

    def minutes(ticks: Table) -> Table:
        return pad(np.divide(ticks, A_MINUTE, dtype=np.float32), *[room] * ticks.ndim)

    tables = BySlot(
        node=node,
        slot=slot,
        date=date,
        route=route,
        worker=pad(people, route_room),
        slot_count=np.int32(len(visits)),
        worker_count=np.int32(len(context.contracts)),
        earliest_start=minutes(nodes.tw_early[real, 0]),
        latest_start=minutes(nodes.tw_late[real, -1]),
        minutes=minutes(nodes.work[real]),
        travel_minutes=minutes(problem.legs.ticks_out[np.ix_(places, places)]),
        qualified=is_able & (route[date] != UNASSIGNED),
    )
    return replace(
        problem,
        by_slot=tables,
        own_terms=tuple((name, function) for name, (function, _) in terms.items()),
        own_weights={name: np.float32(weight) for name, (_, weight) in terms.items()},
    )


def _with_unit_weights(horizon: FlatHorizon) -> FlatHorizon:
    """For each term that a plan for it can incur."""
    day, commitments = horizon.given
    unit = day.with_weights(**{name: float(name in day.terms) for name in ALL_TERMS})
    return FlatHorizon(unit, commitments)


def _scoring_shape(horizon: FlatHorizon, search: Shape) -> Shape:
    """The search's, with room for the terms that have no weight."""
    own, day = shape_of(_with_unit_weights(horizon)), horizon.instance
    assert search.features is not None
    assert own.features is not None
    needs = {name: True for name in ("hours", "idling", "long_gaps") if getattr(own.features, name)}
    opted_in = search.features.opted_in | {*day.terms}
    if "broken_rules" not in day.terms:
        opted_in |= {FIXED_TIMES}
    spans = max(len(worker.availability) for worker in horizon.day.workers)
    return search._replace(
        spans=max(search.spans, spans and power_of_two(spans)),
        same_customer=max(search.same_customer, own.same_customer),
        features=search.features._replace(**needs, opted_in=opted_in),
    )


def _scoring(horizon: FlatHorizon, problem: Problem, shape: Shape | None) -> Scoring:
    """problem: in NumPy."""
    unit, week, own = _with_unit_weights(horizon), horizon.instance, horizon.context.shape
    needed = _scoring_shape(horizon, own)
    if shape is not None and covering(shape, needed) != shape:
        raise InputError(f"{week.name}: does not fit that shape; give it to common_shape too")
    context = replace(unit.context, shape=shape or needed)
    day, numbering = unit.day, number(unit.day, unit.commitments, own)
    plain = begin(day, unit.commitments, context).builder.problem
    pairs, room = tabulate_pairs(day), problem.assign.shape

    def padded(table: Table) -> Table:
        return pad(by_node(day, numbering, table), *room, *table.shape[2:])

    faults = pairs.off_area, ~pairs.qualified, cut_off(day)

    nothing, visits = np.zeros_like(plain.requests.empty), numbering.slots
    units = {name: 1 / A_MINUTE if it.unit == "minutes" else 1 for name, it in ALL_TERMS.items()}
    plain = replace(
        plain,
        assign=padded(np.float32(pairs.pay)),
        requests=plain.requests._replace(empty=nothing, absent=nothing),
        # Travel's minutes are counted apart, and not with its money.
        weights={name: np.float32(unit) for name, unit in (units | {"travel_time": 0}).items()},
    )
    pin, skip_cost = np.full(room[0], UNASSIGNED, np.int32), np.full(room[0], -1, np.float32)
    for visit in day.visits:
        nodes = numbering.nodes_of(visit)
        pin[nodes[: len(visit.pinned_workers)]] = day.indices_of(visit.pinned_workers)
        if visit.skip_cost is not None:
            skip_cost[nodes], skip_cost[nodes.start] = 0, visit.skip_cost
    names = [name for name in ALL_TERMS if plain.features.has(name)]
    return Scoring(
        plain=plain,
        weights={name: np.float32(week.term_weights.get(name, 0)) for name in names},
        applies={name: np.bool(name in week.terms) for name in names},
        shortfall=padded(np.float32(pairs.shortfall)),
        faults=padded(np.stack(faults, axis=-1)),
        is_off=pad(np.array([worker.off for worker in day.workers]), room[1]),
        priority=pad(np.array([visit.priority for visit in visits], np.float32), room[0]),
        skip_cost=skip_cost,
        pin=pin,
        in_group=pad(np.array([visit.group is not None for visit in visits]), room[0]),
        is_whole=np.bool(day.rules.whole_visits),
        is_firm=np.bool(day.rules.firm_availability),
        is_fixed=np.bool("broken_rules" not in week.terms),
    )
