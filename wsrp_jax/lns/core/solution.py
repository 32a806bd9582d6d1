"""A layout with its legs, times and work, and the edits that keep those up to date."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.indexing import get, positions, put, repeat
from wsrp_jax.lns.core import worker_terms
from wsrp_jax.lns.core.problem import (
    UNASSIGNED,
    Leg,
    LinkedRoutes,
    Problem,
    Table,
    as_travelled,
    is_paid,
    leg_between,
)
from wsrp_jax.lns.core.propagation import Graph, Paths, end_visits, longest_paths
from wsrp_jax.lns.core.reductions import apart, listed, lookup, take
from wsrp_jax.lns.core.ticks import ABSENT, NO_LAG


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
    is_loose: Table = False  # a way by a new stop beat the leg, so times may be too safe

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


def legs_by_way_of(
    problem: Problem, route: Array, origin: Array, place: Array, destination: Array
) -> tuple[Leg, Leg]:
    """To one visit's place and on from it, which are both in its own row of the table."""
    ends = jnp.stack([2 * origin + 1, 2 * destination])
    table = problem.legs.table
    to_it, from_it = lookup(table.reshape(len(table), -1, 2), place, ends)
    inward = as_travelled(problem, route, origin, place, to_it, lookup)
    return inward, as_travelled(problem, route, place, destination, from_it, lookup)


def is_kept_idle(problem: Problem, linked: LinkedRoutes) -> Array:
    """[R] whether a break at its base shuts out visits, since with any it must be at one."""
    has_a_break = linked.route[problem.breaks] != UNASSIGNED
    is_idle = ~problem.is_slot(end_visits(problem, linked)[0])
    return problem.contracts.breaks_at_a_visit & has_a_break & is_idle


def missing(problem: Problem, routes: Routes) -> Array:
    """[N] 1 for each slot that may not be skipped and is on no route."""
    is_required = (problem.requests.absent >= problem.requests.empty) & (problem.requests.empty > 0)
    return jnp.float32(is_required & (routes.linked.route == UNASSIGNED))


def refresh(problem: Problem, linked: LinkedRoutes) -> tuple[Routes, Array]:
    """From the layout alone. Also returns whether it keeps every rule of time and hours."""
    return settled(problem, with_legs(problem, linked))


def with_legs(problem: Problem, linked: LinkedRoutes) -> Routes:
    """Yet to be settled."""
    features, node = problem.features, positions(linked.next)
    has_leg = (linked.route != UNASSIGNED) & (node < problem.tails.start)
    leg = leg_between(problem, linked.route, linked.place, take(linked.place, linked.next), lookup)
    arc_time = jnp.where(has_leg, problem.nodes.duration + leg.ticks * ~linked.is_glued, NO_LAG)
    leg_cost = jnp.where(has_leg & ~linked.is_glued, leg.cost, 0)
    busy = 0 * node if features.waiting or features.idling or features.spans else None
    own_work = 0 * node[problem.heads] if features.hours else None
    return Routes(linked, arc_time, leg_cost, busy, own_work)


def settled(problem: Problem, routes: Routes, before: Routes | None = None) -> tuple[Routes, Array]:
    """With the times and sums of edited routes, and whether they keep every rule of those."""
    linked, graph, node = routes.linked, routes.graph(problem), positions(routes.arc_time)
    onward = backward = None
    is_new = (node >= problem.heads.start) & (node < problem.tails.start)
    if before is not None:
        old = before.graph(problem)
        earliest = jnp.where(before.is_loose, ABSENT, before.earliest)
        mirrored = jnp.where(before.is_loose, ABSENT, before.mirrored)
        onward = old, Paths(before.linked.min_start, earliest)
        backward = old.mirror, Paths(mirrored_limits(problem, before.linked), mirrored)
        is_new = (linked.next != before.linked.next) & (linked.route != UNASSIGNED)
    (_, earliest), is_legal = longest_paths(graph, linked.min_start, onward)
    limits = mirrored_limits(problem, linked)
    (_, mirrored), is_whole = longest_paths(graph.mirror, limits, backward)
    stops, count = listed(is_new)
    routes = repeat(count, lambda i, rs: recounted(problem, rs, get(stops, i)), routes)
    routes = with_the_weeks_work(problem, routes)
    if routes.worked is not None:
        is_legal &= jnp.all(routes.worked <= problem.contracts.most)
    lateness = jnp.where(linked.route != UNASSIGNED, earliest - linked.tw_late, 0)
    worst = jnp.maximum(jnp.max(lateness[problem.slots]), problem.worst_outside[0])
    timed = routes._replace(earliest=earliest, mirrored=mirrored, worst=worst)
    return timed._replace(is_loose=jnp.bool(False)), is_legal & is_whole


def with_arc(
    problem: Problem, routes: Routes, node: Array, onward: Array, *arc: Array | int | bool
) -> Routes:
    """`onward` follows the node. arc: its time, its cost, and whether it is glued."""
    (time, cost, is_glued), linked = arc, routes.linked
    if problem.has_breaks:
        linked = linked._replace(is_glued=put(linked.is_glued, node, value=is_glued))
    linked = linked._replace(
        next=put(linked.next, node, value=onward),
        previous=put(linked.previous, onward, value=node),
    )
    return routes._replace(
        linked=linked,
        arc_time=put(routes.arc_time, node, value=time),
        leg_cost=put(routes.leg_cost, node, value=cost),
    )


def joined(problem: Problem, routes: Routes, node: Array, onward: Array) -> Routes:
    """`with_arc`, for the leg between the two."""
    linked, duration = routes.linked, get(problem.nodes.duration, node)
    places = get(linked.place, node), get(linked.place, onward)
    ticks, cost, _ = apart(leg_between(problem, get(linked.route, node), *places, lookup))
    return with_arc(problem, routes, node, onward, duration + ticks, cost, False)


def unlinked(problem: Problem, routes: Routes, node: Array) -> Routes:
    """Without a placed node."""
    before, after = apart((get(routes.linked.previous, node), get(routes.linked.next, node)))
    routes = with_arc(problem, joined(problem, routes, before, after), node, node, NO_LAG, 0, False)
    route = put(routes.linked.route, node, value=UNASSIGNED)
    return routes._replace(linked=routes.linked._replace(route=route))


def recounted(problem: Problem, routes: Routes, stop: Array) -> Routes:
    """With `busy` and `own_work` up to date on a stop's route."""
    if routes.busy is None and routes.own_work is None:
        return routes
    nodes, linked, route = problem.nodes, routes.linked, get(routes.linked.route, stop)

    def add_on(walk: tuple[Any, ...]) -> tuple[Any, ...]:
        node, time, work, busy = walk
        onward, arc_time = get(linked.next, node), get(routes.arc_time, node)
        work += get(nodes.work, node)
        if problem.features.paid_travel:
            places = get(linked.place, node), get(linked.place, onward)
            work += (arc_time - get(nodes.duration, node)) * is_paid(problem, *places)
        time += arc_time
        return onward, time, work, None if busy is None else put(busy, onward, value=time)

    head = problem.heads.start + route, jnp.int32(0), jnp.int32(0), routes.busy
    *_, work, busy = lax.while_loop(lambda walk: walk[0] < problem.tails.start, add_on, head)
    own_work = None if routes.own_work is None else put(routes.own_work, route, value=work)
    return routes._replace(busy=busy, own_work=own_work)


def with_the_weeks_work(problem: Problem, routes: Routes) -> Routes:
    if routes.own_work is None:
        return routes
    return routes._replace(worked=worker_terms.by_person(problem, routes.own_work))
