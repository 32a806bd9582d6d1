"""A few places where a node might go, from a walk along the routes that could take it."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.draws import below, subkey, uniform
from wsrp_jax.kernels.indexing import get, positions, repeat
from wsrp_jax.lns.core.problem import LANES, Problem
from wsrp_jax.lns.core.propagation import lag_limit
from wsrp_jax.lns.core.reductions import Listed, apart, listed, lookup, take
from wsrp_jax.lns.core.solution import Routes, legs_by_way_of
from wsrp_jax.lns.core.ticks import FOREVER

_MOST_ROUTES = 96  # Of more, only the cheapest are walked.
_MOST_PLACES = 192  # from the walk. If it is cut short, those beside near slots are added.
_NEAR_SLOTS = 16
_PAGE = 2 * LANES  # LLVM vectorises a loop of this length, and would unroll a shorter one.
_NOISE = _MARGIN = 0.25  # in first temperatures
_SHARE_UNBOUNDED = 0.1


class _Window(NamedTuple):
    """A node's windows, taken as one."""

    opens: Array
    tw_late: Array
    closes: Array


def shortlist(key: Array, problem: Problem, routes: Routes, node: Array, by_route: Array) -> Array:
    """[LANES] stops that the node might follow. The rest are a tail, which nothing follows.

    by_route: [R] the price of joining each route.
    """
    nodes, contracts = problem.nodes, problem.contracts
    opens = lag_limit(problem, routes.earliest, problem.lags.lag_from, node)
    opens = jnp.maximum(opens, get(nodes.min_start, node).min())
    window = _Window(opens, get(nodes.tw_late, node).max(), get(nodes.max_start, node).max())
    if contracts.free_from.size:
        last_start = jnp.minimum(window.closes, contracts.free_to - get(nodes.duration, node))
        fits = (jnp.maximum(opens, contracts.free_from) <= last_start).any(axis=1)
        by_route += jnp.where(fits | problem.is_break(node), 0, problem.weights["availability"])
    window, by_route = apart((window, by_route))

    route_key, walk_key, tie_key = apart(tuple(subkey(key, jnp.arange(3))))
    places = _in_time(
        walk_key, problem, routes, node, window, _cheapest(route_key, problem, by_route)
    )
    is_cut_short = (places.size >= _MOST_PLACES) | (len(by_route) > _MOST_ROUTES)

    def add_near(_: Array, places: Listed) -> Listed:
        near = lookup(problem.near, node)[1 : 1 + _NEAR_SLOTS]
        beside = jnp.concatenate([near, take(routes.linked.previous, near)])
        beside = jnp.where(take(routes.linked.route, beside) < 0, problem.tails.start, beside)
        items = lax.dynamic_update_slice(places.items, beside, [places.size])
        return Listed(items, places.size + len(beside))

    places = repeat(jnp.int32(is_cut_short & problem.is_slot(node)), add_near, places)

    def look(page: Array, best: tuple[Array, Array]) -> tuple[Array, Array]:
        after = get(places.items.reshape(-1, _PAGE), page)
        price = _rough_prices(problem, routes, node, window, after, by_route)
        if problem.has_breaks:  # A break's places are often of one price.
            price += problem.is_break(node) * problem.initial_temperature * uniform(tie_key, after)
        return jnp.minimum(price, best[0]), jnp.where(price < best[0], after, best[1])

    pages = (places.size + _PAGE - 1) // _PAGE * (places.size > LANES)
    price, after = repeat(pages, look, (jnp.full(_PAGE, jnp.inf, "f4"), places.items[:_PAGE]))
    return jnp.where(price[LANES:] < price[:LANES], after[LANES:], after[:LANES])


def _cheapest(key: Array, problem: Problem, by_route: Array) -> Listed:
    """The routes that are worth a walk."""
    lanes = min(len(by_route) + -len(by_route) % _PAGE, _MOST_ROUTES)
    if len(by_route) > lanes:  # Noise, so that no route is always hidden by the same one.
        by_route += _NOISE * problem.initial_temperature * uniform(key, positions(by_route))
    by_route = jnp.pad(by_route, (0, -len(by_route) % lanes), constant_values=jnp.inf)
    row = lax.argmin(by_route := by_route.reshape(-1, lanes), 0, jnp.int32)
    lane, count = listed(by_route.min(axis=0) < jnp.inf)
    return Listed(take(row, lane) * lanes + lane, count)


def _in_time(
    key: Array, problem: Problem, routes: Routes, node: Array, window: _Window, chosen: Listed
) -> Listed:
    """The stops of the chosen routes after which the node would make nothing very late."""
    ends = window.opens + get(problem.nodes.duration, node)
    # As a rule, no more lateness is looked at than a share of a visit's cost, over the worst.
    margin = _MARGIN * problem.initial_temperature / problem.push_rate
    is_unbounded = ~(margin < FOREVER) | (uniform(key, 0) < _SHARE_UNBOUNDED)
    margin = routes.worst + jnp.int32(jnp.where(is_unbounded, FOREVER, margin))
    last_start = jnp.minimum(window.closes, window.tw_late + margin)
    offset = below(key, 1, chosen.size)

    def walk(turn: Array, places: Listed) -> Listed:
        def step(at: tuple[Listed, Array, Array]) -> tuple[Listed, Array, Array]:
            places, after, _ = at
            onward = get(routes.linked.next, after)
            is_last = (onward >= problem.tails.start) | (get(routes.earliest, onward) > last_start)
            is_in_time = is_last | (ends <= routes.due(onward) + margin)
            if problem.features.hard_limits:
                is_in_time &= ends <= routes.deadline(onward)
            places = places.plus(after, is_in_time)
            return places, onward, is_last | (places.size >= _MOST_PLACES)

        turn += jnp.where(turn + offset < chosen.size, offset, offset - chosen.size)
        first = get(problem.contracts.anchor, get(chosen.items, turn))
        begun = places, first, places.size >= _MOST_PLACES
        return lax.while_loop(lambda at: ~at[2], step, begun)[0]

    nowhere = jnp.full(_MOST_PLACES + 2 * _NEAR_SLOTS, problem.tails.start, jnp.int32)
    return repeat(chosen.size, walk, Listed(nowhere, jnp.int32(0)))


def _rough_prices(
    problem: Problem, routes: Routes, node: Array, window: _Window, after: Array, by_route: Array
) -> Array:
    """Of following each of these stops, leaving out what that would do to its route as a whole."""
    nodes, linked = problem.nodes, routes.linked
    onward, route = apart((take(linked.next, after), take(linked.route, after)))
    places = take(linked.place, after), get(linked.place, node), take(linked.place, onward)
    # Read apart from the arithmetic, which can then be vectorised.
    (inward, outward), ready, price, due = apart((
        legs_by_way_of(problem, route, *places),
        take(routes.earliest, after) + take(nodes.duration, after),
        take(by_route, route) - take(routes.leg_cost, after),
        routes.due(onward),
    ))  # fmt: skip
    travels = problem.is_slot(node) if problem.has_breaks else True
    start = jnp.maximum(ready + inward.ticks * travels, window.opens)
    arrival = start + get(nodes.duration, node) + outward.ticks * travels
    price = (price + inward.cost + outward.cost) * travels
    if problem.features.soft_limits:
        price += get(nodes.late_rate, node) * jnp.maximum(start - window.tw_late, 0)
        price += problem.push_rate * jnp.maximum(arrival - due, 0)
    is_closed = (after >= problem.tails.start) | (start > window.closes)
    if problem.features.hard_limits:
        is_closed |= arrival > (routes.deadline(onward) if problem.features.soft_limits else due)
    return jnp.where(is_closed, jnp.inf, price)
