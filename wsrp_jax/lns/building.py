"""From a day to a `Problem`, in NumPy."""

from dataclasses import replace

import jax
import numpy as np

from wsrp_jax.kernels.forking import check_not_forked
from wsrp_jax.kernels.padding import pad
from wsrp_jax.lns import ticks
from wsrp_jax.lns.first_plan import with_first_plan
from wsrp_jax.lns.node_tables import make_bundles, make_customers, make_nodes
from wsrp_jax.lns.numbering import Numbering, number, room_for, tie_table
from wsrp_jax.lns.problem import (
    LANES,
    NO_ROUTE,
    Bundles,
    Contracts,
    Features,
    Layout,
    Legs,
    Nodes,
    Prices,
    Problem,
    Table,
    Ties,
)
from wsrp_jax.model.arrays import Floats, Indices, Ints
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.geography import NOWHERE
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.pins import check_pins
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.reach import ruled_out, soonest_starts
from wsrp_jax.model.tables import limits_in_minutes, tabulate_pairs

_NO_TABLE = np.zeros((0, 0), np.int32)
_NEIGHBOURS = 64
_OTHER_WORKERS = 0.5  # what needing quite other workers adds to unlikeness, in medians of it
_SAMPLED_WORKERS = 256
_ROWS_AT_ONCE = 256  # of a table with a column for each place or slot
# Minutes of travel that count like one minute between two visits' times, in finding neighbours.
_TIME_APART = {"movable": 0.1, "fixed": 0.3}


def make_problem(day: Instance, from_plan: Plan | None = None) -> Problem:
    """A day's arrays, with a first plan. That keeps whatever is legal of `from_plan`."""
    check_not_forked()
    check_pins(day, Commitments())
    problem: Problem = jax.device_put(host_problem(day, Commitments(from_plan)))
    return problem


def host_problem(day: Instance, commitments: Commitments, outline: Plan | None = None) -> Problem:
    """With NumPy's arrays. The first plan keeps what it can of `outline`, if there is one."""
    day = commitments.excusing(day)
    numbering, weights = number(day, commitments), day.weights
    nodes, ties = make_nodes(day, numbering, commitments), Ties(*tie_table(numbering))
    bundles = make_bundles(day, numbering, ties, commitments)
    places, sites, legs = _places_and_legs(day, numbering)
    can_move = any(visit.can_move for visit in day.visits)
    minds_availability = weights.availability > 0 or day.rules.firm_availability
    watches_spans = can_move and minds_availability and any(w.availability for w in day.workers)
    assign = _assignment_costs(day, numbering, commitments, watches_spans)
    contracts = _contracts(day, numbering, watches_spans)
    index = {visit.id: row for row, visit in enumerate(day.visits)}
    visit_of_slot = np.array([index[visit.id] for visit in numbering.slots], np.int32)
    longest_leg = legs.ticks_out[:, : len(legs.ticks_out)].max(axis=1)[places[: len(assign)]]
    problem = Problem(
        nodes=nodes,
        ties=ties,
        bundles=bundles,
        contracts=contracts,
        legs=legs,
        prices=_prices(day, nodes),
        customers=make_customers(day, numbering),
        visit=pad(visit_of_slot, numbering.slot_room, filler=-1),
        assign=assign,
        soonest=_soonest(day, numbering, commitments)
        if commitments.now and can_move
        else _NO_TABLE,
        now=ticks.nearest(commitments.now),
        site=sites,
        parking=ticks.nearest(day.travel.extra_minutes),
        long_gap=ticks.nearest(np.inf if day.rules.long_gap is None else day.rules.long_gap),
        near=_neighbours(
            numbering, nodes, legs, places, assign, _TIME_APART["movable" if can_move else "fixed"]
        ),
        hardship=_hardship(numbering, assign, legs, places),
        longest_leg=ticks.up(longest_leg / ticks.A_MINUTE * max(contracts.pace.max(), 1)),
        movable=np.int32(numbering.movable),
        largest_bundle=bundles.size.max(),
        heat=np.float32(0),
        start=_empty_layout(numbering, nodes, places),
        features=_features(day, nodes, bundles, watches_spans),
    )
    problem = with_first_plan(problem, day, numbering, commitments, outline)
    return replace(problem, heat=_heat(problem))


def _features(day: Instance, nodes: Nodes, bundles: Bundles, watches_spans: bool) -> Features:
    weights, used = day.weights, day.wider_fields
    has_promises = bool(nodes.move_rate.any())
    is_firm = watches_spans and day.rules.firm_availability
    return Features(
        soft_limits=has_promises or bool((nodes.closes < nodes.ceiling).any()),
        hard_limits=is_firm or bool((nodes.ceiling < ticks.LAST_START).any()),
        delays=has_promises or weights.waiting > 0 or "break_after" in used or "max_span" in used,
        waiting=weights.waiting > 0,
        idling=weights.worst_idle > 0 and any(worker.shift for worker in day.workers),
        hours=any(w.least_minutes or w.max_week_minutes is not None for w in day.workers),
        promises=has_promises,
        optional="skip_cost" in used or "group" in used or bool(bundles.is_vital.any()),
        shortcuts=day.travel.minutes is not None or day.travel.distance is not None,
        firm=is_firm,
        paces="travel_factor" in used,
        paid_travel=day.rules.paid_travel,
        spans="max_span" in used,
        long_gaps=weights.waiting > 0 and "long_gap" in used,
    )


def _prices(day: Instance, nodes: Nodes) -> Prices:
    weights = day.weights
    rates = [*nodes.late_rate[(nodes.closes < nodes.ceiling).any(axis=1)], *nodes.move_rate]
    return Prices(
        hour=np.float32(weights.hours),
        unavailable=np.float32(np.inf if day.rules.firm_availability else weights.availability),
        missed_break=np.float32(weights.missed_breaks),
        worst_lateness=np.float32(weights.worst_lateness / ticks.A_MINUTE),
        waiting=np.float32(weights.waiting / ticks.A_MINUTE),
        worst_idle=np.float32(weights.worst_idle / ticks.A_MINUTE),
        new_face=np.float32(weights.continuity),
        push=np.float32(min(filter(None, rates), default=0)),
    )


def _places_and_legs(day: Instance, numbering: Numbering) -> tuple[Ints, Ints, Legs]:
    """Each node's place [N], and each place's site [P]. A base and a visit never share a place."""
    geography, workers = day.geography, day.workers
    visited, slot_places = np.unique(
        geography.places(v.location for v in numbering.slots), return_inverse=True
    )
    ends = [*(w.start_location for w in workers), *(w.finish_location for w in workers)]
    bases, end_places = np.unique(geography.places(ends), return_inverse=True)
    # Sized like the slots where they are about as many, so that more days share a program.
    visit_room = room_for(len(visited), 4 * LANES)
    everywhere = np.full(visit_room + room_for(len(bases), LANES), NOWHERE)
    everywhere[: len(visited)], everywhere[visit_room : visit_room + len(bases)] = visited, bases

    places = np.full(numbering.size, visit_room, np.int32)
    places[: numbering.slot_room] = pad(slot_places, numbering.slot_room)
    for first, own in zip(
        (numbering.first_head, numbering.first_tail), np.split(end_places, 2), strict=True
    ):
        places[first : first + len(own)] += own

    shape = visit_room, len(everywhere)
    price = day.weights.operational * day.travel.cost_per_distance
    has_a_matrix = day.travel.distance is not None or day.travel.minutes is not None

    def measured(origin: Indices, destination: Indices) -> tuple[Ints, Floats]:
        distance, minutes = geography.distance_and_minutes(origin, destination)
        return np.minimum(ticks.up(minutes), ticks.LAST_START + 1), price * distance

    legs = Legs(*np.zeros((2, *shape), np.int32), *np.zeros((2, *shape), np.float32))
    for row in range(0, len(visited), _ROWS_AT_ONCE):
        here = visited[row : row + _ROWS_AT_ONCE, None]
        rows = slice(row, row + len(here))
        out = measured(here, everywhere)
        legs.ticks_out[rows], legs.cost_out[rows] = out
        legs.ticks_in[rows], legs.cost_in[rows] = (
            measured(everywhere, here) if has_a_matrix else out
        )
    return places, everywhere.astype(np.int32), legs


def _assignment_costs(
    day: Instance, numbering: Numbering, commitments: Commitments, watches_spans: bool
) -> Floats:
    """[S, R]. Availability is in it unless the search must watch it as visits move."""
    pairs, weights = tabulate_pairs(day), day.weights
    costs = weights.operational * pairs.pay + weights.preference * pairs.shortfall
    costs += weights.availability * (pairs.off_area + (0 if watches_spans else 1 * pairs.off_span))
    is_allowed = pairs.qualified & ~ruled_out(day, commitments)
    costs = _by_node(day, numbering, np.where(is_allowed, costs, np.inf).astype(np.float32))
    for slot, visit in enumerate(numbering.slots):
        costs[slot, [day.worker_index[who] for who in commitments.team(visit)]] -= (
            commitments.change_cost
        )
        # A visit's first slots are each kept for one of its pins.
        rank, pins = slot - numbering.first_slot[visit.id], commitments.pins(visit)
        if rank < len(pins):
            costs[slot, np.arange(len(day.workers)) != day.worker_index[pins[rank]]] = np.inf
    costs[numbering.movable :] = 0  # The past costs every plan the same.
    return pad(costs, numbering.slot_room, numbering.route_room, filler=np.inf)


def _soonest(day: Instance, numbering: Numbering, commitments: Commitments) -> Ints:
    soonest = _by_node(day, numbering, ticks.up(soonest_starts(day, commitments)))
    soonest[numbering.movable :] = 0
    return pad(soonest, numbering.slot_room, numbering.route_room)


def _by_node(day: Instance, numbering: Numbering, table: Table) -> Table:
    """table: [T, W], with the day's slots in their own order."""
    row = {visit.id: index for index, visit in enumerate(day.slots)}
    return table[[row[visit.id] for visit in numbering.slots]]


def _contracts(day: Instance, numbering: Numbering, watches_spans: bool) -> Contracts:
    workers, room = day.workers, numbering.route_room
    most_spans = max(len(worker.availability) for worker in workers) * watches_spans
    spans = [[*(w.availability or [(-np.inf, np.inf)]) * most_spans][:most_spans] for w in workers]
    free_from, free_to = np.moveaxis(np.reshape(spans, (len(workers), most_spans, 2)), -1, 0)
    least, most = ticks.nearest(np.array(limits_in_minutes(workers), float))
    if day.rules.paid_travel:  # Work then comes in fractions of a minute.
        least = ticks.up([worker.least_minutes for worker in workers])
        most = ticks.down([worker.most_minutes for worker in workers])
    wage = day.rules.paid_travel * day.weights.operational / (60 * ticks.A_MINUTE)
    break_after = ticks.nearest([worker.break_after for worker in workers])
    columns = Contracts(
        day_cost=np.array([day.weights.operational * w.day_cost for w in workers], np.float32),
        least=least,
        most=most,
        span=ticks.nearest([np.inf if w.max_span is None else w.max_span for w in workers]),
        pace=np.array([worker.travel_factor for worker in workers], np.float32),
        wage=np.array([wage * worker.hourly_cost for worker in workers], np.float32),
        has_shift=np.array([worker.shift is not None for worker in workers]),
        free_from=ticks.nearest(free_from),
        free_to=ticks.nearest(free_to),
        has_break=np.array([worker.break_minutes > 0 for worker in workers]),
        break_after=np.where([worker.break_when_idle for worker in workers], -1, break_after),
        breaks_between_visits=np.array([worker.break_window is None for worker in workers]),
        anchor=numbering.first_head + np.arange(room, dtype=np.int32),
    )
    return Contracts(*(pad(column, room, *column.shape[1:]) for column in columns))


def _neighbours(
    numbering: Numbering, nodes: Nodes, legs: Legs, places: Ints, assign: Floats, time_apart: float
) -> Ints:
    """[S, M] movable slots only. A row is filled up with the slot itself."""
    count, width = numbering.movable, min(_NEIGHBOURS, numbering.slot_room)
    near = np.repeat(np.arange(numbering.slot_room, dtype=np.int32)[:, None], width, axis=1)
    times, kept = nodes.floor[:count, 0].astype(np.float32), min(width, count)
    sample = assign[:count, :: -(-assign.shape[1] // _SAMPLED_WORKERS)]
    able = np.isfinite(sample).astype(np.float32)
    able /= np.maximum(np.linalg.norm(able, axis=1, keepdims=True), 1)
    for row in range(0, count, _ROWS_AT_ONCE):
        rows = np.arange(row, min(row + _ROWS_AT_ONCE, count))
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


def _hardship(numbering: Numbering, assign: Floats, legs: Legs, places: Ints) -> Floats:
    bases = places[numbering.first_head : numbering.first_tail]
    remoteness = legs.ticks_in[:, bases].min(axis=1)[places[: numbering.slot_room]]
    order = np.lexsort((remoteness, -np.isfinite(assign).sum(axis=1)))
    return pad((np.argsort(order) / len(order)).astype(np.float32), numbering.size)


def _empty_layout(numbering: Numbering, nodes: Nodes, places: Ints) -> Layout:
    node, room = np.arange(numbering.size, dtype=np.int32), numbering.route_room
    other_end, route = node.copy(), np.full_like(node, NO_ROUTE)
    other_end[numbering.first_head :] = np.roll(node[numbering.first_head :], room)
    route[numbering.first_head :] = np.tile(np.arange(room), 2)
    windows = (table[:, 0].copy() for table in (nodes.floor, nodes.closes, nodes.ceiling))
    return Layout(other_end, other_end.copy(), route, places, np.zeros(len(node), bool), *windows)


def _heat(problem: Problem) -> np.float32:
    """About what two visits cost in the first plan, beyond what they must."""
    layout, legs, prices = problem.start, problem.legs, problem.prices
    slots = np.flatnonzero(layout.route[: problem.movable] != NO_ROUTE)
    if not len(slots):
        return np.float32(0)
    place, assign = layout.place[slots], problem.assign[slots]
    travel = legs.cost_out[place, layout.place[layout.next[slots]]].mean()
    regrets = assign[np.arange(len(slots)), layout.route[slots]] - assign.min(axis=1)
    # Without the few large ones, which are penalties.
    regret = np.minimum(regrets, np.quantile(regrets, 0.9)).mean()
    a_minute = ticks.A_MINUTE * (prices.push + prices.waiting)
    return np.float32(2 * max(travel + regret, a_minute))
