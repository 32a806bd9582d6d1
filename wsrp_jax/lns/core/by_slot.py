"""A plan in the order of its day's slots, as a caller's own functions see it."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.ops import segment_max, segment_sum

from wsrp_jax.errors import InputTypeError
from wsrp_jax.kernels.indexing import positions
from wsrp_jax.lns.core.objective import Cost, Solution
from wsrp_jax.lns.core.problem import UNASSIGNED, Problem
from wsrp_jax.lns.core.ticks import A_MINUTE


class Routes(NamedTuple):
    """A plan, by slot. All are [T].

    A slot's `cost` has its own terms, the leg that leaves it, and an equal share of its route's
    other terms. What belongs to no route is shared among all slots, so the costs sum to f(S).
    """

    workers: Array  # -1 for an empty or a padded slot
    starts: Array  # in minutes from the first midnight, and 0 if it has no worker
    previous: Array  # the slot that its worker makes before it on that date, or -1
    next: Array  # and after it
    cost: Array


def routes_of(problem: Problem, plan: Solution) -> Routes:
    tables, node = problem.by_slot, problem.by_slot.node
    route, is_real = plan.route[node], positions(node) < tables.slot_count
    is_made, routes = route != UNASSIGNED, problem.assign.shape[1]

    onward = plan.next[node]
    onward = tables.slot[jnp.where(problem.is_break(onward), plan.next[onward], onward)]
    onward = jnp.where(is_made, onward, -1)
    before = (
        jnp.full_like(node, -1)
        .at[onward]
        .set(positions(node), mode="drop", wrap_negative_indices=False)
    )

    others = slice(problem.slots.stop, None)
    of_routes = segment_sum(plan.cost.by_node[others], plan.route[others], routes)
    visits = segment_sum(jnp.ones_like(route), route, routes)
    unshared = plan.cost.worst + plan.cost.own + jnp.where(visits == 0, of_routes, 0).sum()
    cost = plan.cost.by_node[node] + jnp.where(is_real, unshared / tables.slot_count, 0)
    cost += jnp.where(is_made, (of_routes / jnp.maximum(visits, 1))[route], 0)

    workers = jnp.where(is_made, tables.worker[route], -1)
    starts = jnp.where(is_made, jnp.float32(plan.start[node]) / A_MINUTE, 0)
    return Routes(workers, starts, before, onward, cost)


def as_a_ruin(problem: Problem, mask: Any) -> Array:
    """mask: [T] from a caller's `ruin` -> [N]."""
    mask = returned(mask, problem.by_slot.node.shape, "ruin", "booleans", jnp.bool)
    return jnp.append(mask, False)[problem.by_slot.slot]


def as_an_order(problem: Problem, values: Any) -> Array:
    """values: [T] from a caller's `order` -> [N] shares. A request has its greatest slot's."""
    values = returned(values, problem.by_slot.node.shape, "order", "numbers")
    rank = jnp.argsort(jnp.argsort(-jnp.float32(values)))
    shares = jnp.append(1 - jnp.float32(rank) / len(rank), 0)[problem.by_slot.slot]
    return jnp.maximum(segment_max(shares, problem.requests.first, len(shares)), 0)


def own_terms_of(problem: Problem, plan: Solution) -> tuple[dict[str, Array], Array]:
    """Their values, and what they add to f(S). The costs that they are shown leave them out."""
    if not problem.own_terms:
        return {}, jnp.float32(0)
    routes = routes_of(problem, plan._replace(cost=plan.cost._replace(own=jnp.float32(0))))
    values = {
        name: jnp.float32(returned(term(problem, routes), (), f"the term {name!r}", "a number"))
        for name, term in problem.own_terms
    }
    return values, jnp.float32(sum(problem.own_weights[name] * values[name] for name in values))


def with_own_terms(problem: Problem, plan: Solution) -> Cost:
    return plan.cost._replace(own=own_terms_of(problem, plan)[1])


def returned(result: Any, shape: tuple[int, ...], who: str, what: str, kind: Any = None) -> Array:
    """What a caller's function gave, if it has this shape and any such type."""
    made = None if result is None else jnp.asarray(result)
    if made is None or made.shape != shape or (kind is not None and made.dtype != kind):
        found = made if made is None else f"{made.dtype} of shape {made.shape}"
        raise InputTypeError(f"{who} must return {what} of shape {shape}, not {found}")
    return made
