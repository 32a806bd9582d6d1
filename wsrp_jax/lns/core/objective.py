"""The search's price for each term of f(S). model/terms.py defines the terms."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, nn
from jax.typing import ArrayLike

from wsrp_jax.kernels.indexing import get, positions, put, repeat
from wsrp_jax.lns.core import worker_terms
from wsrp_jax.lns.core.problem import UNASSIGNED, Problem, Table
from wsrp_jax.lns.core.reductions import apart, lookup, summed, take
from wsrp_jax.lns.core.solution import Routes
from wsrp_jax.lns.core.ticks import A_MINUTE, FOREVER
from wsrp_jax.lns.core.timetable import Timetable, extremes, idle_time, owes_a_break
from wsrp_jax.model.terms import ALL_TERMS

_AN_HOUR = 60 * A_MINUTE
_IDLE_SMOOTHING = 10 * A_MINUTE
_DRIFT_STEERING = 0.5


class Cost(NamedTuple):
    """f(S) in parts. Two costs are subtracted part by part, which float32 does well at any size."""

    by_node: Array  # [N] a route's own terms are on its head
    worst: Array  # the terms that belong to no node, such as maxima
    smoothed: Array  # the same with a soft maximum of idle time, which every route can lower
    own: Array  # a caller's own terms

    @property
    def total(self) -> Array:
        return summed(self.by_node) + self.worst + self.own

    def over(self, other: "Cost") -> Array:
        return self._parts_over(other) + (self.worst - other.worst)

    def smoothly_over(self, other: "Cost") -> Array:
        return self._parts_over(other) + (self.smoothed - other.smoothed)

    def _parts_over(self, other: "Cost") -> Array:
        return summed(self.by_node - other.by_node) + (self.own - other.own)


class Solution(NamedTuple):
    """A plan, by node."""

    route: Table  # [N]
    next: Table  # [N]
    arc_time: Table  # [N] ticks
    start: Table  # [N] ticks
    cost: Cost


class Price(NamedTuple):
    """What a term adds to f(S), with its weight."""

    by_slot: ArrayLike = 0  # [S]
    by_route: ArrayLike = 0  # [R]
    overall: ArrayLike = 0
    smoothed: ArrayLike | None = None  # what the search steers by, if not `overall`


Pricing = Callable[[Problem, Timetable], Price]
PRICINGS: dict[tuple[str, ...], Pricing] = {}


def prices(*terms: str) -> Callable[[Pricing], Pricing]:
    """Make a function the price of these terms. An opt-in term's runs only if it has a weight."""
    return lambda pricing: PRICINGS.setdefault(terms, pricing)


def evaluate(problem: Problem, routes: Routes, starts: Array) -> Cost:
    """starts: [N]. The search never incurs conflicts, unqualified or broken_rules."""
    timed = Timetable(problem, routes, starts)
    each = [
        pricing(problem, timed)
        for (term, *_), pricing in PRICINGS.items()
        if term in problem.features.opted_in or not ALL_TERMS[term].is_opt_in
    ]

    def at(where: slice, values: list[ArrayLike]) -> Array:
        return jnp.pad(sum(values), (where.start, len(starts) - where.stop))

    by_slot, by_route, overall, _ = map(list, zip(*each, strict=True))
    smoothed = (price.overall if price.smoothed is None else price.smoothed for price in each)
    by_node = at(problem.slots, by_slot) + at(problem.heads, by_route) + routes.leg_cost
    return Cost(by_node, jnp.asarray(sum(overall)), jnp.asarray(sum(smoothed)), jnp.float32(0))


@prices("operational", "preference", "unassigned", "skipped", "travel_time")
def _tabulated(problem: Problem, timed: Timetable) -> Price:
    """These are weighted as the problem is built. So is travel, which the routes keep count of."""
    requests, slots = problem.requests, problem.slots
    has_a_leader = take(timed.is_placed, requests.leader[slots])
    unmade = jnp.where(has_a_leader, requests.empty[slots], requests.absent[slots])
    made = lookup(problem.assign, positions(timed.route), timed.route)
    by_route = problem.contracts.day_cost * timed.is_worked
    if problem.features.guaranteed_pay:
        by_route += worker_terms.guaranteed_pay(problem, timed.routes.own_work)
    return Price(jnp.where(timed.is_placed, made, unmade), by_route)


@prices("lateness")
def _lateness(problem: Problem, timed: Timetable) -> Price:
    """With the price of moving a visit from its start in an earlier plan."""
    nodes, slots = problem.nodes, problem.slots
    price = nodes.late_rate[slots] * timed.lateness
    if problem.features.replanning:
        moved = jnp.where(timed.is_placed, jnp.abs(timed.start - nodes.previous_start[slots]), 0)
        price += nodes.move_rate[slots] * moved
    return Price(price)


@prices("off_time")
def _off_time(problem: Problem, timed: Timetable) -> Price:
    preferred = problem.nodes.preferred_start[problem.slots]
    off = jnp.where(timed.is_placed & (preferred < FOREVER), jnp.abs(timed.start - preferred), 0)
    return Price(problem.weights["off_time"] * off)


@prices("drift")
def _drift(problem: Problem, timed: Timetable) -> Price:
    """On each series' first slot. Only its two extremes count, so the others are steered too."""
    if (series := problem.series) is None:
        return Price()
    inside = extremes(
        series, timed.routes.linked.route, partial(take, timed.starts), positions(timed.start)
    )
    first = jnp.minimum(inside.first, series.first_outside)
    last = jnp.maximum(inside.last, series.last_outside)
    drift = jnp.where(series.slots[:, 0] == positions(first), jnp.maximum(last - first, 0), 0)
    off_centre = jnp.abs(timed.start - series.midnight - (first + last) // 2)
    off_centre = jnp.where(timed.is_placed & (series.slots[:, 0] >= 0), off_centre, 0)
    weight = problem.weights["drift"]
    return Price(weight * drift, smoothed=_DRIFT_STEERING * summed(weight * off_centre))


@prices("worst_lateness")
def _worst_lateness(problem: Problem, timed: Timetable) -> Price:
    worst = jnp.maximum(jnp.max(timed.lateness), problem.worst_outside[0])
    return Price(overall=problem.weights["worst_lateness"] * worst)


@prices("availability")
def _availability(problem: Problem, timed: Timetable) -> Price:
    """Areas are tabulated, and so are hours if no visit can move."""
    contracts, slots = problem.contracts, problem.slots
    if not contracts.free_from.size:
        return Price()
    start, end = timed.start[:, None], (timed.start + problem.nodes.duration[slots])[:, None]
    opens, shuts = take(contracts.free_from, timed.route), take(contracts.free_to, timed.route)
    is_excused = ((opens <= start) & (end <= shuts)).any(axis=1) | ~timed.is_placed
    is_excused |= problem.features.firm & problem.nodes.is_past[slots]
    return Price(jnp.where(is_excused, 0, problem.weights["availability"]))


@prices("overtime")
def _overtime(problem: Problem, timed: Timetable) -> Price:
    overtime = jnp.maximum(timed.returns - timed.routes.linked.tw_late[problem.tails], 0)
    return Price(by_route=problem.nodes.late_rate[problem.tails] * overtime)


@prices("hours")
def _hours(problem: Problem, timed: Timetable) -> Price:
    if timed.routes.worked is None:
        return Price()
    over = _started_hours(timed.routes.worked - problem.contracts.most)
    price = problem.weights["hours"] * jnp.maximum(hours_short(problem, timed.routes.worked), over)
    return Price(by_route=price * worker_terms.is_first_route(problem))


def hours_short(problem: Problem, worked: Array) -> Array:
    """[R] started hours under the minimum. worked: [R]."""
    return _started_hours(problem.contracts.least - worked)


def _started_hours(ticks: Array) -> Array:
    return (jnp.maximum(ticks, 0) + _AN_HOUR - 1) // _AN_HOUR


@prices("imbalance")
def _imbalance(problem: Problem, timed: Timetable) -> Price:
    assert timed.routes.worked is not None
    ticks = worker_terms.imbalance(problem, timed.routes.worked)
    return Price(by_route=problem.weights["imbalance"] * ticks)


@prices("missed_breaks")
def _missed_breaks(problem: Problem, timed: Timetable) -> Price:
    if not problem.has_breaks:
        return Price()
    is_missing = timed.routes.linked.route[problem.breaks] == UNASSIGNED
    is_missed = is_missing & owes_a_break(
        problem, timed.routes, timed.starts, positions(is_missing)
    )
    return Price(by_route=problem.weights["missed_breaks"] * is_missed)


@prices("waiting")
def _waiting(problem: Problem, timed: Timetable) -> Price:
    """All of each route's waiting, less what any gap has past the length of a long one."""
    assert timed.routes.busy is not None
    linked, slack = timed.routes.linked, timed.starts - timed.routes.busy
    weight, travel = problem.weights["waiting"], timed.travel_before_a_last_break
    waiting = jnp.maximum(take(slack, timed.final) - take(slack, timed.first) - travel, 0)
    price = Price(by_route=weight * (waiting * timed.is_worked))
    if not problem.features.long_gaps:
        return price
    onward, beyond = linked.next[problem.slots], take(linked.next, linked.next[problem.slots])
    onward = jnp.where(problem.is_break(onward) & problem.is_slot(beyond), beyond, onward)
    gap = take(slack, onward) - slack[problem.slots]
    gap -= take(travel, timed.route) * problem.is_break(onward) + problem.long_gap
    is_a_gap = timed.is_placed & (onward < problem.heads.start)
    return price._replace(by_slot=-weight * jnp.where(is_a_gap, jnp.maximum(gap, 0), 0))


@prices("worst_idle")
def _worst_idle(problem: Problem, timed: Timetable) -> Price:
    if not problem.features.idling:
        return Price()
    weight, idle = problem.weights["worst_idle"], idle_time(problem, timed.routes, timed.returns)
    idle = jnp.append(idle, problem.worst_outside[1])
    counts = jnp.append(problem.contracts.has_shift, problem.worst_outside[1] > 0)
    scaled = jnp.where(counts, idle / _IDLE_SMOOTHING, -jnp.inf)
    smoothed = weight * _IDLE_SMOOTHING * nn.logsumexp(scaled)
    return Price(overall=weight * jnp.max(idle), smoothed=smoothed)


@prices("continuity")
def _continuity(problem: Problem, timed: Timetable) -> Price:
    """On each customer's first slot."""
    customers, linked = problem.customers, timed.routes.linked
    if not customers.slots.size:
        return Price()

    def see(turn: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        """By person, the last customer who saw them; and by customer, how many they have seen."""
        (last_seen_by, seen), slot = carry, get(customers.in_order, turn)
        customer, route = lookup(customers.slots, slot, 0), get(linked.route, slot)
        who = get(problem.people.person, route)
        last, count = apart((get(last_seen_by, who), get(seen, customer)))
        is_new = (route != UNASSIGNED) & (last != customer)
        if customers.known.size:
            is_new &= ~lookup(customers.known, slot, route)
        last_seen_by = put(last_seen_by, who, value=jnp.where(is_new, customer, last))
        return last_seen_by, put(seen, customer, value=count + is_new)

    nobody = jnp.full_like(problem.people.person, -1), jnp.zeros_like(customers.allowed)
    _, seen = repeat(len(customers.in_order), see, nobody)
    return Price(problem.weights["continuity"] * jnp.maximum(seen - customers.allowed, 0))
