"""What a candidate would do to its route as a whole: its rests, limits, waiting and idle time."""

import jax.numpy as jnp
from jax import Array

from wsrp_jax.kernels.draws import uniform
from wsrp_jax.kernels.indexing import get
from wsrp_jax.lns.core import worker_terms
from wsrp_jax.lns.core.moves import Moves, Picker, Position, RepairParams, latest_free
from wsrp_jax.lns.core.problem import Problem
from wsrp_jax.lns.core.reductions import take
from wsrp_jax.lns.core.route_limits import RouteLimit
from wsrp_jax.lns.core.solution import Routes, end_visits
from wsrp_jax.lns.core.ticks import FOREVER
from wsrp_jax.lns.core.timetable import idle_time


def with_route_effects(
    key: Array,
    problem: Problem,
    routes: Routes,
    node: Array,
    moves: Moves,
    pick: Picker,
    params: RepairParams,
    limits: list[RouteLimit],
) -> Moves:
    features, effects = problem.features, _Effects(problem, routes, node, moves, pick)
    if features.rests:
        moves = effects.between_rests(moves)
    for limit in limits:
        moves = limit.narrowed(moves, effects)
    if features.idling:
        moves = effects.with_idling(moves, params)
    if features.long_gaps:
        return effects.with_gaps_on_either_side(moves)
    return effects.with_waiting(key, moves) if features.waiting else moves


class _Effects(Position):
    def __init__(self, problem: Problem, routes: Routes, node: Array, moves: Moves, pick: Picker):
        super().__init__(problem, routes, node, pick)
        self._problem, self._routes = problem, routes
        self._longer = moves.arc_in + moves.arc_out - pick(routes.arc_time)

    def between_rests(self, moves: Moves) -> Moves:
        """A visit starts after the rest from the date before, and leaves one until the next."""
        problem, routes, rest = self._problem, self._routes, self._problem.people.rest
        previous_day, next_day = worker_terms.nights(problem, *end_visits(problem, routes.linked))
        duration, is_visit = problem.nodes.duration, problem.is_slot(self.node)

        def last_start(latest: Array) -> Array:
            limit = take(latest, next_day.visit) - rest - get(duration, self.node)
            return take(jnp.where(is_visit & next_day.is_worked, limit, FOREVER), moves.route)

        rested = take(routes.earliest + duration, previous_day.visit) + rest
        rested = jnp.where(is_visit & previous_day.is_worked, rested, -FOREVER)
        min_start = take(rested, moves.route)
        hard = routes.hard_due
        return moves._replace(
            min_start=jnp.maximum(moves.min_start, min_start),
            soonest=jnp.maximum(moves.soonest, min_start),
            due=jnp.minimum(moves.due, last_start(self.latest)),
            deadline=jnp.minimum(moves.deadline, last_start(-hard)),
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
        first, _ = end_visits(problem, routes.linked)
        opens = take(self.latest - routes.busy, first)
        ends = take(routes.earliest - routes.busy, routes.linked.previous[problem.tails])
        waited = take(jnp.where(problem.is_slot(first), jnp.maximum(ends - opens, 0), 0), route)
        # A break before the first visit changes no waiting.
        is_outside = leads & problem.is_break(self.node)
        is_last_stop = self.onward >= problem.tails.start
        ends_from = take(ends, route) - self._longer + busy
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
            opens_by=jnp.where(leads, FOREVER, take(opens, route) + busy),
            ends_from=ends_from,
        )

    def with_gaps_on_either_side(self, moves: Moves) -> Moves:
        """Where only so much of a wait counts, a candidate changes the waits beside it."""
        problem, routes = self._problem, self._routes

        def counted(wait: Array, is_there: Array) -> Array:
            return jnp.where(is_there, jnp.clip(wait, 0, problem.long_gap), 0)

        leaves, arrives = self.pick(self.latest), take(routes.earliest, self.onward)
        added = (
            counted(moves.soonest - leaves - moves.arc_in, ~self.leads)
            + counted(arrives - latest_free(moves) - moves.arc_out, ~self.trails)
            - counted(arrives - leaves - self.pick(routes.arc_time), ~self.leads & ~self.trails)
        )
        # A break cuts no gap in two.
        added = jnp.where(problem.is_break(self.node), 0, added)
        return moves._replace(price=moves.price + problem.weights["waiting"] * added)
