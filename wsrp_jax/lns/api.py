"""The search's public functions, which check their arguments. All but plans' work under `vmap`."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from wsrp_jax.errors import InputError
from wsrp_jax.kernels.tracing import as_one_kernel, usual_promotion
from wsrp_jax.lns import algorithm, checks, memetic, scoring
from wsrp_jax.lns.algorithm import Info, State
from wsrp_jax.lns.build.flat_horizon import FlatHorizon
from wsrp_jax.lns.build.make_problem import plan_of
from wsrp_jax.lns.core import by_slot
from wsrp_jax.lns.core.problem import Problem
from wsrp_jax.lns.scoring import Evaluation
from wsrp_jax.lns.starting import Candidate, first_state
from wsrp_jax.lns.steering import USUAL_PARAMS, Params
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import in_elapsed_minutes
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan

Stage = Any


def evaluate(problem: Problem, workers: ArrayLike, priority: ArrayLike) -> Evaluation:
    """Score a candidate as it is. Each worker makes their slots in rising `priority`.

    Both are [T], and a worker of -1 leaves the slot empty. Under a trace, a worker who is out of
    range gives NaN.
    """
    return scoring.evaluate(problem, *checks.checked_candidate(problem, workers, priority))


def encode(day: Instance, problem: Problem, plan: Plan) -> tuple[Array, Array]:
    """A plan as (workers, priority), both [T]. A slot's priority is its start."""
    checks.check_day(day, problem)
    horizon, plan = in_elapsed_minutes(day, plan)
    starts = [horizon.midnight_of(v.date) + plan.starts.get(v.id, v.start) for v in horizon.slots]
    workers, priority = checks.checked_candidate(problem, plan.to_genes(horizon), starts)
    return jnp.asarray(workers), jnp.asarray(priority)


def decode(day: Instance, problem: Problem, workers: ArrayLike, priority: ArrayLike) -> Plan:
    """The plan that `evaluate` prices for one candidate, with its starts and breaks."""
    checks.check_day(day, problem)
    layout = _laid_out(problem, *checks.checked_candidate(problem, workers, priority))
    if not layout.has_timing:
        raise InputError(
            "this candidate has no timing, since its routes and links make a circle, or it needs a "
            "leg that has no route; decode one whose objective is finite"
        )
    return _plan(day, problem, layout.routes.linked.route, layout.starts)


def init(problem: Problem, start: Candidate | None = None) -> State:
    """The state before any round. It stands on the problem's first plan, or on `start`.

    That is (workers, priority), less what is not legal of it, which the first round tries again.
    """
    return first_state(problem, start)


def step(
    key: Array,
    problem: Problem,
    state: State,
    progress: ArrayLike,
    params: Params = USUAL_PARAMS,
    *,
    ruin: Stage = None,
    order: Stage = None,
    accept: Stage = None,
) -> State:
    """One round. The temperature falls as `progress` goes from 0 to 1.

    Its draws come from the key and the round's number together, so one key serves a whole run.
    `ruin(key, problem, routes)` gives a mask [T] of the slots to take out or to try again, and
    `order(key, problem, routes)` numbers [T] of which the greatest is put back first.
    `accept(key, candidate, current, progress)` says whether to move, from two values of f(S).
    """
    stages = {"ruin": ruin, "order": order, "accept": accept}
    return step_with_info(key, problem, state, progress, params, **stages)[0]


def step_with_info(
    key: Array,
    problem: Problem,
    state: State,
    progress: ArrayLike,
    params: Params = USUAL_PARAMS,
    *,
    ruin: Stage = None,
    order: Stage = None,
    accept: Stage = None,
) -> tuple[State, Info]:
    """`step`, and what happened in it."""
    steering = checks.checked_step(key, problem, state, State, params, ruin, order, accept)
    cooling = checks.checked_progress(progress), np.float32(0)
    return algorithm.advance(key, problem, state, np.int32(1), cooling, *steering)


@usual_promotion
def run(
    key: Array,
    problem: Problem,
    state: State,
    rounds: ArrayLike,
    params: Params = USUAL_PARAMS,
    *,
    ruin: Stage = None,
    order: Stage = None,
    accept: Stage = None,
) -> State:
    """So many steps in one compiled loop, from the first temperature to the last."""
    steering = checks.checked_step(key, problem, state, State, params, ruin, order, accept)
    rounds = checks.checked_count("rounds", rounds)
    increment = 1 / jnp.float32(jnp.maximum(rounds, 1))
    cooling = -increment * state.round, increment
    return algorithm.advance(key, problem, state, rounds, cooling, *steering)[0]


def routes(problem: Problem, state: State) -> by_slot.Routes:
    """The plan that the search stands on, as `ruin` and `order` are given it."""
    checks.check_state(problem, state, State)
    return _routes_of(problem, algorithm.current(state))


def to_plan(day: Instance, problem: Problem, state: Any) -> Plan:
    """The best plan of one search, or one memetic run, on this day or week."""
    checks.check_day(day, problem)
    checks.check_state(problem, state, State, memetic.State)
    return _plan(day, problem, state.best.route, state.best.start)


def _plan(day: Instance, problem: Problem, route: ArrayLike, start: ArrayLike) -> Plan:
    """route, start: [N]."""
    horizon = FlatHorizon(day, Commitments())
    return horizon.as_given(plan_of(horizon.day, problem, route, start))


_routes_of = jax.jit(usual_promotion(by_slot.routes_of))
_laid_out = as_one_kernel(scoring.laid_out)
