"""A large week's first plan, made date by date so that no table spans the week."""

from collections.abc import Callable, Collection
from functools import partial

import numpy as np

from wsrp_jax.lns.build.construction import FirstPlan
from wsrp_jax.lns.build.context import Shape
from wsrp_jax.lns.build.make_problem import begin
from wsrp_jax.lns.core import ticks
from wsrp_jax.lns.decode import plan_of
from wsrp_jax.lns.decomposition.master_solution import Ledger, Part
from wsrp_jax.model.precedence import clusters

_LEEWAY = 20 * ticks.A_MINUTE  # over a ration, since visits come in lumps


def fill_date_by_date(ledger: Ledger) -> np.float32:
    """The past, pins and the earlier plan first, then the rest. Returns the first temperature."""
    long, blocks = ledger.long, _dates_planned_together(ledger)
    if long.commitments.plan or any(visit.pinned_workers for visit in long.day.visits):
        for dates in blocks:
            _replan(ledger, dates, lambda first, _: first.keep())
    heats = [_replan(ledger, dates, partial(_fill_on_rations, ledger)) for dates in blocks]
    gaps = [v for v in long.day.visits if len(ledger.teams[v.id]) < v.workers_required]
    for dates in blocks:
        if any(long.context.dates[visit.id] in dates for visit in gaps):
            _replan(ledger, dates, _fill)
    return np.float32(np.median([heat for heat in heats if heat] or [np.float32(0)]))


def _dates_planned_together(ledger: Ledger) -> list[Collection[int]]:
    """Each is one date, unless a link or a group ties it to others."""
    date_of = ledger.long.context.dates
    blocks = {date: {date} for date in date_of.values()}
    for cluster in clusters(ledger.long.day.visits):
        joined = {other for visit in cluster for other in blocks[date_of[visit.id]]}
        blocks |= dict.fromkeys(joined, joined)
    return [blocks[date] for date in sorted(blocks) if date == min(blocks[date])]


def _replan(
    ledger: Ledger, dates: Collection[int], work: Callable[[FirstPlan, Part], None]
) -> np.float32:
    context = ledger.long.context
    if not (routes := [route for route, post in enumerate(context.posts) if post.date in dates]):
        return np.float32(0)
    visits = dict.fromkeys(name for name, date in context.dates.items() if date in dates)
    part = ledger.take(routes, visits, Shape())
    work(first := begin(part.day, ledger.long.commitments, part.context), part)
    problem = first.finished()
    ledger.put(part, plan_of(part.day, problem, problem.start.route, problem.start.floor))
    return problem.heat


def _fill(first: FirstPlan, part: Part) -> None:
    first.lay(part.plan)
    first.fill()


def _fill_on_rations(ledger: Ledger, first: FirstPlan, part: Part) -> None:
    """Each person spends these dates' share of the minutes that they have left."""
    first.lay(part.plan)
    own, to_come = np.zeros((2, len(ledger.long.context.contracts)))
    posts, count = part.context.posts, len(part.context.posts)
    dates = {post.date for post in posts}
    for person, date in ledger.long.context.posts:
        own[person] += date in dates
        to_come[person] += date >= min(dates)
    most, worked = first.draft.problem.contracts.most, first.draft.worked[:count]
    share = np.array([own[post.person] / to_come[post.person] for post in posts])
    most[:count] = np.minimum(most[:count], worked + (most[:count] - worked) * share + _LEEWAY)
    first.fill()
