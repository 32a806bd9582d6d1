"""The tables of travel between places, in NumPy. A leg costs what the dearest worker's would."""

import numpy as np

from wsrp_jax.evaluation.money import mileage_rate
from wsrp_jax.kernels.padding import pad
from wsrp_jax.lns.build.context import Shape
from wsrp_jax.lns.build.numbering import Numbering, room_for
from wsrp_jax.lns.core import ticks
from wsrp_jax.lns.core.problem import LANES, Legs, Roads
from wsrp_jax.model.arrays import Floats, Indices, Ints
from wsrp_jax.model.geography import NOWHERE, Geography
from wsrp_jax.model.horizon import Horizon

ROWS_AT_ONCE = 256  # of a table with a column for each place or slot


def places_and_legs(day: Horizon, numbering: Numbering, shape: Shape) -> tuple[Ints, Ints, Legs]:
    """Each node's place [N], and each place's site [P]. A base and a visit never share a place."""
    geography, workers = day.geography, day.workers
    visited, slot_places = np.unique(
        geography.places(v.location for v in numbering.slots), return_inverse=True
    )
    ends = [*(w.start_location for w in workers), *(w.finish_location for w in workers)]
    bases, end_places = np.unique(geography.places(ends), return_inverse=True)
    visit_room = room_for(max(len(visited), shape.visit_places), LANES)
    everywhere = np.full(visit_room + room_for(max(len(bases), shape.bases), LANES), NOWHERE)
    everywhere[: len(visited)], everywhere[visit_room : visit_room + len(bases)] = visited, bases

    places = np.full(numbering.size, visit_room, np.int32)
    places[: numbering.slot_room] = pad(slot_places, numbering.slot_room)
    firsts = numbering.first_head, numbering.first_tail
    for first, own in zip(firsts, np.split(end_places, 2), strict=True):
        places[first : first + len(own)] += own

    size = visit_room, len(everywhere)
    has_a_matrix = day.travel.distance is not None or day.travel.minutes is not None
    legs = Legs(*np.zeros((2, *size), np.int32), *np.zeros((2, *size), np.float32))
    for row in range(0, len(visited), ROWS_AT_ONCE):
        here = visited[row : row + ROWS_AT_ONCE, None]
        rows = slice(row, row + len(here))
        out = _measured(day, geography, here, everywhere)
        legs.ticks_out[rows], legs.cost_out[rows] = out
        inward = _measured(day, geography, everywhere, here) if has_a_matrix else out
        legs.ticks_in[rows], legs.cost_in[rows] = inward
    return places, everywhere.astype(np.int32), legs


def make_roads(day: Horizon, numbering: Numbering, sites: Ints, legs: Legs) -> Roads | None:
    """sites: [P]."""
    if not (own := day.geography.own_ways):
        return None
    everywhere, bases = sites.astype(np.intp), slice(len(legs.ticks_out), None)
    ways = (day.geography, *own.values())
    tables = (_measured(day, way, everywhere[:, None], everywhere) for way in ways)
    lengths, cost = map(np.stack, zip(*tables, strict=True))
    lengths[:, bases, bases] = cost[:, bases, bases] = 0  # Such a route is not worked.
    number = {factor: index for index, factor in enumerate(own, start=1)}
    way = np.array([number.get(worker.travel_factor, 0) for worker in day.workers], np.int32)
    return Roads(pad(way, numbering.route_room), lengths, cost.astype(np.float32))


def _measured(
    day: Horizon, geography: Geography, origin: Indices, destination: Indices
) -> tuple[Ints, Floats]:
    price = day.weights.operational * max(mileage_rate(day, worker) for worker in day.workers)
    distance, minutes = geography.distance_and_minutes(origin, destination)
    return np.minimum(ticks.up(minutes), ticks.LAST_START + 1), price * distance
