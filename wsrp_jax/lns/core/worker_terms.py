"""The terms that span one person's routes: their hours, their share of all work, and their rest."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from wsrp_jax.kernels.indexing import positions
from wsrp_jax.lns.core.problem import UNASSIGNED, LinkedRoutes, Problem, Table
from wsrp_jax.lns.core.propagation import Edges
from wsrp_jax.lns.core.reductions import take
from wsrp_jax.lns.core.ticks import NO_LAG


class Night(NamedTuple):
    """For each route [R], the visit on the other side of one of its nights."""

    visit: Array
    is_worked: Array  # If not, `visit` means nothing.


def by_person(problem: Problem, by_route: Array) -> Array:
    """[R] -> [R] on each route, the work of its person in the whole week."""
    if not problem.features.week:
        return by_route
    people = problem.people
    return people.elsewhere + take(jnp.append(by_route, 0), people.routes).sum(1, dtype=jnp.int32)


def days_to_spare(problem: Problem, is_worked: Table) -> Table:
    """[R] on how many more dates each route's person may work. is_worked: [R], NumPy's or JAX's."""
    routes = problem.people.routes
    is_theirs = routes < len(is_worked)
    return problem.people.most_days - (is_worked[routes * is_theirs] & is_theirs).sum(axis=1)


def person_on(problem: Problem, route: Array) -> Array:
    """As their first route. UNASSIGNED stays."""
    if not problem.features.week:
        return route
    return jnp.where(route == UNASSIGNED, route, take(problem.people.person, jnp.maximum(route, 0)))


def is_first_route(problem: Problem) -> Array:
    """[R] whether it is the one that bears its person's terms."""
    return problem.people.person == positions(problem.people.person)


def imbalance(problem: Problem, worked: Array) -> Array:
    """[R] ticks from each person's share, on their first route. worked: [R] from `by_person`."""
    own = jnp.where(is_first_route(problem), jnp.float32(worked), 0)
    fair = problem.people.share * (problem.people.others + own.sum())
    return jnp.abs(own - fair) * is_first_route(problem)


def added_imbalance(problem: Problem, worked: Array, work: Array) -> Array:
    """[R] an estimate for giving each route that work, if every slot were made in the end."""
    over = worked - problem.people.share * problem.people.all_work
    return jnp.abs(over + work) - jnp.abs(over)


def guaranteed_pay(problem: Problem, own_work: Array | None) -> Array:
    """[R] for top-ups to short days, and on a person's first route for the rest of a minimum."""
    top_ups, short = _unworked(problem, own_work)
    return problem.contracts.pay_rate * (top_ups + short * is_first_route(problem))


def added_guaranteed_pay(problem: Problem, own_work: Array, work: Array) -> Array:
    """[R] for giving each route that work. It is negative where that is paid for already."""
    top_ups, short = _unworked(problem, own_work)
    added = jnp.maximum(problem.contracts.min_day - own_work - work, 0) - top_ups
    return problem.contracts.pay_rate * (added - jnp.minimum(short, work + added))


def _unworked(problem: Problem, own_work: Array | None) -> tuple[Array, Array]:
    """[R] each route's top-up, and what its person then lacks of their guarantee."""
    assert own_work is not None
    top_ups = jnp.where(own_work > 0, jnp.maximum(problem.contracts.min_day - own_work, 0), 0)
    paid = by_person(problem, own_work + top_ups)
    return top_ups, jnp.maximum(problem.contracts.guaranteed - paid, 0)


def nights(problem: Problem, first: Array, last: Array) -> tuple[Night, Night]:
    """The last visit of the date before, and the first of the next. first, last: [R]."""

    def across(neighbour: Array, ends: Array) -> Night:
        visit = take(ends, jnp.maximum(neighbour, 0))
        return Night(visit, (neighbour != UNASSIGNED) & problem.is_slot(visit))

    return across(problem.people.previous_day, last), across(problem.people.next_day, first)


def with_rests(
    problem: Problem,
    linked: LinkedRoutes,
    edges: Edges,
    own_end: Array,
    night: Night,
    length: Array,
) -> Edges:
    """With a lag from each route's `own_end` [R] over its night, after a `length` [R]."""
    node, route = positions(linked.route), jnp.maximum(linked.route, 0)
    is_tied = (take(own_end, route) == node) & problem.is_slot(node) & take(night.is_worked, route)
    other = jnp.where(is_tied, take(night.visit, route), node)
    lag = jnp.where(is_tied, take(length, route) + problem.people.rest, NO_LAG)
    return edges._replace(night=(other, lag))
