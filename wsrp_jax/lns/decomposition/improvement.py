"""Improving a week's plan: rounds of ruin and recreate on a subproblem, and retiming the whole."""

from collections.abc import Iterable
from dataclasses import replace

import jax
import numpy as np

from wsrp_jax.kernels.draws import seed_key
from wsrp_jax.lns.algorithm import current
from wsrp_jax.lns.build.flat_horizon import FlatHorizon
from wsrp_jax.lns.build.make_problem import begin, plan_of
from wsrp_jax.lns.build.numbering import Shape
from wsrp_jax.lns.chains import advanced, first_state
from wsrp_jax.lns.decomposition.master_solution import MasterSolution, Subproblem
from wsrp_jax.lns.timing_lp import TimedRoutes, best_starts
from wsrp_jax.model.plan import Plan

SETTLING_FROM = 0.85  # the progress after which a subproblem gives its best plan, polished

_MOST_SLOTS = 2500  # Its tables grow as the square.


def improved(
    horizon: FlatHorizon,
    sub: Subproblem,
    seed: int,
    initial_temperature: np.float32,
    progress: float,
    chunks: Iterable[int],
) -> Plan | None:
    """chunks: of rounds. None if the subproblem's plan breaks a limit of the search's."""
    first = begin(sub.day, horizon.commitments, sub.context)
    first.lay(sub.plan)
    first.builder.loosen()
    host = replace(first.finished(), initial_temperature=initial_temperature)
    problem, key = jax.device_put(host), seed_key(seed)
    state = first_state(problem)
    is_legal = bool(state.objective < np.inf)
    for rounds in chunks:
        if is_legal:
            state = advanced(key, problem, state, rounds, progress)
    if not is_legal:
        return None
    is_early = progress < SETTLING_FROM
    solution = jax.device_get(current(state) if is_early else state.best)
    starts = solution.start if is_early else best_starts(host, TimedRoutes(*solution[:4]))
    return plan_of(sub.day, host, solution.route, starts)


def retimed(master: MasterSolution, same_series: int) -> tuple[Subproblem, Plan] | None:
    """As `put` takes them. None if the week is too large, or has no series that can move."""
    horizon = master.horizon
    if not same_series or len(horizon.day.slots) > _MOST_SLOTS:
        return None
    routes = range(len(horizon.day.workers))
    whole = master.take(routes, master.visits, Shape(same_series=same_series))
    first = begin(whole.day, horizon.commitments, whole.context)
    first.lay(whole.plan)
    problem, linked = first.builder.problem, first.builder.linked
    found = TimedRoutes(linked.route, linked.next, *first.builder.arcs_and_starts())
    return whole, plan_of(whole.day, problem, linked.route, best_starts(problem, found))
