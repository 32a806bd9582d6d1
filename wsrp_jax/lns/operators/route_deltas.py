"""What a candidate would do to its route as a whole: its rests, span, waiting and idle time."""

import jax.numpy as jnp
from jax import Array

from wsrp_jax.kernels.draws import uniform
from wsrp_jax.kernels.indexing import get, positions
from wsrp_jax.lns.core import worker_terms
from wsrp_jax.lns.core.problem import Problem
from wsrp_jax.lns.core.reductions import take
from wsrp_jax.lns.core.route_limits import Runs, stretch_to_break
from wsrp_jax.lns.core.solution import Routes, end_visits
from wsrp_jax.lns.core.ticks import FOREVER
from wsrp_jax.lns.core.timetable import idle_time
from wsrp_jax.lns.operators.candidate_types import Moves, Picker, RepairParams


def with_route_effects(
    key: Array,
    problem: Problem,
    routes: Routes,
    node: Array,
    moves: Moves,
    pick: Picker,
    params: RepairParams,
    runs: Runs | None,
) -> Moves:
    """runs: if stretches have a limit."""
    features, effects = problem.features, _Effects(problem, routes, node, moves, pick)
    if features.rests:
        moves = effects.between_rests(moves)
    if features.spans:
        moves = effects.within_the_span(moves)
    if runs is not None:
        moves = effects.cutting_the_stretch(effects.within_a_stretch(moves, runs))
    if features.idling:
        moves = effects.with_idling(moves, params)
    if features.long_gaps:
        return effects.with_gaps_on_either_side(moves)
    return effects.with_waiting(key, moves) if features.waiting else moves


class _Effects:
    def __init__(self, problem: Problem, routes: Routes, node: Array, moves: Moves, pick: Picker):
        linked, node_ids = routes.linked, positions(routes.arc_time)
        self._problem, self._routes, self._node, self._pick = problem, routes, node, pick
        self._onward = pick(linked.next)
        self._longer = moves.arc_in + moves.arc_out - pick(routes.arc_time)
        self._latest = jnp.maximum(-routes.due, routes.earliest)  # [N] at no cost
        is_visit, is_break = problem.is_slot(node_ids), problem.is_break(node_ids)
        # Whether it would be its route's first visit, and its last.
        self._leads = ~pick(is_visit | (is_break & problem.is_slot(linked.previous)))
        self._trails = ~take(is_visit | (is_break & problem.is_slot(linked.next)), self._onward)

    def between_rests(self, moves: Moves) -> Moves:
        """A visit starts after the rest from the date before, and leaves one until the next."""
        problem, routes, rest = self._problem, self._routes, self._problem.people.rest
        previous_day, next_day = worker_terms.nights(problem, *end_visits(problem, routes.linked))
        duration, is_visit = problem.nodes.duration, problem.is_slot(self._node)

        def last_start(latest: Array) -> Array:
            limit = take(latest, next_day.visit) - rest - get(duration, self._node)
            return take(jnp.where(is_visit & next_day.is_worked, limit, FOREVER), moves.route)

        rested = take(routes.earliest + duration, previous_day.visit) + rest
        rested = jnp.where(is_visit & previous_day.is_worked, rested, -FOREVER)
        min_start = take(rested, moves.route)
        hard = routes.due if routes.deadline is None else routes.deadline
        return moves._replace(
            min_start=jnp.maximum(moves.min_start, min_start),
            soonest=jnp.maximum(moves.soonest, min_start),
            due=jnp.minimum(moves.due, last_start(self._latest)),
            deadline=jnp.minimum(moves.deadline, last_start(-hard)),
        )

    def within_the_span(self, moves: Moves) -> Moves:
        """A new first visit is held back as far as it must be. Any other fits, or is closed."""
        problem, routes, leads, trails = self._problem, self._routes, self._leads, self._trails
        assert routes.busy is not None
        duration, span = problem.nodes.duration, take(problem.contracts.span, moves.route)
        first, last = (take(ends, moves.route) for ends in end_visits(problem, routes.linked))
        before = self._pick(routes.busy) + moves.arc_in - take(routes.busy, first)
        before = jnp.where(leads, 0, before)
        after = take(routes.busy + duration, last) - take(routes.busy, self._onward)
        after = jnp.where(trails, get(duration, self._node), moves.arc_out + after)

        ends = jnp.where(trails, -FOREVER, take(routes.earliest + duration, last))
        ends = jnp.maximum(ends, moves.soonest + after)
        begins = jnp.minimum(take(self._latest, first), _latest_free(moves) - before)
        is_too_long = (before + after > span) | (~leads & (ends - begins > span))
        is_visit = problem.is_slot(self._node)
        within_span = jnp.maximum(moves.min_start, ends - span)
        min_start = jnp.where(leads & is_visit, within_span, moves.min_start)
        is_closed = (is_too_long & (is_visit | ~(leads | trails))) | (min_start > moves.max_start)
        return moves._replace(
            min_start=min_start,
            soonest=jnp.maximum(moves.soonest, min_start),
            price=jnp.where(is_closed, jnp.inf, moves.price),
        )

    def within_a_stretch(self, moves: Moves, runs: Runs) -> Moves:
        """A visit joins the run on any side on which it leaves no room for a break."""
        problem, routes, onward = self._problem, self._routes, self._onward
        hard = routes.due if routes.deadline is None else routes.deadline
        pause = take(problem.nodes.duration, problem.breaks.start + moves.route)
        room_before = moves.deadline - self._pick(routes.earliest) - moves.arc_in
        room_after = -take(hard, onward) - moves.soonest - moves.arc_out
        before = self._pick(runs.before) + moves.arc_in
        before = jnp.where(problem.is_slot(moves.after) & (room_before < pause), before, 0)
        after, own = (
            moves.arc_out + take(runs.after, onward),
            get(problem.nodes.duration, self._node),
        )
        after = jnp.where(problem.is_slot(onward) & (room_after < pause), after, own)
        is_too_long = before + after > take(problem.contracts.max_stretch, moves.route)
        is_closed = is_too_long & problem.is_slot(self._node)
        return moves._replace(price=jnp.where(is_closed, jnp.inf, moves.price))

    def cutting_the_stretch(self, moves: Moves) -> Moves:
        """A break in a stretch that is too long must leave two that are not."""
        problem, routes = self._problem, self._routes
        stretch = stretch_to_break(problem, routes, self._node)
        most = take(problem.contracts.max_stretch, moves.route)
        before = self._pick(routes.earliest + problem.nodes.duration) - stretch.start
        after = stretch.end - take(routes.earliest, self._onward)
        is_closed = (stretch.length > most) & (jnp.maximum(before, after) > most)
        return moves._replace(price=jnp.where(is_closed, jnp.inf, moves.price))

    def with_idling(self, moves: Moves, params: RepairParams) -> Moves:
        idle = idle_time(self._problem, self._routes, self._routes.earliest[self._problem.tails])
        excess = jnp.maximum(idle - params.idle_level, 0)
        used = jnp.minimum(take(excess, moves.route), self._longer)
        return moves._replace(price=moves.price - params.idle_rate * used)

    def with_waiting(self, key: Array, moves: Moves) -> Moves:
        """Takes the route's waiting off the price, for `waiting_price` to put back anew."""
        problem, routes, route, leads = self._problem, self._routes, moves.route, self._leads
        assert routes.busy is not None
        busy = self._pick(routes.busy) + moves.arc_in
        first, _ = end_visits(problem, routes.linked)
        opens = take(self._latest - routes.busy, first)
        ends = take(routes.earliest - routes.busy, routes.linked.previous[problem.tails])
        waited = take(jnp.where(problem.is_slot(first), jnp.maximum(ends - opens, 0), 0), route)
        # A break before the first visit changes no waiting.
        is_outside = leads & problem.is_break(self._node)
        is_last_stop = self._onward >= problem.tails.start
        ends_from = take(ends, route) - self._longer + busy
        ends_from = jnp.where(is_last_stop | is_outside, -FOREVER, ends_from)
        # Where waiting costs more than lateness, a first visit does well to be late.
        is_dearer = problem.weights["waiting"] > get(problem.nodes.late_rate, self._node)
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

        leaves, arrives = self._pick(self._latest), take(routes.earliest, self._onward)
        added = (
            counted(moves.soonest - leaves - moves.arc_in, ~self._leads)
            + counted(arrives - _latest_free(moves) - moves.arc_out, ~self._trails)
            - counted(arrives - leaves - self._pick(routes.arc_time), ~self._leads & ~self._trails)
        )
        # A break cuts no gap in two.
        added = jnp.where(problem.is_break(self._node), 0, added)
        return moves._replace(price=moves.price + problem.weights["waiting"] * added)


def _latest_free(moves: Moves) -> Array:
    latest = jnp.minimum(jnp.minimum(moves.tw_late, moves.max_start), moves.due)
    return jnp.maximum(moves.soonest, latest)
