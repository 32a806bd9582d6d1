"""How a round keeps each limit on a worker's day. `build/route_limits.py` has the NumPy side."""

from typing import ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.indexing import get, positions
from wsrp_jax.lns.core.moves import Moves, Position, latest_free
from wsrp_jax.lns.core.problem import UNASSIGNED, Problem
from wsrp_jax.lns.core.propagation import end_visits
from wsrp_jax.lns.core.reductions import take
from wsrp_jax.lns.core.solution import Routes
from wsrp_jax.lns.core.ticks import FOREVER
from wsrp_jax.lns.core.timetable import spans


class RouteLimit:
    """One limit, on some routes. Only `breaches` must be exact: the rest guide the search."""

    field: ClassVar[str]  # of a worker
    gains_by_delay: ClassVar[bool] = False  # A later first visit helps to keep it.

    def __init__(self, problem: Problem, routes: Routes) -> None:
        self.problem, self.routes = problem, routes
        self.most = problem.contracts.limits[self.field]  # [R] ticks

    def breaches(self, starts: Array) -> Array:
        """[N] true at some node of each route that breaks it. starts: [N]."""
        raise NotImplementedError

    def narrowed(self, moves: Moves, at: Position) -> Moves:
        """Those that would break it are closed, or held back until they do not."""
        return moves

    def latest_starts(self, latest: Array) -> Array:
        """latest: [N] to which the starts might be put off -> those that it allows."""
        return latest

    def is_broken_by_delays(self, starts: Array) -> Array:
        """Where `latest_starts` is not enough. starts: [N]."""
        return jnp.bool(False)

    def needs_the_break(self, node: Array) -> Array:
        return jnp.bool(False)


class _Span(RouteLimit):
    field, gains_by_delay = "max_span", True

    def breaches(self, starts: Array) -> Array:
        is_over, heads = spans(self.problem, self.routes, starts) > self.most, self.problem.heads
        return jnp.pad(is_over, (heads.start, len(starts) - heads.stop))

    def narrowed(self, moves: Moves, at: Position) -> Moves:
        """A new first visit is held back as far as it must be. Any other fits, or is closed."""
        problem, routes, leads, trails = self.problem, self.routes, at.leads, at.trails
        assert routes.busy is not None
        duration, span = problem.nodes.duration, take(self.most, moves.route)
        first, last = end_visits(problem, routes.linked, moves.route)
        before = at.pick(routes.busy) + moves.arc_in - take(routes.busy, first)
        before = jnp.where(leads, 0, before)
        after = take(routes.busy, last) + take(duration, last) - take(routes.busy, at.onward)
        after = jnp.where(trails, get(duration, at.node), moves.arc_out + after)

        ends = jnp.where(trails, -FOREVER, take(routes.earliest, last) + take(duration, last))
        ends = jnp.maximum(ends, moves.soonest + after)
        begins = jnp.minimum(routes.due(first), latest_free(moves) - before)
        is_too_long = (before + after > span) | (~leads & (ends - begins > span))
        is_visit = problem.is_slot(at.node)
        within_span = jnp.maximum(moves.min_start, ends - span)
        min_start = jnp.where(leads & is_visit, within_span, moves.min_start)
        is_closed = (is_too_long & (is_visit | ~(leads | trails))) | (min_start > moves.max_start)
        return moves._replace(
            min_start=min_start,
            soonest=jnp.maximum(moves.soonest, min_start),
            price=jnp.where(is_closed, jnp.inf, moves.price),
        )

    def latest_starts(self, latest: Array) -> Array:
        """A last visit is put off no further than its route's span allows."""
        problem, linked = self.problem, self.routes.linked
        (first, last), route = end_visits(problem, linked), jnp.maximum(linked.route, 0)
        ends_by = take(take(self.routes.earliest, first) + self.most, route)
        is_last = take(last, route) == positions(route)
        return jnp.where(is_last, jnp.minimum(latest, ends_by - problem.nodes.duration), latest)


class _Leg(RouteLimit):
    field = "max_leg"

    def breaches(self, starts: Array) -> Array:
        """Other than by a leg that the past has settled."""
        linked, nodes = self.routes.linked, self.problem.nodes
        most = take(self.most, jnp.maximum(linked.route, 0))
        is_settled = take(nodes.is_past, linked.next)
        is_settled |= nodes.is_past & (linked.next >= self.problem.tails.start)
        return (self.routes.arc_time - nodes.duration > most) & ~is_settled

    def narrowed(self, moves: Moves, at: Position) -> Moves:
        duration = self.problem.nodes.duration
        longer = jnp.maximum(
            moves.arc_in - at.pick(duration), moves.arc_out - get(duration, at.node)
        )
        is_closed = ~self.problem.is_break(at.node) & (longer > take(self.most, moves.route))
        return moves._replace(price=jnp.where(is_closed, jnp.inf, moves.price))


class _Times(NamedTuple):
    start: Array
    end: Array

    @property
    def length(self) -> Array:
        return self.end - self.start


class _Stretch(RouteLimit):
    field = "max_stretch"

    def breaches(self, starts: Array) -> Array:
        problem, routes = self.problem, self.routes
        linked, nodes, node = routes.linked, problem.nodes, positions(starts)
        route, is_a_visit = jnp.maximum(linked.route, 0), problem.is_slot(node)
        is_a_visit &= linked.route != UNASSIGNED
        wait = starts - take(starts + routes.arc_time, linked.previous)
        goes_on = is_a_visit & problem.is_slot(linked.previous)
        goes_on &= wait < take(nodes.duration, problem.breaks.start + route)
        first = lax.while_loop(
            lambda first: jnp.any(take(goes_on, first)),
            lambda first: take(first, first),
            jnp.where(goes_on, linked.previous, node),
        )
        is_over = starts + nodes.duration - take(starts, first) > take(self.most, route)
        return is_over & is_a_visit & ~nodes.is_past

    def is_broken_by_delays(self, starts: Array) -> Array:
        """A delay may close a gap that served as a break."""
        return self.breaches(starts).any()

    def needs_the_break(self, node: Array) -> Array:
        return self._to_break(node).length > get(self.most, node - self.problem.breaks.start)

    def narrowed(self, moves: Moves, at: Position) -> Moves:
        is_closed = self._joins_too_much(moves, at) | self._cuts_too_little(moves, at)
        return moves._replace(price=jnp.where(is_closed, jnp.inf, moves.price))

    def _joins_too_much(self, moves: Moves, at: Position) -> Array:
        """A visit joins the run on any side on which it leaves no room for a break."""
        problem, routes = self.problem, self.routes
        pause = take(problem.nodes.duration, problem.breaks.start + moves.route)
        room_before = moves.deadline - at.pick(routes.earliest) - moves.arc_in
        room_after = routes.deadline(at.onward) - moves.soonest - moves.arc_out
        joins_before = problem.is_slot(moves.after) & (room_before < pause)
        joins_after = problem.is_slot(at.onward) & (room_after < pause)
        before = jnp.where(joins_before, self._run(at.after, pause, False) + moves.arc_in, 0)
        own = get(problem.nodes.duration, at.node)
        after = jnp.where(joins_after, moves.arc_out + self._run(at.onward, pause, True), own)
        return (before + after > take(self.most, moves.route)) & problem.is_slot(at.node)

    def _cuts_too_little(self, moves: Moves, at: Position) -> Array:
        """A break in a stretch that is too long must leave two that are not."""
        earliest, stretch = self.routes.earliest, self._to_break(at.node)
        most = take(self.most, moves.route)
        before = at.pick(earliest) + at.pick(self.problem.nodes.duration) - stretch.start
        after = stretch.end - take(earliest, at.onward)
        return (stretch.length > most) & (jnp.maximum(before, after) > most)

    def _to_break(self, node: Array) -> _Times:
        """A break's route's longest, between gaps that no free delay closes. A slot has none."""
        problem, routes = self.problem, self.routes
        linked, duration = routes.linked, problem.nodes.duration

        def on(walk: tuple[Array, Array, Array, _Times]) -> tuple[Array, Array, Array, _Times]:
            stop, start, ready, longest = walk
            begins = get(routes.earliest, stop)
            start = jnp.where(begins - ready >= get(duration, node), begins, start)
            latest = routes.due(stop)
            ours = _Times(start, begins + get(duration, stop))
            is_longer = ours.length > longest.length
            longest = _Times(
                *(jnp.where(is_longer, *ends) for ends in zip(ours, longest, strict=True))
            )
            return get(linked.next, stop), start, latest + get(routes.arc_time, stop), longest

        head = problem.heads.start + jnp.maximum(node - problem.breaks.start, 0)
        first = jnp.where(problem.is_break(node), get(linked.next, head), head)
        begins, none = get(routes.earliest, first), _Times(jnp.int32(0), jnp.int32(0))
        start = first, begins, begins, none
        *_, longest = lax.while_loop(lambda walk: problem.is_slot(walk[0]), on, start)
        return longest

    def _run(self, stop: Array, pause: Array, is_onward: bool) -> Array:
        """Along the visits beside each stop that leave no room for such a break between them.

        It is the time from its start to the run's end, or from the run's start to its own.
        """
        problem, routes = self.problem, self.routes

        def extend(walk: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            stop, length, _ = walk
            other = take(routes.linked.next if is_onward else routes.linked.previous, stop)
            earlier, later = (stop, other) if is_onward else (other, stop)
            arc_time = take(routes.arc_time, earlier)
            room = routes.deadline(later) - take(routes.earliest, earlier) - arc_time
            goes_on = problem.is_slot(stop) & problem.is_slot(other) & (room < pause)
            return jnp.where(goes_on, other, stop), length + arc_time * goes_on, jnp.any(goes_on)

        begun = stop, jnp.zeros_like(stop), jnp.bool(True)
        end, length, _ = lax.while_loop(lambda walk: walk[2], extend, begun)
        return length + take(problem.nodes.duration, end) if is_onward else length


LIMITS = (_Span, _Leg, _Stretch)


def limits_on(problem: Problem, routes: Routes) -> list[RouteLimit]:
    """Those that the problem's program has."""
    return [limit(problem, routes) for limit in LIMITS if problem.features.has(limit.field)]
