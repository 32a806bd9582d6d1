"""Ruin and recreate under simulated annealing."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from wsrp_jax.kernels.draws import subkey, uniform
from wsrp_jax.kernels.indexing import repeat
from wsrp_jax.kernels.tracing import as_one_kernel, brief, usual_promotion
from wsrp_jax.lns.core.objective import Cost, evaluate
from wsrp_jax.lns.core.problem import Problem, Table
from wsrp_jax.lns.core.propagation import end_visits
from wsrp_jax.lns.core.reductions import apart, summed
from wsrp_jax.lns.core.route_limits import limits_on
from wsrp_jax.lns.core.solution import Routes, missing, refresh
from wsrp_jax.lns.core.starts import Timing, choose_starts
from wsrp_jax.lns.core.worker_terms import days_to_spare
from wsrp_jax.lns.operators.recreate import recreate
from wsrp_jax.lns.operators.ruin import ruin
from wsrp_jax.runtime.compiling import expect_a_compile

_FINAL_TEMPERATURE = 0.03  # as a share of the first temperature
_URGENCY, _CALM_FROM = 0.02, 0.8


class Solution(NamedTuple):
    """A plan, by node."""

    route: Table  # [N]
    next: Table  # [N]
    arc_time: Table  # [N] ticks
    start: Table  # [N] ticks
    cost: Cost


class State(NamedTuple):
    """A search between rounds. `objective` is the f(S) of its best plan, which `to_plan` gives."""

    routes: Routes
    timing: Timing
    cost: Cost
    best: Solution
    objective: Array
    first_travel: Array  # the mean cost of a leg in the first plan
    absences: Array  # [N] the rounds that each required slot has spent unplaced
    round: Array  # how many have been made
    best_round: Array  # the one that found the best plan

    def __repr__(self) -> str:
        return brief(
            "State", self, objective=self.objective, round=self.round, best_round=self.best_round
        )


@jax.jit
@usual_promotion
def init(problem: Problem) -> State:
    """The state before any round, which holds the problem's first plan."""
    routes, is_legal = refresh(problem, problem.start)
    timing, is_timed = choose_starts(problem, routes)
    cost = evaluate(problem, routes, timing.starts)
    best, travel = _solution(routes, timing, cost), _travel(problem, routes)
    objective = jnp.where(is_legal & is_timed, cost.total, jnp.inf)
    counts = jnp.zeros_like(cost.by_node), jnp.int32(0), jnp.int32(0)
    return State(routes, timing, cost, best, objective, travel, *counts)


@as_one_kernel
def step(key: Array, problem: Problem, state: State, progress: ArrayLike) -> State:
    """One round. The temperature falls as `progress` goes from 0 to 1."""
    return _round(key, problem, state, progress)


def _round(key: Array, problem: Problem, state: State, progress: ArrayLike) -> State:
    expect_a_compile("ruin and recreate")
    ruin_key, recreate_key, own_key = apart(tuple(subkey(key, jnp.arange(3))))
    ruined = ruin(ruin_key, problem, state.routes)
    routes, is_legal = recreate(recreate_key, problem, state.routes, *ruined)
    timing, is_timed = choose_starts(problem, routes, (state.routes, state.timing))
    cost = evaluate(problem, routes, timing.starts)
    for limit in limits_on(problem, routes):
        is_legal &= ~limit.is_broken(timing.starts)
    if problem.features.has("max_days"):
        is_worked = problem.is_slot(end_visits(problem, routes.linked)[0])
        is_legal &= jnp.all(days_to_spare(problem, is_worked) >= 0)

    temperature = _temperature(problem, state, progress)
    allowance = -temperature * jnp.log1p(-uniform(own_key, 0))
    # A slot that stays unplaced grows urgent, until it is worth unplacing an easier one for it.
    was_missing, is_missing = (missing(problem, each) for each in (state.routes, routes))
    urgency = _URGENCY * temperature * jnp.maximum(1 - progress / _CALM_FROM, 0)
    allowance += urgency * summed(state.absences * (was_missing - is_missing))
    is_best = cost.over(state.best.cost) < 0
    is_kept = is_legal & is_timed & (is_best | (cost.smoothly_over(state.cost) <= allowance))

    def kept() -> State:
        best = jax.tree.map(
            partial(jnp.where, is_best), _solution(routes, timing, cost), state.best
        )
        best_round = jnp.where(is_best, state.round + 1, state.best_round)
        moved = state._replace(routes=routes, timing=timing, cost=cost)
        return moved._replace(best=best, objective=best.cost.total, best_round=best_round)

    state = lax.cond(is_kept, kept, lambda: state)
    return state._replace(absences=state.absences + was_missing, round=state.round + 1)


def _temperature(problem: Problem, state: State, progress: ArrayLike) -> Array:
    """The first goes by the first plan's legs, which may be many times those of a good plan."""
    saved = jnp.maximum(state.first_travel - _travel(problem, state.routes), 0)
    first = problem.initial_temperature
    return jnp.maximum(first - 2 * saved, first / 10) * _FINAL_TEMPERATURE ** jnp.float32(progress)


@usual_promotion
def run(key: Array, problem: Problem, state: State, rounds: ArrayLike) -> State:
    """So many steps in one compiled loop, from the first temperature to the last."""
    increment = 1 / jnp.float32(jnp.maximum(rounds, 1))
    return advance(key, problem, state, jnp.int32(rounds), -increment * state.round, increment)


@as_one_kernel
def advance(
    key: Array, problem: Problem, state: State, rounds: Array, offset: Array, increment: Array
) -> State:
    """So many steps. The key and the progress of each depend only on the state's own count."""

    def one(_: Array, state: State) -> State:
        return _round(subkey(key, state.round), problem, state, offset + increment * state.round)

    return repeat(rounds, one, state)


def current(state: State) -> Solution:
    """The plan that the search stands on, which need not be its best."""
    return _solution(state.routes, state.timing, state.cost)


def _solution(routes: Routes, timing: Timing, cost: Cost) -> Solution:
    return Solution(routes.linked.route, routes.linked.next, routes.arc_time, timing.starts, cost)


def _travel(problem: Problem, routes: Routes) -> Array:
    return summed(routes.leg_cost[problem.slots]) / jnp.maximum(problem.movable, 1)
