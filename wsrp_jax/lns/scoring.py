"""A caller's own candidate, timed and priced as the search does, with the rules that it breaks.

Each visit starts as early as its route, its links and its worker's hours allow, however late that
is. So on a day with rules beyond the paper's, a candidate has no conflicts and breaks no link.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.evaluation.assignment import FULL_SATISFACTION
from wsrp_jax.kernels.draws import as_key
from wsrp_jax.kernels.indexing import get, positions, put, repeat
from wsrp_jax.kernels.tracing import as_one_kernel, usual_promotion
from wsrp_jax.lns.core import by_slot, objective, worker_terms
from wsrp_jax.lns.core.moves import RepairParams
from wsrp_jax.lns.core.problem import FIXED_TIMES, UNASSIGNED, LinkedRoutes, Problem, leg_between
from wsrp_jax.lns.core.propagation import longest_paths, on_its_step
from wsrp_jax.lns.core.reductions import apart, listed, lookup, summed, take
from wsrp_jax.lns.core.route_limits import limits_on
from wsrp_jax.lns.core.solution import Routes, settled, with_legs
from wsrp_jax.lns.core.starts import choose_starts
from wsrp_jax.lns.core.ticks import A_MINUTE, ABSENT, FOREVER, LAST_START, SLACK
from wsrp_jax.lns.core.timetable import Timetable
from wsrp_jax.lns.operators.candidates import window_of
from wsrp_jax.lns.operators.recreate import recreate
from wsrp_jax.model.terms import HARD_TERMS

_FORBIDDEN = 1e30  # dearer than any price, and yet finite, so that two such can be compared


class Evaluation(NamedTuple):
    """A candidate's score. Without a timing its `objective` is infinite, and the rest is NaN."""

    objective: Array  # f(S) in float32, with its penalties
    terms: dict[str, Array]  # unweighted: those of `day.terms`, and any of your own
    starts: Array  # [T] in minutes from the first midnight, and 0 for a slot with no worker
    feasible: Array


class Layout(NamedTuple):
    routes: Routes  # with the legs of `problem.scoring.plain`
    starts: Array  # [N]
    max_start: Array  # [N] of the chosen windows. Those of the routes give way to a late start
    has_timing: Array


@jax.jit
@usual_promotion
def evaluate(problem: Problem, workers: Array, priority: Array) -> Evaluation:
    """workers, priority: [T]."""
    found, plan = _scored(problem, workers, priority)
    if plan is not None:
        own, price = by_slot.own_terms_of(problem, plan)
        total = jnp.where(jnp.isinf(found.objective), jnp.inf, found.objective + price)
        found = found._replace(objective=total, terms=found.terms | own)
    is_real = positions(workers) < problem.slot_count
    is_valid = jnp.all(((workers >= -1) & (workers < problem.worker_count)) | ~is_real)
    is_timed = is_valid & ~jnp.isinf(found.objective)
    terms, starts = jax.tree.map(lambda it: jnp.where(is_timed, it, jnp.nan), found[1:3])
    total = jnp.where(is_valid, found.objective, jnp.nan)
    return Evaluation(total, terms, starts, found.feasible & is_timed)


@as_one_kernel
def _scored(
    problem: Problem, workers: Array, priority: Array
) -> tuple[Evaluation, objective.Solution | None]:
    """And the plan, if a caller's own terms need it."""
    (routes, starts, _, has_timing), tables = laid_out(problem, workers, priority), problem.scoring
    terms = _terms(problem, Timetable(tables.plain, routes, starts))
    terms = {name: terms[name] * tables.applies[name] for name in tables.weights}
    total = sum(weight * terms[name] for name, weight in tables.weights.items())
    is_feasible = jnp.equal(sum(terms.get(name, 0) for name in HARD_TERMS), 0)
    of_visits = take(starts, take(problem.requests.leader, problem.by_slot.node))
    is_made, plan = _routes_by_slot(problem, workers) != UNASSIGNED, None
    minutes = jnp.where(is_made, jnp.float32(of_visits) / A_MINUTE, 0)
    if problem.own_terms:
        weighted = routes._replace(leg_cost=with_legs(problem, routes.linked).leg_cost)
        cost = objective.evaluate(problem, weighted, starts)
        linked = routes.linked
        plan = objective.Solution(linked.route, linked.next, routes.arc_time, starts, cost)
    return Evaluation(jnp.where(has_timing, total, jnp.inf), terms, minutes, is_feasible), plan


def laid_out(problem: Problem, workers: Array, priority: Array) -> Layout:
    """workers, priority: [T]."""
    plain, is_fixed = problem.scoring.plain, problem.scoring.is_fixed
    linked = _linked(problem, workers, jnp.where(is_fixed, 0, priority))
    routes = _in_their_windows(problem, with_legs(plain, linked))
    linked, max_start = routes.linked, routes.linked.max_start
    routes, _ = settled(plain, routes._replace(linked=_without_deadlines(problem, linked)))

    earliest, is_off = routes.earliest, linked.route == UNASSIGNED
    is_too_far = routes.arc_time - plain.nodes.duration > LAST_START
    has_timing = is_fixed | jnp.all(is_off | ((earliest < ABSENT) & ~is_too_far))
    if plain.features.has(FIXED_TIMES):
        earliest = jnp.where(is_fixed, plain.nodes.min_start[:, 0], earliest)
    linked = linked._replace(max_start=jnp.maximum(max_start, earliest))
    routes = routes._replace(linked=linked, earliest=earliest)
    if problem.has_breaks:
        routes = lax.cond(has_timing & ~is_fixed, _with_breaks, lambda _, it: it, problem, routes)
    timing, is_found = choose_starts(problem, routes)
    starts = jnp.where(is_found & ~is_fixed, timing.starts, routes.earliest)
    return Layout(routes, starts, max_start, has_timing)


def _routes_by_slot(problem: Problem, workers: Array) -> Array:
    """[T]. In a week, one who is off on a slot's date has no route there, and leaves it empty."""
    tables = problem.by_slot
    is_real = (workers >= 0) & (positions(workers) < tables.slot_count)
    return jnp.where(is_real, lookup(tables.route, tables.date, workers * is_real), UNASSIGNED)


def _linked(problem: Problem, workers: Array, priority: Array) -> LinkedRoutes:
    """Of equal priorities, the earlier slot goes first."""
    tables, empty = problem.by_slot, problem.scoring.plain.start
    routes = _routes_by_slot(problem, workers)
    nodes = apart(_in_team_order(problem, routes))

    def link(slot: Array, so_far: Any) -> Any:
        (onward, previous, routed, ranks), rank = so_far, get(priority, slot)
        node, route = get(nodes, slot), get(routes, slot)
        tail = jnp.where(route == UNASSIGNED, node, problem.tails.start + route)

        def comes_later(stop: Array) -> Array:
            return problem.is_slot(stop) & (stop != node) & (get(ranks, stop) > rank)

        before = apart(lax.while_loop(comes_later, partial(get, previous), get(previous, tail)))
        after = apart(get(onward, before))
        onward = put(put(onward, node, value=after), before, value=node)
        previous = put(put(previous, node, value=before), after, value=node)
        return onward, previous, put(routed, node, value=route), put(ranks, node, value=rank)

    begun = empty.next, empty.previous, empty.route, jnp.zeros_like(priority)
    onward, previous, route, _ = repeat(tables.slot_count, link, begun)
    return empty._replace(next=onward, previous=previous, route=route)


def _in_team_order(problem: Problem, routes: Array) -> Array:
    """[T] each slot's node. In a team, pins take the first nodes and empty slots the last."""
    tables = problem.by_slot
    leader = take(problem.requests.leader, tables.node)
    nodes, is_mate = _teams(problem, leader)
    pins = jnp.where(is_mate, take(problem.scoring.pin, nodes), UNASSIGNED)
    place = positions(nodes)[:, None]
    kind = jnp.where(pins == routes, place, len(nodes)).min(axis=0)
    rank = jnp.where(routes == UNASSIGNED, len(nodes) + 1, kind) * len(routes) + tables.node
    is_ahead = is_mate & (take(rank, take(tables.slot, nodes)) < rank)
    return leader + is_ahead.sum(axis=0, dtype=jnp.int32)


def _teams(problem: Problem, leader: Array) -> tuple[Array, Array]:
    """leader: [S] -> [D + 1, S] the nodes from each on, and whether they are of its visit."""
    nodes = leader + jnp.arange(problem.lags.other.shape[1] + 1, dtype=jnp.int32)[:, None]
    return nodes, take(problem.requests.leader, nodes) == leader


def _without_deadlines(problem: Problem, linked: LinkedRoutes) -> LinkedRoutes:
    is_stop = positions(linked.next) < problem.heads.start
    return linked._replace(max_start=jnp.where(is_stop, LAST_START, FOREVER))


def _in_their_windows(problem: Problem, routes: Routes) -> Routes:
    """A slot waits for its worker's hours, and for a window that is nearer than the last was."""
    nodes, slots = problem.nodes, problem.slots
    options = nodes.tw_early.shape[1] * (problem.contracts.free_from.shape[1] + 1)
    if options == 1:
        return routes
    slot, option = positions(problem.assign), jnp.arange(options, dtype=jnp.int32)[:, None]
    route, late_rate = routes.linked.route[slots], take(nodes.late_rate, problem.requests.leader)
    *limits, price = jnp.broadcast_arrays(*window_of(problem, slot, jnp.maximum(route, 0), option))
    min_start, tw_late, max_start = limits
    tw_early = lookup(nodes.tw_early, slot, option // (options // nodes.tw_early.shape[1]))

    def choose(carry: tuple[LinkedRoutes, Array]) -> tuple[LinkedRoutes, Array]:
        linked = carry[0]
        graph = routes._replace(linked=_without_deadlines(problem, linked)).graph(problem)
        ready = longest_paths(graph, linked.min_start)[0].times[slots]
        start = on_its_step(problem, slot, jnp.maximum(ready, min_start))
        away = jnp.maximum(start - tw_late, 0) + jnp.maximum(tw_early - ready, 0)
        cost = late_rate[slots] * away + jnp.minimum(price, _FORBIDDEN)
        cost = jnp.where(start > max_start, _FORBIDDEN * (2 + start / LAST_START), cost)
        best = lax.argmin(cost, 0, jnp.int32)
        opens, late_from, closes = (lax.select_n(best, *each) for each in limits)
        opens = jnp.maximum(linked.min_start[slots], opens)
        chosen = {"min_start": opens, "tw_late": late_from, "max_start": closes}
        changed = {
            name: lax.dynamic_update_slice(getattr(linked, name), values, [0])
            for name, values in chosen.items()
        }
        return linked._replace(**changed), jnp.any(opens > ready)

    linked, _ = lax.while_loop(lambda carry: carry[1], choose, (routes.linked, jnp.bool(True)))
    return routes._replace(linked=linked)


def _with_breaks(problem: Problem, routes: Routes) -> Routes:
    """Each that is owed, where the search would put it if it overlooked nothing."""
    node, stale = positions(routes.arc_time), routes._replace(is_loose=jnp.bool(True))
    is_wanted = problem.is_break(node) & (problem.requests.size > 0)
    key, order = as_key(jnp.zeros(2, jnp.uint32)), jnp.zeros(len(node), jnp.float32)
    made, is_legal = recreate(key, problem, stale, routes, is_wanted, order, RepairParams.plain())
    made = made._replace(leg_cost=with_legs(problem.scoring.plain, made.linked).leg_cost)
    return jax.tree.map(partial(jnp.where, is_legal), made, routes)


def _terms(problem: Problem, timed: Timetable) -> dict[str, Array]:
    """Unweighted. The search's own prices give most, in a problem whose weights are 1."""
    tables, plain, routes = problem.scoring, timed.problem, timed.routes
    prices = {
        names[0]: pricing(plain, timed)
        for names, pricing in objective.PRICINGS.items()
        if names[0] in tables.weights
    }
    if "imbalance" in prices:  # One who is off has no share to miss.
        prices["imbalance"] = objective.Price(
            by_route=prices["imbalance"].by_route * ~tables.is_off
        )
    terms = {
        name: _total(price.by_slot) + _total(price.by_route) + price.overall
        for name, price in prices.items()
    }
    slot, is_placed = positions(timed.route), timed.is_placed
    is_led = take(is_placed, plain.requests.leader[plain.slots])
    is_skipped = ~is_led & (tables.skip_cost >= 0)
    is_empty = ~is_placed & ~is_skipped & (slot < problem.slot_count)
    shortfall = jnp.where(is_placed, lookup(tables.shortfall, slot, timed.route), 0)
    faults = jnp.where(is_placed[:, None], lookup(tables.faults, slot, timed.route), False)
    off_area, unqualified, is_cut_off = faults.T
    is_off_hours = jnp.broadcast_to(jnp.asarray(prices["availability"].by_slot) > 0, slot.shape)
    is_ruled_out = (is_placed & take(tables.is_off, timed.route)) | (is_off_hours & tables.is_firm)
    travel = jnp.maximum(routes.arc_time - plain.nodes.duration, 0)
    return terms | {
        "operational": terms["operational"] + _total(routes.leg_cost),
        "preference": _total(shortfall + FULL_SATISFACTION * is_empty),
        "availability": terms["availability"] + _total(off_area),
        "unassigned": _total(tables.priority * is_empty),
        "conflicts": _conflicts(timed) if plain.features.has(FIXED_TIMES) else jnp.float32(0),
        "unqualified": _total(unqualified),
        "skipped": _total(tables.skip_cost * is_skipped),
        "travel_time": _total(travel) / A_MINUTE,
        "broken_rules": _total(is_ruled_out) + _total(is_cut_off) + _broken_rules(problem, timed),
    }


def _total(values: jax.typing.ArrayLike) -> Array:
    values = jnp.float32(values)
    return summed(values) if values.ndim else values


def _broken_rules(problem: Problem, timed: Timetable) -> Array:
    """Those of visits and of routes."""
    tables, plain, linked = problem.scoring, timed.problem, timed.routes.linked
    requests, slots, is_placed = plain.requests, plain.slots, timed.is_placed
    leader, first = requests.leader[slots], requests.first[slots]
    is_leader = leader == positions(leader)
    count = _total(is_placed & is_leader & (timed.start > timed.of_window("max_start") + SLACK))
    count += _total(timed.returns > plain.nodes.max_start[plain.tails, 0] + SLACK)

    nodes, is_mate = _teams(plain, leader)
    is_kept = (is_mate & (take(linked.route, nodes) == tables.pin)).any(axis=0)
    count += _total((tables.pin != UNASSIGNED) & ~is_kept)
    if plain.features.optional:
        count += _distinct(tables.is_whole & ~is_placed & take(is_placed, leader), leader)
        count += _distinct(
            tables.in_group & is_leader & (is_placed != take(is_placed, first)), first
        )
    for limit in limits_on(plain, timed.routes):
        count += _distinct(limit.breaches(timed.starts), linked.route)
    if plain.features.has("max_days"):
        too_many = jnp.maximum(-worker_terms.days_to_spare(plain, timed.is_worked), 0)
        count += _total(too_many * worker_terms.is_first_route(plain))
    return count


def _distinct(is_in: Array, owner: Array) -> Array:
    """How many owners those that are in have. Both are [S] or [N], and so is an owner's range."""
    members, count = listed(jnp.pad(is_in, (0, -len(is_in) % 32)))

    def mark(turn: Array, is_seen: Array) -> Array:
        return put(is_seen, get(owner, get(members, turn)), value=True)

    return _total(repeat(count, mark, jnp.zeros_like(is_in)))


def _conflicts(timed: Timetable) -> Array:
    """At fixed times: the slots that an earlier one keeps their worker from, past a late leg."""
    problem, linked, starts = timed.problem, timed.routes.linked, timed.starts

    def check(slot: Array, count: Array) -> Array:
        def look_back(walk: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            stop, has_a_late_leg, _ = walk
            start, onward = get(starts, stop), get(linked.next, stop)
            has_a_late_leg |= start + get(timed.routes.arc_time, stop) > get(starts, onward)
            places = get(linked.place, stop), get(linked.place, slot)
            leg = leg_between(problem, get(linked.route, slot), *places, lookup).ticks
            is_late = start + get(problem.nodes.duration, stop) + leg > get(starts, slot)
            return get(linked.previous, stop), has_a_late_leg, has_a_late_leg & is_late

        def goes_on(walk: tuple[Array, Array, Array]) -> Array:
            return problem.is_slot(walk[0]) & (walk[0] != slot) & ~walk[2]

        begun = get(linked.previous, slot), jnp.bool(False), jnp.bool(False)
        return count + lax.while_loop(goes_on, look_back, begun)[2]

    return repeat(problem.movable, check, jnp.float32(0))
