"""On a large problem, the few places that are worth a full estimate."""

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.draws import uniform
from wsrp_jax.kernels.indexing import get, positions, put
from wsrp_jax.lns.core.problem import UNASSIGNED, Problem
from wsrp_jax.lns.core.propagation import lag_limits
from wsrp_jax.lns.core.reductions import least_in_each_column, take
from wsrp_jax.lns.core.solution import Routes

_LENGTH = 128
_NOISE = 0.25  # in first temperatures


def shortlist(key: Array, problem: Problem, routes: Routes, node: Array, by_route: Array) -> Array:
    """[_LENGTH] nodes that this one might follow. by_route: [R] the price of joining each route."""

    def for_a_visit() -> Array:
        price = _rough_prices(problem, routes, node, by_route)
        # Noise, so that no place is always hidden by the same one. The caller draws from 0 up.
        price += _NOISE * problem.initial_temperature * uniform(key, -1 - positions(price))
        price = jnp.pad(price, (0, -len(price) % _LENGTH), constant_values=jnp.inf)
        return least_in_each_column(price.reshape(-1, _LENGTH))[1]

    if not problem.has_breaks:
        return for_a_visit()
    return lax.cond(problem.is_slot(node), for_a_visit, lambda: _own_route(problem, routes, node))


def _rough_prices(problem: Problem, routes: Routes, slot: Array, by_route: Array) -> Array:
    """[N] of following each node, with its windows taken as one, and no effect on its route."""
    nodes, linked, contracts = problem.nodes, routes.linked, problem.contracts
    duration, hard = (
        get(nodes.duration, slot),
        routes.hard_due,
    )
    opens = lag_limits(problem, routes.earliest, problem.lags.lag_from, slot)
    opens = jnp.maximum(opens, get(nodes.min_start, slot).min())
    closes = get(nodes.max_start, slot).max()
    if problem.features.hard_limits:
        closes = jnp.minimum(closes, -lag_limits(problem, hard, problem.lags.lag_to, slot))
    if contracts.free_from.size:
        last_start = jnp.minimum(closes, contracts.free_to - duration)
        fits = (jnp.maximum(opens, contracts.free_from) <= last_start).any(axis=1)
        by_route += jnp.where(fits, 0, problem.weights["availability"])

    here, legs = get(linked.place, slot), problem.legs
    ticks_in, cost_in = (take(get(t, here), linked.place) for t in (legs.ticks_in, legs.cost_in))
    onward = take(linked.place, linked.next)
    ticks_out, cost_out = (take(get(t, here), onward) for t in (legs.ticks_out, legs.cost_out))
    if problem.features.travel_factors:  # A fast worker must not be ruled out.
        ticks_in, ticks_out = 0 * ticks_in, 0 * ticks_out
    start = jnp.maximum(routes.earliest + nodes.duration + ticks_in, opens)
    arrival = start + duration + ticks_out
    price = take(by_route, jnp.maximum(linked.route, 0)) + cost_in + cost_out - routes.leg_cost
    if problem.features.soft_limits:
        late = jnp.maximum(start - get(nodes.tw_late, slot).max(), 0)
        pushed = jnp.maximum(arrival + take(routes.due, linked.next), 0)
        price += get(nodes.late_rate, slot) * late + problem.push_rate * pushed
    is_closed = linked.is_glued | nodes.is_sealed | (linked.route == UNASSIGNED) | (start > closes)
    if problem.features.hard_limits:
        is_closed |= arrival + take(hard, linked.next) > 0
    return jnp.where(is_closed, jnp.inf, price)


def _own_route(problem: Problem, routes: Routes, pause: Array) -> Array:
    """The last stops before a break's window shuts. The rest are a tail, which nothing follows."""
    closes, tail = get(problem.nodes.max_start, pause, 0), jnp.int32(problem.tails.start)

    def is_in_time(walk: tuple[Array, Array, Array]) -> Array:
        return (walk[1] < tail) & (get(routes.earliest, walk[1]) <= closes)

    def note(walk: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        count, stop, stops = walk
        return count + 1, get(routes.linked.next, stop), put(stops, count % _LENGTH, value=stop)

    first = get(problem.contracts.anchor, pause - problem.breaks.start)
    return lax.while_loop(is_in_time, note, (jnp.int32(0), first, jnp.full(_LENGTH, tail)))[2]
