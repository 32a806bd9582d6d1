"""What a candidate would do to its route as a whole: its rests, span, waiting and idle time."""

import jax.numpy as jnp
from jax import Array

from wsrp_jax.kernels.draws import uniform
from wsrp_jax.kernels.indexing import get, positions
from wsrp_jax.lns.core import worker_terms
from wsrp_jax.lns.core.objective import idle_time
from wsrp_jax.lns.core.problem import Problem
from wsrp_jax.lns.core.reductions import take
from wsrp_jax.lns.core.solution import Routes, end_visits
from wsrp_jax.lns.core.ticks import FOREVER
from wsrp_jax.lns.operators.candidate_types import Candidates, Picker, RepairParams


def with_route_effects(
    key: Array,
    problem: Problem,
    routes: Routes,
    node: Array,
    candidates: Candidates,
    pick: Picker,
    params: RepairParams,
) -> Candidates:
    features, effects = problem.features, _Effects(problem, routes, node, candidates, pick)
    if features.rests:
        candidates = effects.between_rests(candidates)
    if features.spans:
        candidates = effects.within_the_span(candidates)
    if features.idling:
        candidates = effects.with_idling(candidates, params)
    if features.long_gaps:
        return effects.with_gaps_on_either_side(candidates)
    return effects.with_waiting(key, candidates) if features.waiting else candidates


class _Effects:
    def __init__(
        self, problem: Problem, routes: Routes, node: Array, candidates: Candidates, pick: Picker
    ) -> None:
        linked, node_ids = routes.linked, positions(routes.arc_time)
        self._problem, self._routes, self._node, self._pick = problem, routes, node, pick
        self._onward = pick(linked.next)
        self._longer = candidates.arc_in + candidates.arc_out - pick(routes.arc_time)
        self._latest = jnp.maximum(-routes.due, routes.earliest)  # [N] at no cost
        is_visit, is_break = problem.is_slot(node_ids), problem.is_break(node_ids)
        # Whether it would be its route's first visit, and its last.
        self._leads = ~pick(is_visit | (is_break & problem.is_slot(linked.previous)))
        self._trails = ~take(is_visit | (is_break & problem.is_slot(linked.next)), self._onward)

    def between_rests(self, candidates: Candidates) -> Candidates:
        """A visit starts after the rest from the date before, and leaves one until the next."""
        problem, routes, rest = self._problem, self._routes, self._problem.people.rest
        previous_day, next_day = worker_terms.nights(problem, *end_visits(problem, routes.linked))
        duration, is_visit = problem.nodes.duration, problem.is_slot(self._node)

        def last_start(latest: Array) -> Array:
            limit = take(latest, next_day.visit) - rest - get(duration, self._node)
            return take(jnp.where(is_visit & next_day.is_worked, limit, FOREVER), candidates.route)

        rested = take(routes.earliest + duration, previous_day.visit) + rest
        min_start = take(
            jnp.where(is_visit & previous_day.is_worked, rested, -FOREVER), candidates.route
        )
        hard = routes.due if routes.deadline is None else routes.deadline
        return candidates._replace(
            min_start=jnp.maximum(candidates.min_start, min_start),
            soonest=jnp.maximum(candidates.soonest, min_start),
            due=jnp.minimum(candidates.due, last_start(self._latest)),
            deadline=jnp.minimum(candidates.deadline, last_start(-hard)),
        )

    def within_the_span(self, candidates: Candidates) -> Candidates:
        """A new first visit is held back as far as it must be. Any other fits, or is closed."""
        problem, routes, leads, trails = self._problem, self._routes, self._leads, self._trails
        assert routes.busy is not None
        duration, span = problem.nodes.duration, take(problem.contracts.span, candidates.route)
        first, last = (take(ends, candidates.route) for ends in end_visits(problem, routes.linked))
        before = self._pick(routes.busy) + candidates.arc_in - take(routes.busy, first)
        before = jnp.where(leads, 0, before)
        after = take(routes.busy + duration, last) - take(routes.busy, self._onward)
        after = jnp.where(trails, get(duration, self._node), candidates.arc_out + after)

        ends = jnp.where(trails, -FOREVER, take(routes.earliest + duration, last))
        ends = jnp.maximum(ends, candidates.soonest + after)
        begins = jnp.minimum(take(self._latest, first), _latest_free(candidates) - before)
        is_too_long = (before + after > span) | (~leads & (ends - begins > span))
        is_visit = problem.is_slot(self._node)
        min_start = jnp.where(
            leads & is_visit, jnp.maximum(candidates.min_start, ends - span), candidates.min_start
        )
        is_closed = (is_too_long & (is_visit | ~(leads | trails))) | (
            min_start > candidates.max_start
        )
        return candidates._replace(
            min_start=min_start,
            soonest=jnp.maximum(candidates.soonest, min_start),
            price=jnp.where(is_closed, jnp.inf, candidates.price),
        )

    def with_idling(self, candidates: Candidates, params: RepairParams) -> Candidates:
        idle = idle_time(self._problem, self._routes, self._routes.earliest[self._problem.tails])
        used = jnp.minimum(
            take(jnp.maximum(idle - params.idle_level, 0), candidates.route), self._longer
        )
        return candidates._replace(price=candidates.price - params.idle_rate * used)

    def with_waiting(self, key: Array, candidates: Candidates) -> Candidates:
        """Takes the route's waiting off the price, for `waiting_price` to put back anew."""
        problem, routes, route, leads = self._problem, self._routes, candidates.route, self._leads
        assert routes.busy is not None
        busy, (first, _) = (
            self._pick(routes.busy) + candidates.arc_in,
            end_visits(problem, routes.linked),
        )
        tw_early = take(self._latest - routes.busy, first)
        ends = take(routes.earliest - routes.busy, routes.linked.previous[problem.tails])
        waited = take(jnp.where(problem.is_slot(first), jnp.maximum(ends - tw_early, 0), 0), route)
        # A break before the first visit changes no waiting.
        is_outside = leads & problem.is_break(self._node)
        is_last_stop = self._onward >= problem.tails.start
        ends_from = take(ends, route) - self._longer + busy
        ends_from = jnp.where(is_last_stop | is_outside, -FOREVER, ends_from)
        # Where waiting costs more than lateness, a first visit does well to be late.
        is_dearer = problem.prices.waiting > get(problem.nodes.late_rate, self._node)
        tight = jnp.minimum(jnp.minimum(ends_from, candidates.due), candidates.deadline)
        is_held = leads & is_dearer & (uniform(key, 1) < 0.5) & (tight > candidates.tw_late)
        min_start = jnp.where(
            is_held, jnp.maximum(tight, candidates.min_start), candidates.min_start
        )
        return candidates._replace(
            min_start=min_start,
            soonest=jnp.maximum(candidates.soonest, min_start),
            price=candidates.price - problem.prices.waiting * jnp.where(is_outside, 0, waited),
            opens_by=jnp.where(leads, FOREVER, take(tw_early, route) + busy),
            ends_from=ends_from,
        )

    def with_gaps_on_either_side(self, candidates: Candidates) -> Candidates:
        """Where only so much of a wait counts, a candidate changes the waits beside it."""
        problem, routes = self._problem, self._routes

        def counted(wait: Array, is_there: Array) -> Array:
            return jnp.where(is_there, jnp.clip(wait, 0, problem.long_gap), 0)

        leaves, arrives = self._pick(self._latest), take(routes.earliest, self._onward)
        added = (
            counted(candidates.soonest - leaves - candidates.arc_in, ~self._leads)
            + counted(arrives - _latest_free(candidates) - candidates.arc_out, ~self._trails)
            - counted(arrives - leaves - self._pick(routes.arc_time), ~self._leads & ~self._trails)
        )
        # A break cuts no gap in two.
        added = jnp.where(problem.is_break(self._node), 0, added)
        return candidates._replace(price=candidates.price + problem.prices.waiting * added)


def _latest_free(candidates: Candidates) -> Array:
    return jnp.maximum(
        candidates.soonest,
        jnp.minimum(jnp.minimum(candidates.tw_late, candidates.max_start), candidates.due),
    )
