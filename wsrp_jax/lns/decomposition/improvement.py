"""Some rounds of ruin and recreate on one subproblem."""

from collections.abc import Iterable
from dataclasses import replace

import jax
import numpy as np

from wsrp_jax.kernels.draws import seed_key
from wsrp_jax.lns.algorithm import current
from wsrp_jax.lns.build.flat_horizon import FlatHorizon
from wsrp_jax.lns.build.make_problem import begin
from wsrp_jax.lns.decode import plan_of
from wsrp_jax.lns.decomposition.master_solution import Subproblem
from wsrp_jax.lns.driver.chain import advanced, first_state
from wsrp_jax.lns.driver.timing_lp import TimedRoutes, best_starts
from wsrp_jax.model.plan import Plan

SETTLING_FROM = 0.85  # the progress after which a subproblem gives its best plan, polished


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
    solution = jax.device_get(current(problem, state) if is_early else state.best)
    starts = solution.start if is_early else best_starts(host, TimedRoutes(*solution[:4]))
    return plan_of(sub.day, host, solution.route, starts)
