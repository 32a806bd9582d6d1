"""What a candidate would do to its route as a whole: its rests, limits, waiting and idle time."""

import jax.numpy as jnp
from jax import Array

from wsrp_jax.kernels.draws import uniform
from wsrp_jax.kernels.indexing import get
from wsrp_jax.lns.core.moves import Moves, Position, RepairParams, latest_free
from wsrp_jax.lns.core.problem import Problem
from wsrp_jax.lns.core.propagation import across_the_night, end_visits
from wsrp_jax.lns.core.reductions import take
from wsrp_jax.lns.core.route_limits import limits_on
from wsrp_jax.lns.core.solution import Routes
from wsrp_jax.lns.core.ticks import FOREVER
from wsrp_jax.lns.core.timetable import idle_time


def with_route_effects(
    key: Array,
    problem: Problem,
    routes: Routes,
    node: Array,
    moves: Moves,
    params: RepairParams,
) -> Moves:
    features, effects = problem.features, _Effects(problem, routes, node, moves)
    if features.rests:
        moves = effects.between_rests(moves)
    for limit in limits_on(problem, routes):
        moves = limit.narrowed(moves, effects)
    if features.idling:
        moves = effects.with_idling(moves, params)
    if features.long_gaps:
        return effects.with_gaps_on_either_side(moves)
    return effects.with_waiting(key, moves) if features.waiting else moves


class _Effects(Position):
    def __init__(self, problem: Problem, routes: Routes, node: Array, moves: Moves) -> None:
        super().__init__(problem, routes, node, moves.after)
        self._problem, self._routes = problem, routes
        self._longer = moves.arc_in + moves.arc_out - self.pick(routes.arc_time)

    def between_rests(self, moves: Moves) -> Moves:
        """A visit starts after the rest from the date before, and leaves one until the next."""
        problem, routes, rest = self._problem, self._routes, self._problem.people.rest
        last, was_worked = across_the_night(problem, routes.linked, moves.route, is_onward=False)
        first, is_worked = across_the_night(problem, routes.linked, moves.route, is_onward=True)
        duration, is_visit = problem.nodes.duration, problem.is_slot(self.node)

        def last_start(latest: Array) -> Array:
            limit = latest - rest - get(duration, self.node)
            return jnp.where(is_visit & is_worked, limit, FOREVER)

        rested = take(routes.earliest, last) + take(duration, last) + rest
        min_start = jnp.where(is_visit & was_worked, rested, -FOREVER)
        return moves._replace(
            soonest=jnp.maximum(moves.soonest, min_start),
            due=jnp.minimum(moves.due, last_start(routes.due(first))),
            deadline=jnp.minimum(moves.deadline, last_start(routes.deadline(first))),
        )

    def with_idling(self, moves: Moves, params: RepairParams) -> Moves:
        idle = idle_time(self._problem, self._routes, self._routes.earliest[self._problem.tails])
        excess = jnp.maximum(idle - params.idle_level, 0)
        used = jnp.minimum(take(excess, moves.route), self._longer)
        return moves._replace(price=moves.price - params.idle_rate * used)

    def with_waiting(self, key: Array, moves: Moves) -> Moves:
        """Takes the route's waiting off the price, for `waiting_price` to put back anew."""
        problem, routes, route, leads = self._problem, self._routes, moves.route, self.leads
        assert routes.busy is not None
        busy = self.pick(routes.busy) + moves.arc_in
        first, _ = end_visits(problem, routes.linked, route)
        opens = routes.due(first) - take(routes.busy, first)
        final = take(routes.linked.previous, problem.tails.start + route)
        ends = take(routes.earliest, final) - take(routes.busy, final)
        waited = jnp.where(problem.is_slot(first), jnp.maximum(ends - opens, 0), 0)
        # A break before the first visit changes no waiting.
        is_outside = leads & problem.is_break(self.node)
        is_last_stop = self.onward >= problem.tails.start
        ends_from = ends - self._longer + busy
        ends_from = jnp.where(is_last_stop | is_outside, -FOREVER, ends_from)
        # Where waiting costs more than lateness, a first visit does well to be late.
        is_dearer = problem.weights["waiting"] > get(problem.nodes.late_rate, self.node)
        tight = jnp.minimum(jnp.minimum(ends_from, moves.due), moves.deadline)
        is_held = leads & is_dearer & (uniform(key, 1) < 0.5) & (tight > moves.tw_late)
        min_start = jnp.where(is_held, jnp.maximum(tight, moves.min_start), moves.min_start)
        return moves._replace(
            min_start=min_start,
            soonest=jnp.maximum(moves.soonest, min_start),
            price=moves.price - problem.weights["waiting"] * jnp.where(is_outside, 0, waited),
            opens_by=jnp.where(leads, FOREVER, opens + busy),
            ends_from=ends_from,
        )

    def with_gaps_on_either_side(self, moves: Moves) -> Moves:
        """Where only so much of a wait counts, a candidate changes the waits beside it."""
        problem, routes = self._problem, self._routes

        def counted(wait: Array, is_there: Array) -> Array:
            return jnp.where(is_there, jnp.clip(wait, 0, problem.long_gap), 0)

        leaves, arrives = routes.due(self.after), take(routes.earliest, self.onward)
        added = (
            counted(moves.soonest - leaves - moves.arc_in, ~self.leads)
            + counted(arrives - latest_free(moves) - moves.arc_out, ~self.trails)
            - counted(arrives - leaves - self.pick(routes.arc_time), ~self.leads & ~self.trails)
        )
        # A break cuts no gap in two.
        added = jnp.where(problem.is_break(self.node), 0, added)
        return moves._replace(price=moves.price + problem.weights["waiting"] * added)
