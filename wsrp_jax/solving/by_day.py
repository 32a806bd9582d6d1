"""A week as so many days for the exact method, if what ties them turns out not to matter."""

import datetime as dt
import threading
import time
from collections.abc import Callable, Mapping
from functools import partial

from wsrp_jax.evaluation.scoring import score
from wsrp_jax.exact.incumbent import Board
from wsrp_jax.exact.relaxation import is_exact
from wsrp_jax.exact.replanning import Task
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan, joined
from wsrp_jax.preprocessing.day_coupling import limits_can_bind, ties_by_price_or_link
from wsrp_jax.runtime.threads import Crew
from wsrp_jax.solving.lns_assist import is_large
from wsrp_jax.solving.lower_bound import search_beside
from wsrp_jax.solving.monitor import Watch
from wsrp_jax.solving.result import Progress, Result
from wsrp_jax.solving.settings import SearchSettings

_SHORTEST_TURN = 1.0  # seconds
_SHARE_OF_TIME_IF_LIMITS_CAN_BIND = 0.6


def solve_apart(
    instance: Instance,
    settings: SearchSettings,
    previous: Plan | None,
    on_progress: Callable[[Progress], bool | None],
    began: float,
) -> Result | None:
    """None if the days cannot be taken so, or if their plans break a contract or a rest."""
    if ties_by_price_or_link(instance):
        return None
    commitments, crew = settings.commitments(previous), Crew(threading.Event())
    week, watch = commitments.excusing(instance), Watch(settings, commitments, began)
    days = {date: week.on(date) for date in week.days}
    if any(is_large(day) or not is_exact(day) for day in days.values()):
        return None
    if can_bind := limits_can_bind(week):
        watch.deadline = began + _SHARE_OF_TIME_IF_LIMITS_CAN_BIND * (watch.deadline - began)
    daily = {date: commitments.on(week, date) for date in days}
    tasks = {date: Task(its.excusing(days[date]), its) for date, its in daily.items()}
    boards = {date: Board(task.costs, task.start, watch.deadline) for date, task in tasks.items()}

    def plan_if_legal() -> Plan | None:
        plan = joined(week.name, {on: task.plan(boards[on].staffing) for on, task in tasks.items()})
        if not can_bind:
            return plan
        terms = score(week, plan).terms
        return None if terms["hours"] or terms["broken_rules"] else plan

    def standing() -> tuple[float, float, float]:
        units = [(board, tasks[date].costs.unit) for date, board in boards.items()]
        return sum(b.value * unit for b, unit in units), sum(b.bound * unit for b, unit in units), 0

    if plan_if_legal() is None:  # Then the best plans would hardly keep the limits either.
        return None
    crew.start(partial(_search_in_turn, boards, settings.seed, crew, watch.deadline))
    last = watch.follow(crew, crew.is_over, standing, on_progress)
    if (plan := plan_if_legal()) is None:
        return None
    return watch.result(
        week,
        plan,
        crew,
        bound=last.lower_bound if all(task.is_the_whole_day for task in tasks.values()) else None,
        ended_by="proof" if all(board.is_proven for board in boards.values()) else None,
        gap=last.gap,
    )


def _search_in_turn(
    boards: Mapping[dt.date, Board], seed: int, main: Crew, deadline: float
) -> None:
    """Each date has an equal share of the time left. One not proven may get another turn."""
    waiting = [board for board in boards.values() if not board.is_proven]
    while waiting:
        for turn, board in enumerate(waiting):
            share = (deadline - (now := time.perf_counter())) / (len(waiting) - turn)
            board.deadline, board.is_over = now + max(share, _SHORTEST_TURN), threading.Event()
            if not search_beside(main, board, seed, covers_first=True):
                return
        waiting, seed = [board for board in waiting if not board.is_proven], seed + 1
    main.is_over.set()
