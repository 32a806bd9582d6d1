"""From an instance to the search's arrays, and from those back to a plan."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from wsrp_jax.errors import InputError
from wsrp_jax.evaluation.tables import ruled_out, soonest_starts, tabulate_pairs
from wsrp_jax.kernels.indexing import pad
from wsrp_jax.lns.build.construction import Construction
from wsrp_jax.lns.build.flat_horizon import FlatHorizon
from wsrp_jax.lns.build.node_tables import (
    make_customers,
    make_nodes,
    make_requests,
    make_series,
)
from wsrp_jax.lns.build.numbering import Context, Numbering, lag_table, number
from wsrp_jax.lns.build.route_tables import (
    ROWS_AT_ONCE,
    make_contracts,
    make_people,
    make_roads,
    places_and_legs,
)
from wsrp_jax.lns.build.shapes import features_of, shape_of, watched_spans
from wsrp_jax.lns.core import ticks
from wsrp_jax.lns.core.problem import (
    MOST_NODES,
    UNASSIGNED,
    Legs,
    LinkedRoutes,
    Nodes,
    Problem,
    Table,
)
from wsrp_jax.lns.core.ticks import A_MINUTE
from wsrp_jax.model.arrays import Floats, Ints
from wsrp_jax.model.clock import MINUTES_A_DAY, SLACK
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.terms import ALL_TERMS

_NO_TABLE = np.zeros((0, 0), np.int32)
_ALONE = {"workers_required": 1}
_NEIGHBOURS = 64
_OTHER_WORKERS = 0.5  # what needing quite other workers adds to unlikeness, in medians of it
_SAMPLED_WORKERS = 256
# Minutes of travel that count like one minute between two visits' times, in finding neighbours.
_TIME_APART = {"movable": 0.1, "fixed": 0.3}


def host_problem(horizon: FlatHorizon, outline: Plan | None = None) -> Problem:
    """With NumPy's arrays. The first plan keeps what it can of `outline`, if there is one."""
    day, context = horizon.day, horizon.context
    slots = max(len(day.slots), context.shape.slots)
    routes = max(len(day.workers), context.shape.routes)
    if (nodes := slots + 3 * routes) > MOST_NODES:
        raise InputError(
            f"{day.name}: needs {nodes} nodes, and one problem holds {MOST_NODES}; "
            "solve plans a week in parts, with the defaults of lns"
        )
    if context.shape.features is None:
        context = replace(context, shape=shape_of(horizon))
    first = begin(day, horizon.commitments, context)
    first.keep(outline and horizon.flatten(outline))
    first.fill()
    return first.finished()


def begin(day: Horizon, commitments: Commitments, context: Context) -> Construction:
    """A problem, and its first plan with only the past in it. day: with the absent excused.

    If the context's shape has no features, the problem serves only to make a first plan in.
    """
    shape = context.shape
    numbering = number(day, commitments, shape)
    nodes = make_nodes(day, numbering, commitments, context)
    lags = lag_table(numbering, shape.lags)
    requests = make_requests(day, numbering, lags, commitments)
    places, sites, legs = places_and_legs(day, numbering, shape)
    roads = make_roads(day, numbering, sites, legs)
    can_move = shape.can_move or any(visit.can_move for visit in day.visits)
    spans = max(shape.spans, watched_spans(day, can_move))
    features = shape.features or features_of(day, nodes, context, spans)
    assign = _assignment_costs(day, numbering, commitments, context, watches_spans=spans > 0)
    contracts = make_contracts(day, numbering, context, spans)
    index = {visit.id: row for row, visit in enumerate(day.visits)}
    visit_of_slot = np.array([index[visit.id] for visit in numbering.slots], np.int32)
    rates = [*nodes.late_rate[(nodes.tw_late < nodes.max_start).any(axis=1)], *nodes.target_rate]
    problem = Problem(
        nodes=nodes,
        lags=lags,
        requests=requests,
        contracts=contracts,
        people=make_people(numbering, context),
        legs=legs,
        weights=_weights(day),
        push_rate=np.float32(min(filter(None, rates), default=0)),
        customers=make_customers(day, numbering, context),
        visit=pad(visit_of_slot, numbering.slot_room, filler=-1),
        assign=assign,
        soonest=_soonest(day, numbering, commitments)
        if features.replanning or (commitments.now and can_move)
        else _NO_TABLE,
        now=ticks.nearest(commitments.now),
        site=sites,
        parking=ticks.nearest(day.travel.extra_minutes),
        long_gap=ticks.nearest(np.inf if day.rules.long_gap is None else day.rules.long_gap),
        near=_neighbours(numbering, context, nodes, legs, places, assign, can_move=can_move)
        if shape.features
        else _NO_TABLE,
        difficulty=_difficulty(numbering, assign, legs, places),
        movable=np.int32(numbering.movable),
        initial_temperature=np.float32(0),
        start=_empty_routes(numbering, nodes, places),
        features=features,
        worst_outside=ticks.nearest([context.outside.worst_lateness, context.outside.worst_idle]),
        series=make_series(numbering, context),
        roads=roads,
    )
    return Construction(problem, day, numbering, commitments)


def _weights(day: Horizon) -> dict[str, Table]:
    """For a tick, if the term counts minutes."""
    weights = vars(day.weights) | ({"availability": np.inf} if day.rules.firm_availability else {})
    return {
        name: np.float32(weights[name] / (ticks.A_MINUTE if term.unit == "minutes" else 1))
        for name, term in ALL_TERMS.items()
    }


def _assignment_costs(
    day: Horizon,
    numbering: Numbering,
    commitments: Commitments,
    context: Context,
    *,
    watches_spans: bool,
) -> Floats:
    """[S, R]. Availability is in it unless the search must watch it as visits move."""
    # A team's slots are alike, so each visit is tabulated once.
    alone = (v if v.workers_required == 1 else v.model_copy(update=_ALONE) for v in day.visits)
    once = day.model_copy(update={"visits": tuple(alone)}).sharing(day, "worker_index")
    pairs, weights = tabulate_pairs(once), day.weights
    costs = weights.operational * pairs.pay + weights.preference * pairs.shortfall
    costs += weights.availability * (pairs.off_area + (0 if watches_spans else 1 * pairs.off_span))
    costs = by_node(once, numbering, np.where(pairs.qualified, costs.astype(np.float32), np.inf))
    is_out = by_node(day, numbering, ruled_out(day, commitments))
    if context.dates:
        dates = np.array([*map(context.date_of, numbering.slots)])
        is_out |= dates[:, None] != [worker_day.date for worker_day in context.worker_days]
    costs[is_out] = np.inf
    for slot, visit in enumerate(numbering.slots):
        costs[slot, day.indices_of(commitments.team(visit))] -= commitments.change_cost
        # A visit's first slots are each kept for one of its pins.
        rank, pins = slot - numbering.first_slot[visit.id], commitments.pins(visit)
        if rank < len(pins):
            costs[slot, [worker.id != pins[rank] for worker in day.workers]] = np.inf
    costs[numbering.movable :] = 0  # The past costs every plan the same.
    return pad(costs, numbering.slot_room, numbering.route_room, filler=np.inf)


def _soonest(day: Horizon, numbering: Numbering, commitments: Commitments) -> Ints:
    soonest = by_node(day, numbering, ticks.up(soonest_starts(day, commitments)))
    soonest[numbering.movable :] = 0
    return pad(soonest, numbering.slot_room, numbering.route_room)


def by_node(day: Horizon, numbering: Numbering, table: Table) -> Table:
    """table: [T, W], with the day's slots in their own order."""
    row = {visit.id: index for index, visit in enumerate(day.slots)}
    return table[[row[visit.id] for visit in numbering.slots]]


def _neighbours(
    numbering: Numbering,
    context: Context,
    nodes: Nodes,
    legs: Legs,
    places: Ints,
    assign: Floats,
    *,
    can_move: bool,
) -> Ints:
    """[S, M] movable slots only. A row is filled up with the slot itself."""
    count, width = numbering.movable, min(_NEIGHBOURS, numbering.slot_room)
    near = np.repeat(np.arange(numbering.slot_room, dtype=np.int32)[:, None], width, axis=1)
    # By the time of day, so that a visit is near its repeats.
    dates = np.array([context.date_of(visit) for visit in numbering.slots[:count]])
    times = (nodes.min_start[:count, 0] - dates * MINUTES_A_DAY * ticks.A_MINUTE).astype(np.float32)
    time_apart, kept = _TIME_APART["movable" if can_move else "fixed"], min(width, count)
    sample = assign[:count, :: -(-assign.shape[1] // _SAMPLED_WORKERS)]
    able = np.isfinite(sample).astype(np.float32)
    able /= np.maximum(np.linalg.norm(able, axis=1, keepdims=True), 1)
    for row in range(0, count, ROWS_AT_ONCE):
        rows = np.arange(row, min(row + ROWS_AT_ONCE, count))
        unlikeness = legs.ticks_out[places[rows]][:, places[:count]].astype(np.float32)
        unlikeness += time_apart * abs(times[rows, None] - times)
        other_workers = np.maximum(1 - able[rows] @ able.T, 0)
        unlikeness += 1 + _OTHER_WORKERS * np.median(unlikeness) * other_workers
        unlikeness[np.arange(len(rows)), rows] = 0
        near[rows, :kept] = _least_first(unlikeness, kept)
    return near


def _least_first(table: Floats, count: int) -> Ints:
    """[rows, columns] float32, none negative -> [rows, count] columns. A tie goes to the left."""
    # Such floats' bits are in their order. With no two keys equal, every machine picks alike.
    keys = table.view(np.int32).astype(np.int64) << 32 | np.arange(table.shape[1])
    return np.sort(np.partition(keys, count - 1)[:, :count]).astype(np.int32)


def _difficulty(numbering: Numbering, assign: Floats, legs: Legs, places: Ints) -> Floats:
    bases = places[numbering.first_head : numbering.first_tail]
    remoteness = legs.ticks_in[:, bases].min(axis=1)[places[: numbering.slot_room]]
    order = np.lexsort((remoteness, -np.isfinite(assign).sum(axis=1)))
    return pad((np.argsort(order) / len(order)).astype(np.float32), numbering.size)


def _empty_routes(numbering: Numbering, nodes: Nodes, places: Ints) -> LinkedRoutes:
    node, room = np.arange(numbering.size, dtype=np.int32), numbering.route_room
    other_end, route = node.copy(), np.full_like(node, UNASSIGNED)
    other_end[numbering.first_head :] = np.roll(node[numbering.first_head :], room)
    route[numbering.first_head :] = np.tile(np.arange(room), 2)
    windows = (table[:, 0].copy() for table in (nodes.min_start, nodes.tw_late, nodes.max_start))
    return LinkedRoutes(
        other_end, other_end.copy(), route, places, np.zeros(len(node), bool), *windows
    )


def plan_of(day: Instance, problem: Problem, route: ArrayLike, start: ArrayLike) -> Plan:
    """route, start: [N]."""
    routes, minutes = np.asarray(route).tolist(), (np.asarray(start) / A_MINUTE).tolist()
    teams: dict[int, list[int]] = {}
    starts = {}
    for slot, index in enumerate(np.asarray(problem.visit).tolist()):
        if routes[slot] != UNASSIGNED:
            teams.setdefault(index, []).append(routes[slot])
            visit = day.visits[index]
            if visit.can_move or minutes[slot] > visit.start + SLACK:  # A caller's may be late.
                starts[visit.id] = minutes[slot]
    assignments = {}
    for index, visit in sorted(enumerate(day.visits), key=lambda pair: pair[1].start):
        team = [day.workers[worker].id for worker in sorted(teams.get(index, []))]
        assignments[visit.id] = (*team, *[None] * (visit.workers_required - len(team)))
    stops = list(zip(routes[problem.slots], minutes, strict=False))
    breaks = {
        worker.id: start
        for worker, on, start in zip(
            day.workers, routes[problem.breaks], minutes[problem.breaks], strict=False
        )
        # A re-plan may leave a past break with no visit after it. That was the end of the day.
        if on != UNASSIGNED
        and (worker.break_window or any(r == on and t > start for r, t in stops))
    }
    return Plan(day.name, assignments, starts, breaks)
