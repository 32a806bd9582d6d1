"""Ruin and recreate under simulated annealing."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from wsrp_jax.kernels.draws import subkey, uniform
from wsrp_jax.kernels.indexing import positions, take
from wsrp_jax.kernels.promotion import usual_promotion
from wsrp_jax.lns import lanes
from wsrp_jax.lns.costs import Bill, choose_starts, clashes_afar, make_bill
from wsrp_jax.lns.problem import Problem
from wsrp_jax.lns.recreate import draw_mood, draw_order, recreate
from wsrp_jax.lns.routes import Routes, refresh, without
from wsrp_jax.lns.ruin import cut_strings, trade_tails

_SHARE_OF_TRADES = 0.15
_COLDEST = 0.03  # as a share of the first temperature
_SWEEPS_AFTER_A_TRADE = 48


class Found(NamedTuple):
    """A plan, by node."""

    route: Array  # [N]
    start: Array  # [N] ticks
    bill: Bill


class State(NamedTuple):
    """A search between rounds. `objective` is the f(S) of its best plan, which `to_plan` gives."""

    routes: Routes
    bill: Bill
    best: Found
    objective: Array
    round: Array


@jax.jit
@usual_promotion
def init(problem: Problem) -> State:
    """The state before any round, which holds the problem's first plan."""
    routes, is_legal = refresh(problem, problem.start, len(problem.start.next))
    starts = choose_starts(problem, routes, is_legal)
    bill = make_bill(problem, routes, starts)
    best = Found(routes.layout.route, starts, bill)
    objective = jnp.where(is_legal, bill.total, jnp.inf)
    return State(routes, bill, best, objective, jnp.int32(0))


@jax.jit
@usual_promotion
def step(key: Array, problem: Problem, state: State, progress: ArrayLike) -> State:
    """One round. The temperature falls as `progress` goes from 0 to 1."""
    mood_key, ruin_key, order_key, insertion_key, own_key = subkey(key, jnp.arange(5))
    node, bundles = positions(state.routes.stride), problem.bundles
    is_trade = uniform(own_key, 0) < _SHARE_OF_TRADES

    layout, is_out = lax.cond(is_trade, trade_tails, cut_strings, ruin_key, problem, state.routes)
    layout, is_out = without(problem, layout, _whole_bundles(problem, is_out))
    is_wanted = is_out & (bundles.first == node) & (bundles.size > 0)
    # A trade may close a circle of links, round which the starts would climb for ever.
    sweeps = jnp.where(is_trade, _SWEEPS_AFTER_A_TRADE, len(node))
    routes, is_legal = refresh(problem, layout, sweeps)
    tickets = lanes.ranked(draw_order(order_key, problem), is_wanted & is_legal)
    mood = draw_mood(mood_key, problem, state.routes)
    routes = recreate(insertion_key, problem, routes, tickets, mood)

    starts = choose_starts(problem, routes, is_legal)
    bill = make_bill(problem, routes, starts)
    temperature = problem.heat * _COLDEST ** jnp.float32(progress)
    allowance = -temperature * jnp.log1p(-uniform(own_key, 1))
    is_best = bill.over(state.best.bill) < 0
    is_kept = is_legal & (is_best | (bill.smoothly_over(state.bill) <= allowance))
    if problem.features.shortcuts:
        is_kept &= ~clashes_afar(problem, routes, starts, is_kept)

    def kept() -> State:
        found = Found(routes.layout.route, starts, bill)
        best = jax.tree.map(lambda new, old: jnp.where(is_best, new, old), found, state.best)
        return State(routes, bill, best, best.bill.total, state.round)

    return lax.cond(is_kept, kept, lambda: state)._replace(round=state.round + 1)


@jax.jit
@usual_promotion
def run(
    key: Array, problem: Problem, state: State, rounds: ArrayLike, start: ArrayLike = 0.0, pace: ArrayLike | None = None
) -> State:
    """`rounds` steps in one loop."""
    pace = (1 - start) / jnp.maximum(rounds, 1) if pace is None else pace

    def one(index: Array, state: State) -> State:
        return step(subkey(key, state.round), problem, state, start + pace * index)

    return lax.fori_loop(jnp.int32(0), jnp.int32(rounds), one, state)


def _whole_bundles(problem: Problem, is_in: Array) -> Array:
    """[N] with every node whose bundle has one that is in [N]."""
    if not problem.ties.other.size and not problem.features.optional:
        return is_in
    first, node = problem.bundles.first, positions(is_in)
    size = take(problem.bundles.size, first)

    def look(offset: Array, is_any: Array) -> Array:
        return is_any | take(is_in, jnp.where(offset < size, first + offset, node))

    return lax.fori_loop(jnp.int32(0), problem.largest_bundle, look, is_in)
