"""A search's first state, which may stand on what is legal of a caller's candidate."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from wsrp_jax.errors import InputError
from wsrp_jax.kernels.indexing import positions
from wsrp_jax.kernels.tracing import as_one_kernel, usual_promotion
from wsrp_jax.lns import algorithm, checks, scoring
from wsrp_jax.lns.algorithm import State
from wsrp_jax.lns.core.problem import UNASSIGNED, LinkedRoutes, Problem
from wsrp_jax.lns.core.reductions import lookup, take
from wsrp_jax.lns.core.solution import missing, refresh
from wsrp_jax.lns.core.starts import choose_starts, keeps_limits
from wsrp_jax.lns.operators.graft import grafted

Candidate = tuple[ArrayLike, ArrayLike]


def first_state(problem: Problem, start: Candidate | None) -> State:
    checks.check_problem(problem)
    if start is None:
        return algorithm.init(problem)
    if not (isinstance(start, tuple | list) and len(start) == 2):
        raise InputError("start is not (workers, priority); lns.encode makes those of a plan")
    return _init_from(problem, *checks.checked_candidate(problem, *start))


@jax.jit
@usual_promotion
def _init_from(problem: Problem, workers: Array, priority: Array) -> State:
    state = algorithm.standing_on(problem, _legal_part(problem, workers, priority))
    is_out = state.routes.linked.route == UNASSIGNED
    is_pending = (missing(problem, state.routes) > 0) | (
        is_out & problem.is_break(positions(is_out))
    )
    return state._replace(is_pending=is_pending, first_travel=algorithm.init(problem).first_travel)


@as_one_kernel
def _legal_part(problem: Problem, workers: Array, priority: Array) -> LinkedRoutes:
    layout, slots = scoring.laid_out(problem, workers, priority), problem.slots
    given = layout.routes.linked
    max_start = jnp.where(
        problem.is_break(positions(given.next)), given.max_start, layout.max_start
    )
    given = given._replace(max_start=max_start)

    def timed(linked: LinkedRoutes) -> tuple[Any, Array]:
        routes, is_legal = refresh(problem, linked)
        timing, is_timed = choose_starts(problem, routes)
        return (routes, timing), is_legal & is_timed & keeps_limits(problem, routes, timing.starts)

    def piece_by_piece() -> LinkedRoutes:
        everything = jnp.ones_like(given.is_glued)
        return grafted(problem, timed(problem.start)[0], everything, given, everything)[0].linked

    route, requests = given.route[slots], problem.requests
    is_placed = given.route != UNASSIGNED
    price = lookup(problem.assign, positions(route), jnp.maximum(route, 0))
    is_whole = jnp.all(~requests.is_vital | (is_placed == take(is_placed, requests.first)))
    is_legal = timed(given)[1] & is_whole & jnp.all((route == UNASSIGNED) | (price < jnp.inf))
    return lax.cond(is_legal, lambda: given, piece_by_piece)
