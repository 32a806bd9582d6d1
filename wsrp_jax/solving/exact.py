"""From one of the paper's days to its best plan: start the searches, watch them, and report."""

import threading
from collections.abc import Callable

from wsrp_jax.exact.incumbent import Board
from wsrp_jax.exact.replanning import Task
from wsrp_jax.exact.search import Search
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.runtime.threads import Crew
from wsrp_jax.solving.lns_assist import Helper, is_large
from wsrp_jax.solving.monitor import Watch
from wsrp_jax.solving.result import Progress, Result
from wsrp_jax.solving.settings import SearchSettings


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
    crew = Crew(is_over := threading.Event())
    helper = (
        Helper(day, commitments, settings.seed, crew, watch.deadline) if is_large(day) else None
    )
    try:
        task = Task(day, commitments)
        board, unit = Board(task.costs, task.start, watch.deadline, is_over), task.costs.unit
    except BaseException:
        is_over.set()
        raise
    Search(board, settings.seed, crew, covers_first=helper is None)
    if helper:
        helper.report_to(task, board)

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
