"""A layout with all that follows from it: legs, times and work."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from wsrp_jax.kernels.indexing import get
from wsrp_jax.lns.core.precedence import Graph, end_visits
from wsrp_jax.lns.core.problem import UNASSIGNED, Leg, LinkedRoutes, Problem, Table, as_travelled
from wsrp_jax.lns.core.reductions import lookup, take


class Routes(NamedTuple):
    """Arrays are [N] unless they say. One that the day's features do not need is None."""

    linked: LinkedRoutes
    arc_time: Array  # a node's duration and the leg after it
    leg_cost: Array
    busy: Array | None  # the arc times before it on its route
    own_work: Array | None  # [R] on that route alone
    # `settled` gives the rest.
    worked: Array | None = None  # [R] by its person, on all their routes
    earliest: Table = None  # ABSENT off the routes
    mirrored: Table = None  # [N, 1 or 2] minus the latest starts, by `mirrored_limits`. Likewise
    worst: Table = None  # lateness at the earliest starts

    def graph(self, problem: Problem) -> Graph:
        return Graph(problem, self.linked, self.arc_time)

    def due(self, node: Array) -> Array:
        """The latest start that costs nothing more, here or downstream."""
        return jnp.maximum(-lookup(self.mirrored, node, 0), take(self.earliest, node))

    def deadline(self, node: Array) -> Array:
        """The latest start that breaks no rule, if the day has hard limits."""
        return -lookup(self.mirrored, node, self.mirrored.shape[1] - 1)


def mirrored_limits(problem: Problem, linked: LinkedRoutes, node: Array | None = None) -> Array:
    """Minus the latest start at which a node, or each [N], itself costs no more: [..., 1 or 2].

    Where a start may cost more before it breaks a rule, minus its `max_start` follows.
    """
    limits = linked.tw_late, linked.max_start, problem.nodes.target
    tw_late, max_start, target = limits if node is None else (get(each, node) for each in limits)
    free = jnp.minimum(jnp.minimum(tw_late, max_start), target)
    has_both = problem.features.soft_limits and problem.features.hard_limits
    return -jnp.stack([free, max_start] if has_both else [free], axis=-1)


def leg_between(problem: Problem, route: Array, origin: Array, destination: Array) -> Leg:
    """Between two places. Nobody travels from base to base: that route is not worked."""
    visit_places = len(problem.legs.table)
    is_outward = origin < visit_places
    row = jnp.minimum(jnp.where(is_outward, origin, destination), visit_places - 1)
    column = jnp.where(is_outward, destination, origin)
    leg = lookup(problem.legs.table, row, column, ~is_outward)
    leg = jnp.where((is_outward | (destination < visit_places))[..., None], leg, 0)
    return as_travelled(problem, route, origin, destination, leg[..., 0], leg[..., 1].view("f4"))


def legs_by_way_of(
    problem: Problem, route: Array, origin: Array, place: Array, destination: Array
) -> tuple[Leg, Leg]:
    """To one visit's place and on from it, which are both in its own row of the table."""
    ends = jnp.stack([2 * origin + 1, 2 * destination])
    table = problem.legs.table
    inward, outward = lookup(table.reshape(len(table), -1, 2), place, ends)
    return (
        as_travelled(problem, route, origin, place, inward[..., 0], inward[..., 1].view("f4")),
        as_travelled(
            problem, route, place, destination, outward[..., 0], outward[..., 1].view("f4")
        ),
    )


def is_kept_idle(problem: Problem, linked: LinkedRoutes) -> Array:
    """[R] whether a break at its base shuts out visits, since with any it must be at one."""
    has_a_break = linked.route[problem.breaks] != UNASSIGNED
    is_idle = ~problem.is_slot(end_visits(problem, linked)[0])
    return problem.contracts.breaks_at_a_visit & has_a_break & is_idle


def missing(problem: Problem, routes: Routes) -> Array:
    """[N] 1 for each slot that may not be skipped and is on no route."""
    is_required = (problem.requests.absent >= problem.requests.empty) & (problem.requests.empty > 0)
    return jnp.float32(is_required & (routes.linked.route == UNASSIGNED))
