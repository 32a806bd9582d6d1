"""Ruin and recreate under simulated annealing."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from wsrp_jax.kernels.draws import subkey, uniform
from wsrp_jax.kernels.indexing import repeat
from wsrp_jax.kernels.tracing import as_one_kernel, brief, usual_promotion
from wsrp_jax.lns.core import by_slot
from wsrp_jax.lns.core.objective import Cost, Solution, evaluate
from wsrp_jax.lns.core.problem import LinkedRoutes, Problem
from wsrp_jax.lns.core.reductions import apart, summed
from wsrp_jax.lns.core.solution import Routes, missing, refresh
from wsrp_jax.lns.core.starts import Timing, choose_starts, keeps_limits
from wsrp_jax.lns.operators.recreate import draw_order, draw_params, recreate
from wsrp_jax.lns.operators.ruin import ruin, taken_out
from wsrp_jax.lns.steering import USUAL_STAGES, Params, Stages
from wsrp_jax.runtime.compiling import expect_a_compile

_URGENCY, _CALM_FROM = 0.02, 0.8
_COLDEST = 1e-30  # so that it has a logarithm
# A round's keys, by what each is for.
_RUIN, _RECREATE, _ACCEPT, _ORDER, _REPAIR_PARAMS = range(5)


class State(NamedTuple):
    """A search between rounds. `objective` is the f(S) of its best plan, which `to_plan` gives."""

    routes: Routes
    timing: Timing
    cost: Cost
    best: Solution
    objective: Array
    first_travel: Array  # the mean cost of a leg in the first plan
    absences: Array  # [N] the rounds that each required slot has spent unplaced
    is_pending: Array  # [N] what every round tries to place, until one is accepted
    identity: Array  # its problem's
    round: Array  # how many have been made
    best_round: Array  # the one that found the best plan

    def __repr__(self) -> str:
        return brief(
            "State", self, objective=self.objective, round=self.round, best_round=self.best_round
        )


class Info(NamedTuple):
    """What happened in a round."""

    objective: Array  # f(S) of the plan that the search now stands on
    candidate: Array  # f(S) of the plan that the round made, and infinite if that broke a rule
    accepted: Array  # bool: the search moved to it
    improved: Array  # bool: it is the best so far
    removed: Array  # how many slots lost their worker to the ruin


class _Candidate(NamedTuple):
    routes: Routes
    timing: Timing
    cost: Cost
    is_legal: Array
    removed: Array


def init(problem: Problem) -> State:
    """The state before any round, which holds the problem's first plan."""
    return _init(problem if problem.own_terms else problem.bare)


@jax.jit
@usual_promotion
def _init(problem: Problem) -> State:
    return standing_on(problem, problem.start)


def standing_on(problem: Problem, linked: LinkedRoutes) -> State:
    """A search that begins with this layout. Its `objective` is infinite if that has no timing."""
    routes, is_legal = refresh(problem, linked)
    timing, is_timed = choose_starts(problem, routes)
    cost = full_cost(problem, routes, timing)
    return State(
        *(routes, timing, cost, _solution(routes, timing, cost)),
        objective=jnp.where(is_legal & is_timed, cost.total, jnp.inf),
        first_travel=_travel(problem, routes),
        absences=jnp.zeros_like(cost.by_node),
        is_pending=jnp.zeros_like(linked.is_glued),
        identity=problem.identity,
        round=jnp.int32(0),
        best_round=jnp.int32(0),
    )


def full_cost(problem: Problem, routes: Routes, timing: Timing) -> Cost:
    """With any terms of a caller's own."""
    cost = evaluate(problem, routes, timing.starts)
    return by_slot.with_own_terms(problem, _solution(routes, timing, cost))


def advance(
    key: Array,
    problem: Problem,
    state: State,
    rounds: ArrayLike,
    cooling: tuple[ArrayLike, ArrayLike],
    params: Params,
    stages: Stages = USUAL_STAGES,
) -> tuple[State, Info]:
    """So many rounds, and what happened in the last. cooling: an offset and an increment.

    The key and the progress of each depend only on the state's own count.
    """
    if stages == USUAL_STAGES and not problem.own_terms:
        return _usual_rounds(key, problem.bare, state, rounds, cooling, params)
    return _steered_rounds(key, problem, state, rounds, cooling, params, stages)


def _rounds(
    key: Array,
    problem: Problem,
    state: State,
    rounds: Array,
    cooling: tuple[Array, Array],
    params: Params,
    stages: Stages | None = None,
) -> tuple[State, Info]:
    expect_a_compile("ruin and recreate")

    def one(_: Array, so_far: tuple[State, Info]) -> tuple[State, Info]:
        state, (offset, increment) = so_far[0], cooling
        keys = apart(tuple(subkey(subkey(key, state.round), jnp.arange(5))))
        progress, is_accepted = offset + increment * state.round, None
        if stages is None:
            candidate = _candidate(keys, problem, state, params, None, None)
        else:
            candidate, is_accepted = _steered(keys, problem, state, progress, params, stages)
        is_best = candidate.is_legal & (candidate.cost.over(state.best.cost) < 0)
        if is_accepted is None:
            is_accepted = is_best | _anneals(
                keys[_ACCEPT], problem, state, candidate, progress, params
            )
        return _after(problem, state, candidate, is_accepted & candidate.is_legal, is_best)

    no = jnp.bool(False)
    nothing = Info(jnp.float32(jnp.inf), jnp.float32(jnp.inf), no, no, jnp.int32(0))
    state, info = repeat(rounds, one, (state, nothing))
    return state, info._replace(objective=state.cost.total)


_usual_rounds = as_one_kernel(_rounds)
_steered_rounds = jax.jit(usual_promotion(_rounds), static_argnames="stages")


def _candidate(
    keys: tuple[Array, ...],
    problem: Problem,
    state: State,
    params: Params,
    is_out: Array | None,
    order: Array | None,
) -> _Candidate:
    """is_out, order: [N] from a caller's stages."""
    before = routes = state.routes
    if is_out is None:
        routes, is_out = ruin(keys[_RUIN], problem, routes, params)
    routes, is_wanted, removed = taken_out(problem, routes, is_out | state.is_pending)

    repair = draw_params(keys[_REPAIR_PARAMS], problem, before, params.blink_rate)
    order = draw_order(keys[_ORDER], problem) if order is None else order
    routes, is_legal = recreate(keys[_RECREATE], problem, before, routes, is_wanted, order, repair)
    timing, is_timed = choose_starts(problem, routes, (before, state.timing))
    is_legal &= is_timed & keeps_limits(problem, routes, timing.starts)
    return _Candidate(routes, timing, evaluate(problem, routes, timing.starts), is_legal, removed)


_candidate_alone = as_one_kernel(_candidate)


def _steered(
    keys: tuple[Array, ...],
    problem: Problem,
    state: State,
    progress: Array,
    params: Params,
    stages: Stages,
) -> tuple[_Candidate, Array | None]:
    """A caller's functions may sort or multiply matrices, so they stay outside the kernel."""
    routes, is_out, order = by_slot.routes_of(problem, current(state)), None, None
    if stages.ruin:
        is_out = by_slot.as_a_ruin(problem, stages.ruin(keys[_RUIN], problem, routes))
    if stages.order:
        order = by_slot.as_an_order(problem, stages.order(keys[_ORDER], problem, routes))
    made = _candidate_alone(keys, problem.bare, state, params, is_out, order)
    made = made._replace(cost=by_slot.with_own_terms(problem, _solution(*made[:3])))
    if not stages.accept:
        return made, None
    verdict = stages.accept(keys[_ACCEPT], made.cost.total, state.cost.total, progress)
    return made, by_slot.returned(verdict, (), "accept", "a boolean", jnp.bool)


def _anneals(
    key: Array, problem: Problem, state: State, made: _Candidate, progress: Array, params: Params
) -> Array:
    """Whether to move to the candidate."""
    temperature = _temperature(problem, state, progress, params)
    allowance = -temperature * jnp.log1p(-uniform(key, 0))
    # A slot that stays unplaced grows urgent, until it is worth unplacing an easier one for it.
    was_missing, is_missing = (missing(problem, each) for each in (state.routes, made.routes))
    urgency = _URGENCY * temperature * jnp.maximum(1 - progress / _CALM_FROM, 0)
    allowance += urgency * summed(state.absences * (was_missing - is_missing))
    return made.cost.smoothly_over(state.cost) <= allowance


def _temperature(problem: Problem, state: State, progress: Array, params: Params) -> Array:
    """The first goes by the first plan's legs, which may be many times those of a good plan."""
    saved = jnp.maximum(state.first_travel - _travel(problem, state.routes), 0)
    first = jnp.maximum(problem.initial_temperature - 2 * saved, problem.initial_temperature / 10)
    cooled = jnp.exp(progress * jnp.log(jnp.maximum(params.final_temperature, _COLDEST)))
    return params.temperature * first * cooled


def _after(
    problem: Problem, state: State, made: _Candidate, is_accepted: Array, is_best: Array
) -> tuple[State, Info]:
    absences, count = state.absences + missing(problem, state.routes), state.round + 1

    def moved(state: State) -> State:
        state = state._replace(is_pending=jnp.zeros_like(state.is_pending))
        return state._replace(routes=made.routes, timing=made.timing, cost=made.cost)

    def bettered(state: State) -> State:
        return state._replace(best=_solution(*made[:3]), objective=total, best_round=count)

    total = jnp.where(made.is_legal, made.cost.total, jnp.inf)
    state = lax.cond(is_best, bettered, lambda same: same, state)
    state = lax.cond(is_accepted, moved, lambda same: same, state)
    info = Info(total, total, is_accepted, is_best, made.removed)
    return state._replace(absences=absences, round=count), info


def current(state: State) -> Solution:
    """The plan that the search stands on, which need not be its best."""
    return _solution(state.routes, state.timing, state.cost)


def _solution(routes: Routes, timing: Timing, cost: Cost) -> Solution:
    return Solution(routes.linked.route, routes.linked.next, routes.arc_time, timing.starts, cost)


def _travel(problem: Problem, routes: Routes) -> Array:
    return summed(routes.leg_cost[problem.slots]) / jnp.maximum(problem.movable, 1)
