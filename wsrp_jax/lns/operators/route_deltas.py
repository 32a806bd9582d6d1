"""What a spot would do to its route as a whole: its rests, span, waiting and idle time."""

import jax.numpy as jnp
from jax import Array

from wsrp_jax.kernels.draws import uniform
from wsrp_jax.kernels.indexing import get, positions
from wsrp_jax.lns.core import worker_terms as people
from wsrp_jax.lns.core.objective import idle_time
from wsrp_jax.lns.core.problem import Problem
from wsrp_jax.lns.core.reductions import take
from wsrp_jax.lns.core.solution import Routes, end_visits
from wsrp_jax.lns.core.ticks import FOREVER
from wsrp_jax.lns.operators.candidate_types import Mood, Picker, Spots


def with_route_effects(
    key: Array,
    problem: Problem,
    routes: Routes,
    node: Array,
    spots: Spots,
    pick: Picker,
    mood: Mood,
) -> Spots:
    features, effects = problem.features, _Effects(problem, routes, node, spots, pick)
    if features.rests:
        spots = effects.between_rests(spots)
    if features.spans:
        spots = effects.within_the_span(spots)
    if features.idling:
        spots = effects.with_idling(spots, mood)
    if features.long_gaps:
        return effects.with_gaps_on_either_side(spots)
    return effects.with_waiting(key, spots) if features.waiting else spots


class _Effects:
    def __init__(
        self, problem: Problem, routes: Routes, node: Array, spots: Spots, pick: Picker
    ) -> None:
        layout, node_ids = routes.layout, positions(routes.stride)
        self._problem, self._routes, self._node, self._pick = problem, routes, node, pick
        self._onward = pick(layout.next)
        self._longer = spots.stride_in + spots.stride_out - pick(routes.stride)
        self._latest = jnp.maximum(-routes.due, routes.earliest)  # [N] at no cost
        is_visit, is_break = problem.is_slot(node_ids), problem.is_break(node_ids)
        # Whether it would be its route's first visit, and its last.
        self._leads = ~pick(is_visit | (is_break & problem.is_slot(layout.previous)))
        self._trails = ~take(is_visit | (is_break & problem.is_slot(layout.next)), self._onward)

    def between_rests(self, spots: Spots) -> Spots:
        """A visit starts after the rest from the date before, and leaves one until the next."""
        problem, routes, rest = self._problem, self._routes, self._problem.people.rest
        eve, morrow = people.nights(problem, *end_visits(problem, routes.layout))
        duration, is_visit = problem.nodes.duration, problem.is_slot(self._node)

        def last_start(latest: Array) -> Array:
            limit = take(latest, morrow.visit) - rest - get(duration, self._node)
            return take(jnp.where(is_visit & morrow.is_worked, limit, FOREVER), spots.route)

        rested = take(routes.earliest + duration, eve.visit) + rest
        floor = take(jnp.where(is_visit & eve.is_worked, rested, -FOREVER), spots.route)
        hard = routes.due if routes.deadline is None else routes.deadline
        return spots._replace(
            floor=jnp.maximum(spots.floor, floor),
            soonest=jnp.maximum(spots.soonest, floor),
            due=jnp.minimum(spots.due, last_start(self._latest)),
            deadline=jnp.minimum(spots.deadline, last_start(-hard)),
        )

    def within_the_span(self, spots: Spots) -> Spots:
        """A new first visit is held back as far as it must be. Another spot fits, or is closed."""
        problem, routes, leads, trails = self._problem, self._routes, self._leads, self._trails
        assert routes.busy is not None
        duration, span = problem.nodes.duration, take(problem.contracts.span, spots.route)
        first, last = (take(ends, spots.route) for ends in end_visits(problem, routes.layout))
        before = self._pick(routes.busy) + spots.stride_in - take(routes.busy, first)
        before = jnp.where(leads, 0, before)
        after = take(routes.busy + duration, last) - take(routes.busy, self._onward)
        after = jnp.where(trails, get(duration, self._node), spots.stride_out + after)

        ends = jnp.where(trails, -FOREVER, take(routes.earliest + duration, last))
        ends = jnp.maximum(ends, spots.soonest + after)
        begins = jnp.minimum(take(self._latest, first), _latest_free(spots) - before)
        is_too_long = (before + after > span) | (~leads & (ends - begins > span))
        is_visit = problem.is_slot(self._node)
        floor = jnp.where(leads & is_visit, jnp.maximum(spots.floor, ends - span), spots.floor)
        is_closed = (is_too_long & (is_visit | ~(leads | trails))) | (floor > spots.ceiling)
        return spots._replace(
            floor=floor,
            soonest=jnp.maximum(spots.soonest, floor),
            price=jnp.where(is_closed, jnp.inf, spots.price),
        )

    def with_idling(self, spots: Spots, mood: Mood) -> Spots:
        idle = idle_time(self._problem, self._routes, self._routes.earliest[self._problem.tails])
        used = jnp.minimum(take(jnp.maximum(idle - mood.idle_level, 0), spots.route), self._longer)
        return spots._replace(price=spots.price - mood.idle_rate * used)

    def with_waiting(self, key: Array, spots: Spots) -> Spots:
        """Takes the route's waiting off the price, for `spots.waiting_price` to put back anew."""
        problem, routes, route, leads = self._problem, self._routes, spots.route, self._leads
        assert routes.busy is not None
        busy, (first, _) = (
            self._pick(routes.busy) + spots.stride_in,
            end_visits(problem, routes.layout),
        )
        opens = take(self._latest - routes.busy, first)
        ends = take(routes.earliest - routes.busy, routes.layout.previous[problem.tails])
        waited = take(jnp.where(problem.is_slot(first), jnp.maximum(ends - opens, 0), 0), route)
        # A break before the first visit changes no waiting.
        is_outside = leads & problem.is_break(self._node)
        is_last_stop = self._onward >= problem.tails.start
        ends_from = take(ends, route) - self._longer + busy
        ends_from = jnp.where(is_last_stop | is_outside, -FOREVER, ends_from)
        # Where waiting costs more than lateness, a first visit does well to be late.
        is_dearer = problem.prices.waiting > get(problem.nodes.late_rate, self._node)
        tight = jnp.minimum(jnp.minimum(ends_from, spots.due), spots.deadline)
        is_held = leads & is_dearer & (uniform(key, 1) < 0.5) & (tight > spots.closes)
        floor = jnp.where(is_held, jnp.maximum(tight, spots.floor), spots.floor)
        return spots._replace(
            floor=floor,
            soonest=jnp.maximum(spots.soonest, floor),
            price=spots.price - problem.prices.waiting * jnp.where(is_outside, 0, waited),
            opens_by=jnp.where(leads, FOREVER, take(opens, route) + busy),
            ends_from=ends_from,
        )

    def with_gaps_on_either_side(self, spots: Spots) -> Spots:
        """Where only so much of a wait counts, the waits beside the spot are what it changes."""
        problem, routes = self._problem, self._routes

        def counted(wait: Array, is_there: Array) -> Array:
            return jnp.where(is_there, jnp.clip(wait, 0, problem.long_gap), 0)

        leaves, arrives = self._pick(self._latest), take(routes.earliest, self._onward)
        added = (
            counted(spots.soonest - leaves - spots.stride_in, ~self._leads)
            + counted(arrives - _latest_free(spots) - spots.stride_out, ~self._trails)
            - counted(arrives - leaves - self._pick(routes.stride), ~self._leads & ~self._trails)
        )
        # A break cuts no gap in two.
        added = jnp.where(problem.is_break(self._node), 0, added)
        return spots._replace(price=spots.price + problem.prices.waiting * added)


def _latest_free(spots: Spots) -> Array:
    return jnp.maximum(
        spots.soonest, jnp.minimum(jnp.minimum(spots.closes, spots.ceiling), spots.due)
    )
