"""Ruin and recreate under simulated annealing."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from wsrp_jax.kernels.draws import subkey, uniform
from wsrp_jax.kernels.indexing import positions, repeat
from wsrp_jax.kernels.promotion import usual_promotion
from wsrp_jax.lns.core import reductions as lanes
from wsrp_jax.lns.core.objective import Bill, choose_starts, clashes_afar, make_bill, spans
from wsrp_jax.lns.core.problem import NO_ROUTE, Problem, Table
from wsrp_jax.lns.core.reductions import take
from wsrp_jax.lns.core.solution import Routes, refresh, without
from wsrp_jax.lns.operators.recreate import draw_mood, draw_order, recreate
from wsrp_jax.lns.operators.ruin import cut_strings, trade_tails

_SHARE_OF_TRADES = 0.2
_COLDEST = 0.03  # as a share of the first temperature
_SWEEPS_AFTER_A_TRADE = 48
_URGENCY, _CALM_FROM = 0.02, 0.8


class Found(NamedTuple):
    """A plan, by node."""

    route: Table  # [N]
    next: Table  # [N]
    stride: Table  # [N] ticks
    start: Table  # [N] ticks
    bill: Bill


class State(NamedTuple):
    """A search between rounds. `objective` is the f(S) of its best plan, which `to_plan` gives."""

    routes: Routes
    bill: Bill
    best: Found
    objective: Array
    absences: Array  # [N] the rounds that each required slot has spent unplaced
    round: Array  # how many have been made
    best_round: Array  # the one that found the best plan


@jax.jit
@usual_promotion
def init(problem: Problem) -> State:
    """The state before any round, which holds the problem's first plan."""
    routes, is_legal = refresh(problem, problem.start, len(problem.start.next))
    starts = choose_starts(problem, routes, is_legal)
    if problem.features.shortcuts and problem.features.delays:
        starts = jnp.where(clashes_afar(problem, routes, starts, is_legal), routes.earliest, starts)
    bill = make_bill(problem, routes, starts)
    best = _found(routes, starts, bill)
    objective = jnp.where(is_legal, bill.total, jnp.inf)
    return State(
        routes, bill, best, objective, jnp.zeros_like(bill.by_node), *jnp.zeros(2, jnp.int32)
    )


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
    if problem.features.rests:  # An insertion pushes no start across a night.
        routes, is_legal = refresh(problem, routes.layout, jnp.where(is_legal, len(node), 0))

    starts = choose_starts(problem, routes, is_legal)
    bill = make_bill(problem, routes, starts)
    temperature = problem.heat * _COLDEST ** jnp.float32(progress)
    allowance = -temperature * jnp.log1p(-uniform(own_key, 1))
    is_best = bill.over(state.best.bill) < 0
    # A slot that stays unplaced grows urgent, until it is worth unplacing an easier one for it.
    was_missing, is_missing = (_missing(problem, each) for each in (state.routes, routes))
    urgency = _URGENCY * temperature * jnp.maximum(1 - progress / _CALM_FROM, 0)
    allowance += urgency * jnp.sum(state.absences * (was_missing - is_missing))
    if problem.features.spans:
        is_legal &= jnp.all(spans(problem, routes, starts) <= problem.contracts.span)
    is_kept = is_legal & (is_best | (bill.smoothly_over(state.bill) <= allowance))
    if problem.features.shortcuts:
        is_kept &= ~clashes_afar(problem, routes, starts, is_kept)

    def kept() -> State:
        found = _found(routes, starts, bill)
        best = jax.tree.map(lambda new, old: jnp.where(is_best, new, old), found, state.best)
        best_round = jnp.where(is_best, state.round + 1, state.best_round)
        return state._replace(
            routes=routes, bill=bill, best=best, objective=best.bill.total, best_round=best_round
        )

    state = lax.cond(is_kept, kept, lambda: state)
    return state._replace(absences=state.absences + was_missing, round=state.round + 1)


@usual_promotion
def run(key: Array, problem: Problem, state: State, rounds: ArrayLike) -> State:
    """So many steps in one compiled loop, from the first temperature to the last."""
    pace = 1 / jnp.float32(jnp.maximum(rounds, 1))
    return advance(key, problem, state, jnp.int32(rounds), -pace * state.round, pace)


@jax.jit
@usual_promotion
def advance(
    key: Array, problem: Problem, state: State, rounds: Array, offset: Array, pace: Array
) -> State:
    """So many steps. The key and the progress of each depend only on the state's own count."""

    def one(_: Array, state: State) -> State:
        return step(subkey(key, state.round), problem, state, offset + pace * state.round)

    return repeat(rounds, one, state)


@jax.jit
@usual_promotion
def current(problem: Problem, state: State) -> Found:
    """The plan that the search stands on, which need not be its best."""
    return _found(state.routes, choose_starts(problem, state.routes, jnp.bool(True)), state.bill)


def _found(routes: Routes, starts: Array, bill: Bill) -> Found:
    return Found(routes.layout.route, routes.layout.next, routes.stride, starts, bill)


def _missing(problem: Problem, routes: Routes) -> Array:
    """[N] 1 for each slot that may not be skipped and is on no route."""
    is_required = (problem.bundles.absent >= problem.bundles.empty) & (problem.bundles.empty > 0)
    return jnp.float32(is_required & (routes.layout.route == NO_ROUTE))


def _whole_bundles(problem: Problem, is_in: Array) -> Array:
    """[N] with every node whose bundle has one that is in [N]."""
    if not problem.ties.other.size and not problem.features.optional:
        return is_in
    first, node = problem.bundles.first, positions(is_in)
    size = take(problem.bundles.size, first)

    def look(offset: Array, is_any: Array) -> Array:
        return is_any | take(is_in, jnp.where(offset < size, first + offset, node))

    return lax.fori_loop(jnp.int32(0), problem.largest_bundle, look, is_in)
