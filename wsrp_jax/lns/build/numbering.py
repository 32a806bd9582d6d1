"""Which slot is which node, which slots are tied, and which go in and out together."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from wsrp_jax.lns.build.context import Shape
from wsrp_jax.lns.core import ticks
from wsrp_jax.lns.core.problem import LANES, TimeLags
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.precedence import links
from wsrp_jax.model.records import Visit

_FEW_LAGS = 2  # A wider table is mostly padding.
_MOST_LINKED_IN_A_REQUEST = 4  # visits. The rest of a chain is still tied, but moves apart.


@dataclass(frozen=True)
class Numbering:
    """Requests come first, in time order and with each visit's slots in a row. The past follows."""

    requests: list[list[Visit]]
    slots: list[Visit]
    first_slot: dict[str, int]  # of each visit
    movable: int
    slot_room: int  # S
    break_room: int  # B
    route_room: int  # R

    @property
    def first_head(self) -> int:
        return self.slot_room + self.break_room

    @property
    def first_tail(self) -> int:
        return self.first_head + self.route_room

    @property
    def size(self) -> int:
        return self.first_tail + self.route_room

    def nodes_of(self, visit: Visit) -> range:
        return range(self.first_slot[visit.id], self.first_slot[visit.id] + visit.workers_required)


def number(day: Horizon, commitments: Commitments, shape: Shape) -> Numbering:
    def start(visit: Visit) -> float:
        promised = commitments.previous_start(visit)
        return visit.start if promised is None else promised

    in_order = sorted(day.visits, key=start)
    past = [visit for visit in in_order if commitments.is_past(visit)]
    begun = {visit.group for visit in past}
    to_come = [visit for visit in in_order if not commitments.is_past(visit)]
    requests = _requests(to_come, begun, day.rules.whole_visits)
    visits = [*(visit for request in requests for visit in request), *past]
    slots = [visit for visit in visits for _ in range(visit.workers_required)]
    route_room = room_for(max(len(day.workers), shape.routes), LANES // 2)
    break_room = route_room * (shape.has_breaks or any(w.break_minutes for w in day.workers))
    slot_room = room_for(max(len(slots), shape.slots), LANES)
    return Numbering(
        requests=requests,
        slots=slots,
        first_slot={visit.id: slot for slot, visit in reversed([*enumerate(slots)])},
        movable=len(slots) - sum(visit.workers_required for visit in past),
        slot_room=slot_room + -(slot_room + break_room + 2 * route_room) % (2 * LANES),
        break_room=break_room,
        route_room=route_room,
    )


def room_for(count: int, least_step: int) -> int:
    """Up to an eighth more, so that days of about one size share a compiled program."""
    step = max(least_step, 2 ** max(count.bit_length() - 4, 0))
    return -(-count // step) * step


def lag_table(numbering: Numbering, least_width: int) -> TimeLags:
    """The past cannot move, so it is a limit and not a lag."""
    visits = [visit for request in numbering.requests for visit in request]
    rows: dict[int, list[tuple[int, int, int]]] = defaultdict(list)

    def tie(earlier: int, later: int, least: int, minus_most: int) -> None:
        rows[earlier].append((later, least, minus_most))
        rows[later].append((earlier, minus_most, least))

    for visit in visits:
        for pair in combinations(numbering.nodes_of(visit), 2):
            tie(*pair, 0, 0)
    for earlier, later in links(visits):
        most = ticks.NO_LAG if later.max_gap is None else -int(ticks.nearest(later.max_gap))
        for pair in product(numbering.nodes_of(earlier), numbering.nodes_of(later)):
            tie(*pair, int(ticks.nearest(later.min_gap)), most)

    table = np.full((3, numbering.size, max([least_width, *map(len, rows.values())])), ticks.NO_LAG)
    table[0], count = np.arange(numbering.size)[:, None], np.zeros(numbering.size, np.int32)
    for node, row in rows.items():
        table[:, node, : len(row)], count[node] = np.transpose(row), len(row)
    other, lag_to, lag_from = table.astype(np.int32)
    is_padding = np.arange(other.shape[1]) >= count[:, None]
    in_use = np.argsort(is_padding, axis=None, kind="stable").astype(np.int32)
    return TimeLags(count, other, lag_to, lag_from, in_use if other.shape[1] > _FEW_LAGS else None)


def _requests(
    visits: list[Visit], begun: Collection[str | None], are_whole: bool
) -> list[list[Visit]]:
    """A group is a request, unless it has begun. So are a few linked visits that must be made."""

    def may_join(visit: Visit) -> bool:
        # A whole visit that cannot be staffed would take the rest of its request out with it.
        is_all_or_none = are_whole and visit.workers_required > 1
        return visit.skip_cost is None and visit.group is None and not is_all_or_none

    groups: dict[str, list[Visit]] = defaultdict(list)
    request_of = {v.id: groups[v.group] if v.group and v.group not in begun else [] for v in visits}
    for visit in visits:
        request_of[visit.id].append(visit)
    for pair in links(visits):
        ours, theirs = (request_of[visit.id] for visit in pair)
        if all(map(may_join, pair)) and len(ours) + len(theirs) <= _MOST_LINKED_IN_A_REQUEST:
            ours += theirs
            request_of |= {visit.id: ours for visit in theirs}
    return list({id(request_of[visit.id]): request_of[visit.id] for visit in visits}.values())
