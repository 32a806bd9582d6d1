"""From one of the paper's days to its best plan: start the searches, watch them, and report."""

import threading
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from wsrp_jax.auto.board import Board
from wsrp_jax.auto.covering import CoverBoard, avoidable_gaps
from wsrp_jax.auto.replanning import Task
from wsrp_jax.auto.search import Search
from wsrp_jax.kernels.background import Crew
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.solving.result import Progress, Result
from wsrp_jax.solving.settings import SearchSettings
from wsrp_jax.solving.watching import Watch

# From about here, the prices take longer than the default time limit to give a plan.
_SLOTS_OF_A_LARGE_DAY = 1000
_SECONDS_BETWEEN_OFFERS = 2.0


def solve_auto(
    instance: Instance,
    settings: SearchSettings,
    previous: Plan | None,
    on_progress: Callable[[Progress], bool | None],
    began: float,
) -> Result:
    """The time limit counts from `began`, a reading of `time.perf_counter`."""
    commitments = settings.commitments(previous)
    day, watch = commitments.excusing(instance), Watch(settings, commitments, began)
    task = Task(day, commitments)
    board, unit = Board(task.costs, task.start, watch.deadline), task.costs.unit
    crew = Crew(board.is_over)
    Search(board, settings.seed, crew)
    if len(day.slots) >= _SLOTS_OF_A_LARGE_DAY:
        _add_ruin_and_recreate(task, commitments, board, settings.seed, crew)
    elif avoidable_gaps(board.costs, board.staffing):
        Search(CoverBoard(board), settings.seed, crew)

    def standing() -> tuple[float, float, float]:
        return board.value * unit, board.bound * unit, 0.0

    last = watch.follow(crew, board.is_over, standing, on_progress)
    return watch.result(
        day,
        task.plan(board.staffing),
        crew,
        bound=board.bound * unit if task.is_the_whole_day else None,
        ended_by="proof" if board.is_proven else None,
        gap=last.gap,
    )


def _add_ruin_and_recreate(
    task: Task, commitments: Commitments, board: Board, seed: int, crew: Crew
) -> None:
    def search() -> None:
        from wsrp_jax.lns import search as lns  # It loads JAX, which the first plan does not await.

        deadline = board.deadline - _SECONDS_BETWEEN_OFFERS / 2
        chains = lns.Search(task.instance, commitments, has_ended := threading.Event(), deadline)
        crew.start(partial(chains.run_chain, seed, 0))
        offered = np.inf
        try:
            while not board.is_over.wait(min(_SECONDS_BETWEEN_OFFERS, _until(deadline))):
                if chains.value < offered:
                    offered = chains.value
                    board.offer(task.staffing(chains.best_plan()))
                if not _until(deadline):
                    return
        finally:
            has_ended.set()

    crew.start(search)


def _until(deadline: float) -> float:
    return max(deadline - time.perf_counter(), 0)
