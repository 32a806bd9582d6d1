"""Ruin and recreate under simulated annealing."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from wsrp_jax.kernels.draws import subkey, uniform
from wsrp_jax.kernels.indexing import positions, repeat
from wsrp_jax.kernels.tracing import brief, usual_promotion
from wsrp_jax.lns.core import reductions
from wsrp_jax.lns.core.objective import Cost, evaluate
from wsrp_jax.lns.core.problem import Problem, Table
from wsrp_jax.lns.core.reductions import take
from wsrp_jax.lns.core.route_limits import limits_on
from wsrp_jax.lns.core.solution import Routes, end_visits, missing, refresh, without
from wsrp_jax.lns.core.starts import choose_starts
from wsrp_jax.lns.core.worker_terms import days_to_spare
from wsrp_jax.lns.operators.recreate import draw_order, draw_params, recreate
from wsrp_jax.lns.operators.ruin import cut_strings, trade_tails
from wsrp_jax.runtime.compiling import expect_a_compile

_SHARE_OF_TRADES = 0.2
_FINAL_TEMPERATURE = 0.03  # as a share of the first temperature
_SWEEPS_AFTER_A_TRADE = 48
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
    cost: Cost
    best: Solution
    objective: Array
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
    routes, is_legal = refresh(problem, problem.start, len(problem.start.next))
    starts = choose_starts(problem, routes, is_legal)
    cost = evaluate(problem, routes, starts)
    best = _solution(routes, starts, cost)
    objective = jnp.where(is_legal, cost.total, jnp.inf)
    counts = jnp.zeros(2, jnp.int32)
    return State(routes, cost, best, objective, jnp.zeros_like(cost.by_node), *counts)


@jax.jit
@usual_promotion
def step(key: Array, problem: Problem, state: State, progress: ArrayLike) -> State:
    """One round. The temperature falls as `progress` goes from 0 to 1."""
    expect_a_compile("ruin and recreate")
    params_key, ruin_key, order_key, insertion_key, own_key = subkey(key, jnp.arange(5))
    node, requests = positions(state.routes.arc_time), problem.requests
    is_trade = uniform(own_key, 0) < _SHARE_OF_TRADES

    linked, is_out = lax.cond(is_trade, trade_tails, cut_strings, ruin_key, problem, state.routes)
    linked, is_out = without(problem, linked, _whole_requests(problem, is_out))
    is_wanted = is_out & (requests.first == node) & (requests.size > 0)
    # A trade may close a circle of links, round which the starts would climb for ever.
    sweeps = jnp.where(is_trade, _SWEEPS_AFTER_A_TRADE, len(node))
    routes, is_legal = refresh(problem, linked, sweeps)
    priorities = reductions.ranked(draw_order(order_key, problem), is_wanted & is_legal)
    params = draw_params(params_key, problem, state.routes)
    routes = recreate(insertion_key, problem, routes, priorities, params)
    if problem.features.rests:  # An insertion pushes no start across a night.
        routes, is_legal = refresh(problem, routes.linked, jnp.where(is_legal, len(node), 0))

    starts = choose_starts(problem, routes, is_legal)
    cost = evaluate(problem, routes, starts)
    temperature = problem.initial_temperature * _FINAL_TEMPERATURE ** jnp.float32(progress)
    allowance = -temperature * jnp.log1p(-uniform(own_key, 1))
    is_best = cost.over(state.best.cost) < 0
    # A slot that stays unplaced grows urgent, until it is worth unplacing an easier one for it.
    was_missing, is_missing = (missing(problem, each) for each in (state.routes, routes))
    urgency = _URGENCY * temperature * jnp.maximum(1 - progress / _CALM_FROM, 0)
    allowance += urgency * jnp.sum(state.absences * (was_missing - is_missing))
    for limit in limits_on(problem, routes):
        is_legal &= ~limit.is_broken(starts)
    if problem.features.has("max_days"):
        is_worked = problem.is_slot(end_visits(problem, routes.linked)[0])
        is_legal &= jnp.all(days_to_spare(problem, is_worked) >= 0)
    is_kept = is_legal & (is_best | (cost.smoothly_over(state.cost) <= allowance))

    def kept() -> State:
        solution = _solution(routes, starts, cost)
        best = jax.tree.map(lambda new, old: jnp.where(is_best, new, old), solution, state.best)
        best_round = jnp.where(is_best, state.round + 1, state.best_round)
        return state._replace(
            routes=routes, cost=cost, best=best, objective=best.cost.total, best_round=best_round
        )

    state = lax.cond(is_kept, kept, lambda: state)
    return state._replace(absences=state.absences + was_missing, round=state.round + 1)


@usual_promotion
def run(key: Array, problem: Problem, state: State, rounds: ArrayLike) -> State:
    """So many steps in one compiled loop, from the first temperature to the last."""
    increment = 1 / jnp.float32(jnp.maximum(rounds, 1))
    return advance(key, problem, state, jnp.int32(rounds), -increment * state.round, increment)


@jax.jit
@usual_promotion
def advance(
    key: Array, problem: Problem, state: State, rounds: Array, offset: Array, increment: Array
) -> State:
    """So many steps. The key and the progress of each depend only on the state's own count."""

    def one(_: Array, state: State) -> State:
        return step(subkey(key, state.round), problem, state, offset + increment * state.round)

    return repeat(rounds, one, state)


@jax.jit
@usual_promotion
def current(problem: Problem, state: State) -> Solution:
    """The plan that the search stands on, which need not be its best."""
    return _solution(state.routes, choose_starts(problem, state.routes, jnp.bool(True)), state.cost)


def _solution(routes: Routes, starts: Array, cost: Cost) -> Solution:
    return Solution(routes.linked.route, routes.linked.next, routes.arc_time, starts, cost)


def _whole_requests(problem: Problem, is_in: Array) -> Array:
    """[N] with every node whose request has one that is in [N]."""
    if not problem.lags.other.size and not problem.features.optional:
        return is_in
    first, node = problem.requests.first, positions(is_in)
    size = take(problem.requests.size, first)

    def look(offset: Array, is_any: Array) -> Array:
        return is_any | take(is_in, jnp.where(offset < size, first + offset, node))

    return lax.fori_loop(jnp.int32(0), problem.largest_request, look, is_in)
