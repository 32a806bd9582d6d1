"""A day as the search sees it.

Its N nodes are S slots, then B breaks (one for each of the R routes, or none), then each route's
head, then each route's tail. A route is one person on one date.

Times are in ticks. Prices are weighted, and rates are for a tick.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import jax
import numpy as np

from wsrp_jax.kernels.tracing import brief
from wsrp_jax.lns.core.ticks import LAST_START
from wsrp_jax.model.records import ROUTE_LIMITS

LANES = 16  # N is a multiple of twice this
NODE_BITS = 15
MOST_NODES = 2**NODE_BITS * 7 // 8  # before padding
UNASSIGNED = -1
FIXED_TIMES = "fixed times"  # opted in to score a day of the paper's, on which no visit can be late
OPT_IN_FIELDS = ("start_step", "min_day_minutes", "mileage_rate", "soft_minimum", *ROUTE_LIMITS)

# NumPy's array while a problem is built or its plans are read, and JAX's in between.
Table: TypeAlias = Any
Lookup: TypeAlias = Callable[..., Table]  # table[indices], as that kind of array is best read


class Features(NamedTuple):
    """What a day needs. The code for the rest is left out of its program."""

    soft_limits: bool  # a start may pass some time, at a price
    hard_limits: bool  # a start may not pass some time
    delays: bool  # a later start may be cheaper than the earliest
    idling: bool
    hours: bool
    replanning: bool
    optional: bool  # some request is all or nothing, or may be skipped
    firm: bool  # availability, as visits move
    travel_factors: bool  # travel takes some workers longer than others
    paid_travel: bool
    spans: bool  # a limit needs each route's busy time
    long_gaps: bool  # only so much of a wait counts
    week: bool  # a person may have several routes
    rests: bool  # between two of them
    opted_in: frozenset[str]  # terms that their weights switch on, `OPT_IN_FIELDS` and max_days

    def has(self, *names: str) -> bool:
        """Whether any of these is opted in."""
        return not self.opted_in.isdisjoint(names)

    @property
    def waiting(self) -> bool:
        return self.has("waiting")

    @property
    def steady_times(self) -> bool:
        return self.has("drift", "off_time")

    @property
    def targets(self) -> bool:
        """Whether a start may have a time to aim at."""
        return self.replanning or self.steady_times

    @property
    def guaranteed_pay(self) -> bool:
        return self.has("min_day_minutes", "soft_minimum")


class Nodes(NamedTuple):
    """All [N], but the windows' [N, K]."""

    duration: Table
    work: Table  # what it counts towards a worker's limits
    tw_early: Table  # [N, K]
    tw_late: Table  # [N, K] lateness, or a tail's overtime, counts from here
    min_start: Table  # [N, K] the earliest start that is allowed in each window
    max_start: Table  # [N, K] and the latest
    late_rate: Table
    previous_start: Table  # the start in an earlier plan, or FOREVER
    move_rate: Table
    is_past: Table  # it stays where and when it is
    is_sealed: Table  # nothing may go in after it
    target: Table  # the start that it aims at, or FOREVER. The terms have the exact prices
    target_rate: Table
    preferred_start: Table  # FOREVER if it has none, and on all of a team but its leader
    step: Table  # it starts on a multiple of this


class TimeLags(NamedTuple):
    """The D other slots whose starts are tied to each node's, by a team or a link."""

    degree: Table  # [N]
    other: Table  # [N, D]
    lag_to: Table  # [N, D] the other starts at least this long after the node
    lag_from: Table  # [N, D] the node starts at least this long after the other


class Requests(NamedTuple):
    """Nodes that leave and enter the routes together, such as a visit's or a group's. All [N]."""

    first: Table
    size: Table
    leader: Table  # the first slot of the same visit. The visit is made if that is placed
    is_paired: Table  # it has a lag to the node after it
    is_vital: Table  # without it, none of its request may stay
    empty: Table  # the price of its being on no route, if its leader is on one
    absent: Table  # and if not
    worth: Table  # the most that it is worth paying to place it


class Contracts(NamedTuple):
    """All [R], but the availability's [R, A]."""

    day_cost: Table
    least: Table  # work, on all of its person's routes
    most: Table
    travel_factor: Table  # multiplies travel
    wage: Table  # a rate for travel between visits
    has_shift: Table
    free_from: Table  # [R, A]
    free_to: Table  # [R, A]
    has_break: Table
    break_after: Table  # -1 if it is owed even when idle
    breaks_between_visits: Table
    gains_by_delay: Table  # a later first visit may keep a limit, or save a break
    anchor: Table  # the last node in the past, or the head
    breaks_at_a_visit: Table = None  # None if no one must, so that the code for it is left out
    limits: Table = None  # by the name of each of `ROUTE_LIMITS`
    mileage: Table = None  # multiplies the cost of a leg
    pay_rate: Table = None
    min_day: Table = None  # that is paid, if it is worked
    guaranteed: Table = None  # what its person is paid for at least, less any top-ups left out


class People(NamedTuple):
    """Whose the routes are. All [R], unless they say."""

    person: Table  # their first route
    routes: Table  # [R, 7] all of theirs, and then R
    elsewhere: Table  # their work on routes that the problem leaves out
    most_days: Table  # on which they may work, less those of routes that the problem leaves out
    is_for_resting: Table  # a first plan does well to leave it empty
    share: Table  # of all work
    previous_day: Table  # their route of the date before, or UNASSIGNED
    next_day: Table
    rested_by: Table  # these two are limits on visits, from routes that are left out
    must_end_by: Table
    rest: Table  # a scalar, as are the next two
    others: Table  # the work of those who have no route here
    all_work: Table  # if every slot is made


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Legs:
    """Between each of the V places of visits, which come first, and all P places."""

    table: Table  # [V, P, 2, 2] out and in; ticks, and the bits of the cost. One read gives them

    # These [V, P] are for NumPy, in which they are views.
    ticks_out = property(lambda self: self.table[:, :, 0, 0])
    ticks_in = property(lambda self: self.table[:, :, 1, 0])
    cost_out = property(lambda self: self.table[:, :, 0, 1].view("f4"))
    cost_in = property(lambda self: self.table[:, :, 1, 1].view("f4"))


class Customers(NamedTuple):
    """For continuity of care. K is 0 if continuity has no price."""

    slots: Table  # [S, K] all that have the same customer as each slot, in order; then -1
    count: Table  # [S] of those
    in_order: Table  # [S] the slots, customer by customer
    allowed: Table  # [S] how many workers they may see at no cost
    known: Table  # [S, R] seen on a route that is left out; empty if none is


class Roads(NamedTuple):
    """Legs for each of M ways of travelling, if some have matrices of their own."""

    way: Table  # [R]
    table: Table  # [M, P, P, 2] ticks, and the bits of the cost


class Series(NamedTuple):
    """Visits that are the same call on different dates. Each is here by its leading slot."""

    slots: Table  # [S, K] all of each slot's series, in order; then -1
    midnight: Table  # [S] what its start has over its time of day
    first_outside: Table  # [S] the earliest time of day on a route that is left out, or FOREVER
    last_outside: Table  # [S] and the latest, or -FOREVER


class LinkedRoutes(NamedTuple):
    """Everything that is chosen. Each route is a ring from its head to its tail. All [N]."""

    next: Table
    previous: Table
    route: Table
    place: Table  # a break borrows a neighbour's
    is_glued: Table  # to the next node, since one of them is a break at the other's place
    min_start: Table  # these three are of the chosen window
    tw_late: Table
    max_start: Table


class BySlot(NamedTuple):
    """The day in its own order, padded: T = S slots, and W = R workers."""

    node: Table  # [T]
    slot: Table  # [N] the reverse, and -1 for any other node
    date: Table  # [T] by its index in the week
    route: Table  # [7, W] each worker's on each date, or UNASSIGNED
    worker: Table  # [R]
    # `Problem` describes the rest.
    slot_count: Table
    worker_count: Table
    earliest_start: Table
    latest_start: Table
    minutes: Table
    travel_minutes: Table
    qualified: Table


class Scoring(NamedTuple):
    """What the search has no use for, since it keeps every rule and adds up its terms."""

    plain: "Problem"  # whose weights are all 1, whose `assign` is pay, and whose routes are empty
    weights: dict[str, Table]  # by term, for a whole unit
    applies: dict[str, Table]  # whether the day has that term, and not only another of its shape
    shortfall: Table  # [S, R] of preferences
    faults: Table  # [S, R, 3] outside their areas, unqualified, and cut off from their base
    is_off: Table  # [R]
    priority: Table  # [S]
    skip_cost: Table  # [S] on a visit's leader; -1 if it may not be skipped
    pin: Table  # [S] the route for which it is kept, or UNASSIGNED
    in_group: Table  # [S]
    is_whole: Table  # these three are the day's rules: visits have all their workers or none,
    is_firm: Table  # availability is firm,
    is_fixed: Table  # and there is none beyond the paper's


def _by_slot(name: str, meaning: str) -> Any:
    return property(lambda problem: getattr(problem.by_slot, name), doc=meaning)


@jax.tree_util.register_dataclass
@dataclass(frozen=True, repr=False)
class Problem:
    """A day's arrays, from `make_problem`. Slots are in the order of `day.slots`, then padding."""

    nodes: Nodes
    lags: TimeLags
    requests: Requests
    contracts: Contracts
    people: People
    legs: Legs
    weights: dict[str, Table]  # by term. That of availability is infinite if it is firm
    push_rate: Table  # the least that being pushed past a soft limit can cost
    customers: Customers
    visit: Table  # [S] each slot's index in the day's visits, or -1 for padding
    assign: Table  # [S, R] what depends on the pair alone; infinite if it is not allowed
    soonest: Table  # [S, R] given where each worker is `now`; empty if no start depends on it
    now: Table
    site: Table  # [P] each place's location, or -1
    parking: Table  # the part of a leg between two sites that no travel factor changes
    long_gap: Table
    near: Table  # [S, M] each slot, then those most like it in place and time
    difficulty: Table  # [N] from 0 to 1: how few workers can take a slot, and how far away it is
    movable: Table  # how many slots, from the first, the search may place or move
    initial_temperature: Table
    start: LinkedRoutes  # a first plan, with its starts in `min_start`
    worst_outside: Table  # [2] lateness and idle time, on routes that the problem leaves out
    features: Features = field(metadata={"static": True})
    series: Series | None = None
    roads: Roads | None = None
    # [2] checksums of its day, and of that day's weights and earlier plan. A search's own has none.
    identity: Table = field(default_factory=lambda: np.zeros(2, np.uint32))
    by_slot: Table = None  # a `BySlot`, if a caller's functions may need one
    scoring: Table = None  # a `Scoring`, if a caller's candidates may
    own_terms: tuple[tuple[str, Any], ...] = field(default=(), metadata={"static": True})
    own_weights: dict[str, Table] = field(default_factory=dict)

    slot_count = _by_slot("slot_count", "How many of the T slots are real.")
    worker_count = _by_slot("worker_count", "How many of the W workers are.")
    earliest_start = _by_slot("earliest_start", "[T] minutes from the first midnight.")
    latest_start = _by_slot("latest_start", "[T] likewise: the last that is not late.")
    minutes = _by_slot("minutes", "[T] how long each takes.")
    travel_minutes = _by_slot("travel_minutes", "[T, T] from the row's slot to the column's.")
    qualified = _by_slot(
        "qualified", "[T, W] who may make it, by their skills, hours and any pins."
    )

    def __repr__(self) -> str:
        return brief("Problem", self, assign=self.assign, movable=self.movable)

    @property
    def bare(self) -> "Problem":
        """With only what a round needs, so that every caller has the same program for one."""
        return replace(self, by_slot=None, scoring=None, own_terms=(), own_weights={})

    @property
    def slots(self) -> slice:
        return slice(0, len(self.assign))

    @property
    def breaks(self) -> slice:
        return slice(self.slots.stop, self.heads.start)

    @property
    def heads(self) -> slice:
        return slice(self.tails.start - self.assign.shape[1], self.tails.start)

    @property
    def tails(self) -> slice:
        nodes = len(self.nodes.duration)
        return slice(nodes - self.assign.shape[1], nodes)

    @property
    def has_breaks(self) -> bool:
        return self.breaks.stop > self.breaks.start

    @property
    def has_breaks_at_visits(self) -> bool:
        return self.has_breaks and self.contracts.breaks_at_a_visit is not None

    @property
    def gains_by_delay(self) -> Table:
        """A program with the code for delays also serves days on which the earliest are best."""
        gains = self.contracts.gains_by_delay.any() | self.nodes.target_rate.any()
        if self.features.has("drift"):
            gains |= self.weights["drift"] > 0
        return gains | (self.weights["waiting"] > 0)

    def is_slot(self, node: Table) -> Table:
        return node < self.slots.stop

    def is_break(self, node: Table) -> Table:
        return (node >= self.breaks.start) & (node < self.breaks.stop)


class Leg(NamedTuple):
    ticks: Table
    cost: Table
    paid: Table  # the ticks that count as work


def leg_between(
    problem: Problem, route: Table, origin: Table, destination: Table, lookup: Lookup
) -> Leg:
    """Between two places. Nobody travels from base to base: that route is not worked."""
    visit_places = len(problem.legs.table)
    is_inward = origin >= visit_places
    row = origin + (destination - origin) * is_inward
    is_travelled = row < visit_places
    leg = lookup(problem.legs.table, row * is_travelled, origin + destination - row, 1 * is_inward)
    return as_travelled(problem, route, origin, destination, leg * is_travelled[..., None], lookup)


def as_travelled(
    problem: Problem, route: Table, origin: Table, destination: Table, leg: Table, lookup: Lookup
) -> Leg:
    """leg: [..., 2] from `problem.legs`, between those two places. The arrays broadcast."""
    features, contracts = problem.features, problem.contracts
    if (roads := problem.roads) is not None:
        leg = lookup(roads.table, roads.way[route], origin, destination)
    ticks, cost = leg[..., 0], leg[..., 1].view("f4")
    if features.travel_factors:
        here, there = problem.site[origin], problem.site[destination]
        parking = problem.parking * ((here != there) & (ticks > 0))
        moving = (ticks - parking).astype("float32") * contracts.travel_factor[route] + 0.5
        slowed = moving.clip(0, LAST_START).astype("int32") + parking
        ticks = slowed.clip(ticks * (ticks > LAST_START))  # No travel factor makes up for no route.
    if features.has("mileage_rate"):
        cost = cost * contracts.mileage[route]
    if features.has("travel_time"):
        cost = cost + problem.weights["travel_time"] * ticks.astype("float32")
    if not features.paid_travel:
        return Leg(ticks, cost, 0)
    paid = ticks * is_paid(problem, origin, destination)
    return Leg(ticks, cost + contracts.wage[route] * paid, paid)


def is_paid(problem: Problem, origin: Table, destination: Table) -> Table:
    """Whether a leg is between two visits' places."""
    visit_places = len(problem.legs.table)
    return (origin < visit_places) & (destination < visit_places)
