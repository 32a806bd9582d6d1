"""Solving a flow model with HiGHS."""

import time
from typing import Any, NamedTuple

import highspy
import numpy as np

from wsrp_jax.exact.bound import Arcs
from wsrp_jax.exact.costs import Assignment
from wsrp_jax.exact.flow_model import FlowModel
from wsrp_jax.exact.incumbent import CLOSE_ENOUGH, SharedIncumbent
from wsrp_jax.exact.subproblem import Subproblem

_TOLERANCE = 1e-6  # HiGHS takes objectives this close for equal, however small they are
_FINISHED = highspy.HighsModelStatus.kOptimal
_CUT_SHORT = (highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kInterrupt)


class FlowAnswer(NamedTuple):
    is_finished: bool
    bound: float  # on every legal assignment that uses only these arcs


def solve_flow(
    best: SharedIncumbent, sub: Subproblem, arcs: Arcs, start: Assignment, seconds: float, seed: int
) -> FlowAnswer:
    """Offer the incumbent the best assignments that these arcs and those of `start` allow."""
    model, deadline = FlowModel(sub, arcs, start), time.perf_counter() + seconds
    bound = -np.inf
    while True:
        best.checkpoint()
        program, is_relaxation = model.program(best.clashing_paths.copy())
        left = min(deadline - time.perf_counter(), best.budget.seconds_left)
        solver = _solver(best, model, left, seed)
        solver.passModel(program)
        opening = highspy.HighsSolution()
        opening.col_value = model.start_values()
        solver.setSolution(opening)
        solver.run()

        status, solution = solver.getModelStatus(), solver.getSolution()
        if is_relaxation and status in (_FINISHED, *_CUT_SHORT):
            bound = max(bound, solver.getInfo().mip_dual_bound - _TOLERANCE)
        if not solution.value_valid:
            return FlowAnswer(False, bound)
        assignment, clashing = model.assignment(solution.col_value)
        best.offer(assignment)
        new_cuts = [path for path in clashing if path not in best.clashing_paths]
        best.clashing_paths += new_cuts
        if status != _FINISHED or not new_cuts:
            return FlowAnswer(status == _FINISHED, bound)


def _solver(best: SharedIncumbent, model: FlowModel, seconds: float, seed: int) -> highspy.Highs:
    def offer(event: Any) -> None:
        best.offer(model.assignment(event.data_out.mip_solution)[0])

    def stop_if_over(event: Any) -> None:
        if best.budget.is_over:
            event.interrupt()

    solver = highspy.Highs()
    limits = {"time_limit": max(seconds, 0.001), "mip_rel_gap": CLOSE_ENOUGH / 4}
    options = {"output_flag": False, "threads": 1, "random_seed": seed, **limits}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    solver.cbMipImprovingSolution.subscribe(offer)
    solver.cbMipInterrupt.subscribe(stop_if_over)
    return solver
