"""A large week's first plan, made date by date so that no table spans the week."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

import numpy as np

from wsrp_jax.lns.build.construction import Construction
from wsrp_jax.lns.build.make_problem import begin, plan_of
from wsrp_jax.lns.build.numbering import Shape
from wsrp_jax.lns.core import ticks
from wsrp_jax.lns.decomposition.master_solution import MasterSolution, Subproblem
from wsrp_jax.model.precedence import clusters

_LEEWAY = 20 * ticks.A_MINUTE  # over a ration, since visits come in lumps


def fill_date_by_date(master: MasterSolution) -> np.float32:
    """The past, pins and the earlier plan first, then the rest. Returns the first temperature."""
    horizon, blocks = master.horizon, _dates_planned_together(master)
    if horizon.commitments.plan or any(visit.pinned_workers for visit in horizon.day.visits):
        for dates in blocks:
            _replan(master, dates, lambda first, _: first.keep())
    temperatures = [_replan(master, dates, partial(_fill_on_rations, master)) for dates in blocks]
    refill(master)
    return np.float32(np.median([each for each in temperatures if each] or [np.float32(0)]))


def refill(master: MasterSolution, leaving: Collection[str] = ()) -> None:
    """Fills what gaps it can, after these visits have left their routes."""
    date_of = master.horizon.context.date_of
    wanting = {date_of(v) for v in master.visits.values() if master.lacks(v) or v.id in leaving}

    def fill(first: Construction, sub: Subproblem) -> None:
        teams = {name: team for name, team in sub.plan.assignments.items() if name not in leaving}
        first.lay(replace(sub.plan, assignments=teams))
        first.fill()

    for dates in _dates_planned_together(master):
        if not wanting.isdisjoint(dates):
            _replan(master, dates, fill)


def _dates_planned_together(master: MasterSolution) -> list[Collection[int]]:
    """Each is one date, unless a link or a group ties it to others."""
    date_of = master.horizon.context.date_of
    blocks = {date: {date} for date in map(date_of, master.visits.values())}
    for cluster in clusters(master.horizon.day.visits):
        joined = {other for visit in cluster for other in blocks[date_of(visit)]}
        blocks |= dict.fromkeys(joined, joined)
    return [blocks[date] for date in sorted(blocks) if date == min(blocks[date])]


def _replan(
    master: MasterSolution, dates: Collection[int], work: Callable[[Construction, Subproblem], None]
) -> np.float32:
    context = master.horizon.context
    routes = [route for route, each in enumerate(context.worker_days) if each.date in dates]
    if not routes:
        return np.float32(0)
    visits = dict.fromkeys(name for name, v in master.visits.items() if context.date_of(v) in dates)
    sub = master.take(routes, visits, Shape())
    work(first := begin(sub.day, master.horizon.commitments, sub.context), sub)
    problem = first.finished()
    master.put(sub, plan_of(sub.day, problem, problem.start.route, problem.start.min_start))
    return problem.initial_temperature


def _fill_on_rations(master: MasterSolution, first: Construction, sub: Subproblem) -> None:
    """Each person spends these dates' share of the minutes that they have left."""
    first.lay(sub.plan)
    own, to_come = np.zeros((2, len(master.horizon.context.contracts)))
    worker_days, count = sub.context.worker_days, len(sub.context.worker_days)
    dates = {each.date for each in worker_days}
    for person, date in master.horizon.context.worker_days:
        own[person] += date in dates
        to_come[person] += date >= min(dates)
    most, worked = first.builder.problem.contracts.most, first.builder.worked[:count]
    share = np.array([own[each.person] / to_come[each.person] for each in worker_days])
    most[:count] = np.minimum(most[:count], worked + (most[:count] - worked) * share + _LEEWAY)
    first.fill()
