"""The limits on a route's legs and stretches, which starts alone do not keep."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.indexing import get, positions
from wsrp_jax.lns.core.problem import UNASSIGNED, Problem
from wsrp_jax.lns.core.reductions import take
from wsrp_jax.lns.core.solution import Routes


def has_too_long_a_leg(problem: Problem, routes: Routes) -> Array:
    """Other than one that the past has settled."""
    linked, nodes = routes.linked, problem.nodes
    most = take(problem.contracts.max_leg, jnp.maximum(linked.route, 0))
    is_settled = take(nodes.is_past, linked.next)
    is_settled |= nodes.is_past & (linked.next >= problem.tails.start)
    return jnp.any((routes.arc_time - nodes.duration > most) & ~is_settled)


def has_too_long_a_stretch(problem: Problem, routes: Routes, starts: Array) -> Array:
    """starts: [N]."""
    linked, nodes, node = routes.linked, problem.nodes, positions(starts)
    route, is_a_visit = jnp.maximum(linked.route, 0), problem.is_slot(node)
    is_a_visit &= linked.route != UNASSIGNED
    wait = starts - take(starts + routes.arc_time, linked.previous)
    goes_on = is_a_visit & problem.is_slot(linked.previous)
    goes_on &= wait < take(nodes.duration, problem.breaks.start + route)
    _, first = _sums_to_the_end(goes_on, linked.previous, wait)
    is_over = starts + nodes.duration - take(starts, first) > take(
        problem.contracts.max_stretch, route
    )
    return jnp.any(is_over & is_a_visit & ~nodes.is_past)


class Stretch(NamedTuple):
    start: Array
    end: Array

    @property
    def length(self) -> Array:
        return self.end - self.start


def stretch_to_break(problem: Problem, routes: Routes, node: Array) -> Stretch:
    """For a break, its route's longest between gaps that no free delay closes. For a slot, none."""
    linked, duration = routes.linked, problem.nodes.duration

    def on(walk: tuple[Array, Array, Array, Stretch]) -> tuple[Array, Array, Array, Stretch]:
        stop, start, ready, longest = walk
        begins = get(routes.earliest, stop)
        start = jnp.where(begins - ready >= get(duration, node), begins, start)
        latest = jnp.maximum(-get(routes.due, stop), begins)
        ours = Stretch(start, begins + get(duration, stop))
        is_longer = ours.length > longest.length
        longest = Stretch(
            *(jnp.where(is_longer, *ends) for ends in zip(ours, longest, strict=True))
        )
        return get(linked.next, stop), start, latest + get(routes.arc_time, stop), longest

    head = problem.heads.start + jnp.maximum(node - problem.breaks.start, 0)
    first = jnp.where(problem.is_break(node), get(linked.next, head), head)
    begins, none = get(routes.earliest, first), Stretch(jnp.int32(0), jnp.int32(0))
    return lax.while_loop(lambda walk: problem.is_slot(walk[0]), on, (first, begins, begins, none))[
        3
    ]


class Runs(NamedTuple):
    """Of the visits round each that leave no room for a break between them. Both [N]."""

    before: Array  # from the run's start to the visit's
    after: Array  # from the visit's start to the run's end


def unbreakable_runs(problem: Problem, routes: Routes) -> Runs:
    linked, node, duration = routes.linked, positions(routes.arc_time), problem.nodes.duration
    route, hard = (
        jnp.maximum(linked.route, 0),
        routes.due if routes.deadline is None else routes.deadline,
    )
    room = -take(hard, linked.next) - routes.earliest - routes.arc_time
    goes_on = problem.is_slot(node) & problem.is_slot(linked.next) & (linked.route != UNASSIGNED)
    goes_on &= room < take(duration, problem.breaks.start + route)
    came = take(goes_on, linked.previous)
    before, _ = _sums_to_the_end(came, linked.previous, take(routes.arc_time, linked.previous))
    after, last = _sums_to_the_end(goes_on, linked.next, routes.arc_time)
    return Runs(before, after + take(duration, last))


def _sums_to_the_end(goes_on: Array, onward: Array, amounts: Array) -> tuple[Array, Array]:
    """By doubling: the amounts from each node to the one that does not go on, and that one."""

    def double(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        sums, end = carry
        return sums + take(sums, end), take(end, end)

    first = jnp.where(goes_on, amounts, 0), jnp.where(goes_on, onward, positions(onward))
    return lax.while_loop(lambda carry: jnp.any(take(goes_on, carry[1])), double, first)
