"""Giving a synthetic day windows, links and breaks, all of which its plan keeps."""

import math
import random
from itertools import pairwise
from typing import Any

from wsrp_jax.explain.rota import make_rota
from wsrp_jax.model.instance import NEWEST_VERSION, Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.schedule import Schedule

_STEP = 15  # minutes, of every time that is drawn
_WINDOW_WIDTHS = (0, 30, 60, 60, 60, 90, 120, 120)
_LEEWAYS = (0, 15, 15, 30)  # for lateness, and for overtime
_TO_AND_FROM_WORK = 30
_SHARE_LINKED = 0.3
BREAK_MINUTES, BREAK_AFTER, _BREAK_CLEAR_OF_THE_ENDS = 20, 360, 120

_Row = dict[str, Any]


def add_time_rules(
    day: Instance, plan: Plan, seed: int, *, windows: bool, links: bool, breaks: bool
) -> tuple[Instance, Plan]:
    data, rota = day.to_dict(), make_rota(day, plan)
    schedules = {shift.worker.id: shift.schedule for shift in (*rota.shifts, *rota.idle)}
    pauses: dict[str, float] = {}
    for row, visit in zip(data["visits"], day.visits, strict=True):
        row["start"] = visit.start  # in minutes, not as text
    if links:
        add_links(data["visits"], random.Random(f"links {seed}"))
    if breaks:
        for worker in data["workers"]:
            pauses |= _add_break(worker, schedules[worker["id"]])
    if windows:
        chance = random.Random(f"windows {seed}")
        for visit in data["visits"]:
            add_window(visit, chance)
        for worker in data["workers"]:
            _add_shift(worker, schedules[worker["id"]], chance)
    extended = Instance.from_dict(data | {"version": NEWEST_VERSION})
    pairs = zip(day.visits, extended.visits, strict=True)
    starts = {before.id: before.start for before, now in pairs if now.can_move}
    return extended, Plan(plan.instance, plan.assignments, starts, pauses)


def add_window(visit: _Row, chance: random.Random) -> None:
    if width := chance.choice(_WINDOW_WIDTHS):
        visit["start"] -= chance.randrange(0, width + 1, _STEP)
        visit |= {"latest_start": visit["start"] + width, "max_late": chance.choice(_LEEWAYS)}


def _add_shift(worker: _Row, schedule: Schedule, chance: random.Random) -> None:
    opens, closes = _hours_of(schedule)
    leaves = max(min(opens - _TO_AND_FROM_WORK, schedule.leaves), 0)
    returns = max(closes + _TO_AND_FROM_WORK, schedule.returns)
    shift = [_STEP * math.floor(leaves / _STEP), _STEP * math.ceil(returns / _STEP)]
    worker |= {"shift": shift, "max_overtime": chance.choice(_LEEWAYS)}


def add_links(visits: list[_Row], chance: random.Random) -> None:
    """As for doses that must be some hours apart. A customer's calls are listed in time order."""
    for earlier, later in pairwise(visits):
        if earlier["location"] == later["location"] and chance.random() < _SHARE_LINKED:
            gap = later["start"] - earlier["start"]
            least = gap - chance.randrange(0, 2 * _STEP + 1, _STEP)
            later |= {"after": earlier["id"], "min_gap": least, "max_gap": least + 4 * _STEP}


def _add_break(worker: _Row, schedule: Schedule) -> dict[str, float]:
    """Returns its start in the plan, if it is owed. One whose visits leave no room gets none."""
    opens, closes = _hours_of(schedule)
    window = [opens + _BREAK_CLEAR_OF_THE_ENDS, closes - _BREAK_CLEAR_OF_THE_ENDS]
    visits, planned = schedule.visits, {}
    if visits and visits[-1].end - visits[0].start > BREAK_AFTER:
        legs = zip(pairwise(visits), schedule.leg_minutes[1:], strict=False)
        starts = [
            start
            for (before, after), travel in legs
            if (start := max(before.end, window[0])) <= window[1]
            and start + BREAK_MINUTES + travel <= after.start
        ]
        if not starts:
            return {}
        planned[worker["id"]] = starts[0]
    worker |= {"break_minutes": BREAK_MINUTES, "break_window": window, "break_after": BREAK_AFTER}
    return planned


def _hours_of(schedule: Schedule) -> tuple[float, float]:
    spans = schedule.worker.availability
    return spans[0][0], spans[-1][1]
