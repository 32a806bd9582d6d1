"""The terms that span one person's routes: their hours, days, pay and share of all work."""

import jax.numpy as jnp
from jax import Array

from wsrp_jax.kernels.indexing import positions
from wsrp_jax.lns.core.problem import UNASSIGNED, Problem, Table
from wsrp_jax.lns.core.reductions import take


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


def added_guaranteed_pay(problem: Problem, own_work: Array | None, work: Array) -> Array:
    """[R] for giving each route that work. It is negative where that is paid for already."""
    top_ups, short = _unworked(problem, own_work)
    added = jnp.maximum(problem.contracts.min_day - work - jnp.asarray(own_work), 0) - top_ups
    return problem.contracts.pay_rate * (added - jnp.minimum(short, work + added))


def _unworked(problem: Problem, own_work: Array | None) -> tuple[Array, Array]:
    """[R] each route's top-up, and what its person then lacks of their guarantee."""
    assert own_work is not None
    top_ups = jnp.where(own_work > 0, jnp.maximum(problem.contracts.min_day - own_work, 0), 0)
    paid = by_person(problem, own_work + top_ups)
    return top_ups, jnp.maximum(problem.contracts.guaranteed - paid, 0)
