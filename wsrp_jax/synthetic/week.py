"""A synthetic town with a week of home care, built around a feasible plan.

A customer's calls repeat on their days at one time. Carers work early, late or split shifts, and
have two days off. A contract is a little more than what the plan gives its carer.
"""

import datetime as dt
import math
import random
from dataclasses import replace
from itertools import islice, pairwise
from typing import Any

from wsrp_jax.explain.rota import make_rota
from wsrp_jax.model.clock import MINUTES_A_DAY
from wsrp_jax.model.dates import WEEKDAYS, dated, undated, week_from, weekday_of
from wsrp_jax.model.instance import NEWEST_VERSION, Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.synthetic.day import (
    BREAK_AFTER,
    BREAK_MINUTES,
    CALLS,
    RUNS,
    Carer,
    DayGenerator,
    Point,
    Sizes,
    add_links,
    add_window,
)

_DATES = week_from(dt.date(2027, 1, 4))
_CARE_PLANS = (*[range(7)] * 6, range(5), range(5), (0, 2, 4), (1, 3))
_SHIFTS = (*[("morning", "lunch")] * 3, *[("lunch", "tea", "bed")] * 2, ("morning", "lunch", "tea"))
_REST = 11 * 60
_LONGEST_WEEK = 45 * 60
_OVER_THE_PLAN, _UNDER_THE_PLAN = 1.05, 0.8  # a contract's maximum, and a guaranteed minimum
_SHARE_GUARANTEED = 0.3
_WEIGHTS = {"continuity": 10, "imbalance": 0.02}


class WeekGenerator(DayGenerator):
    def __init__(self, sizes: Sizes) -> None:
        super().__init__(sizes)
        self._count, self._care_plan = 0, list[int]()
        self._minutes = dict.fromkeys((carer.id for carer in self.carers), 0)
        self._workers_seen: set[str] = set()  # of the customer in hand
        self._days: dict[str, dict[int, Carer]] = {}  # each carer on each date that they work
        for index, carer in enumerate(self.carers):
            carer.runs = set(self.random.choice(_SHIFTS))
            working = ((index + step) % len(_DATES) for step in range(5))
            self._days[carer.id] = {
                day: replace(carer, runs=set(carer.runs), booked=[]) for day in working
            }

    @property
    def visits_left(self) -> int:
        return self.sizes.visits - self._count

    def add_customer(self) -> None:
        self._care_plan, self._workers_seen = list(self.random.choice(_CARE_PLANS)), set()
        super().add_customer()

    def finished(
        self, name: str, *, windows: bool, links: bool, breaks: bool
    ) -> tuple[Instance, Plan]:
        data: dict[str, Any] = self.to_dict(name) | {"version": NEWEST_VERSION, "weights": _WEIGHTS}
        rules = {"min_rest": _REST, "firm_availability": True, "whole_visits": True}
        data |= {"first_date": _DATES[0], "rules": rules}
        planned = {row["id"]: row["start"] for row in self.visits}
        if links:
            add_links(self.visits, random.Random(f"links {self.sizes.seed}"))
        chance = random.Random(f"windows {self.sizes.seed}")
        for row in self.visits if windows else ():
            add_window(row, chance)
        for row in data["workers"] if breaks else ():
            row |= {"break_minutes": BREAK_MINUTES, "break_after": BREAK_AFTER}
        week = Instance.from_dict(data)
        starts = {v.id: float(planned[undated(v.id)]) for v in week.visits if v.can_move}
        plan = Plan(name, self.teams, starts)
        return week, replace(plan, breaks=_breaks(week, plan)) if breaks else plan

    def _add_call(self, call: str, home: Point, care: dict[str, Any]) -> bool:
        """Book the call at a time when enough carers are free on most of its days."""
        if not (days := self._care_plan[: self.visits_left]):
            return False
        earliest, latest, lengths = CALLS[call]
        duration, starts = self.random.choice(lengths), list(range(earliest, latest + 1, 15))
        self.random.shuffle(starts)
        allowed = [carer for carer in self.carers if carer.id not in care["excluded_workers"]]
        allowed.sort(key=lambda carer: self._unsuitability(carer, call, care))
        teams: dict[int, list[Carer]] = {}
        for start in starts:
            found = {}
            for day in days:
                free = (c for c in allowed if self._is_free(c, day, start, start + duration, home))
                team = list(islice(free, care["workers_required"]))
                if len(team) == care["workers_required"]:
                    found[day] = team
            if len(found) > len(teams):
                teams, chosen = found, start
            if len(teams) == len(days):
                break
        if not teams:
            return False
        visit = f"{care['location']}-{call}"
        for day, team in teams.items():
            for carer in team:
                self._book(carer, day, call, care, (chosen, chosen + duration, home))
            self.teams[dated(visit, _DATES[day])] = tuple(carer.id for carer in team)
        weekdays = [WEEKDAYS[day] for day in teams]
        when = {"days": weekdays, "start": chosen, "duration": duration}
        self.visits.append({"id": visit, **when, **care})
        self._count += len(teams)
        return True

    def _unsuitability(self, carer: Carer, call: str, care: dict[str, Any]) -> tuple[float, ...]:
        """What would have to change about them, then being new, then how much work they have."""
        changes = sum(skill not in carer.skills for skill in care["skills"])
        changes += (care["area"] not in carer.areas) + (call not in carer.runs)
        return changes, carer.id not in self._workers_seen, self._minutes[carer.id]

    def _is_free(self, carer: Carer, day: int, start: int, end: int, home: Point) -> bool:
        days = self._days[carer.id]
        if day not in days or self._minutes[carer.id] >= _LONGEST_WEEK:
            return False
        previous, following = (days[on].booked if on in days else [] for on in (day - 1, day + 1))
        return (
            days[day].is_free(start, end, home)
            and all(start + MINUTES_A_DAY - ended >= _REST for _, ended, _ in previous)
            and all(starts + MINUTES_A_DAY - end >= _REST for starts, _, _ in following)
        )

    def _book(
        self, carer: Carer, day: int, call: str, care: dict[str, Any], when: tuple[int, int, Point]
    ) -> None:
        self._days[carer.id][day].booked.append(when)
        self._days[carer.id][day].runs.add(call)
        carer.skills += [skill for skill in care["skills"] if skill not in carer.skills]
        carer.areas += [] if care["area"] in carer.areas else [care["area"]]
        self._minutes[carer.id] += when[1] - when[0]
        self._workers_seen.add(carer.id)

    def _contract(self, carer: Carer) -> dict[str, Any]:
        days, minutes, by_day = self._days[carer.id], self._minutes[carer.id], dict[str, Any]()
        for day, date in enumerate(_DATES):
            if day not in days:
                by_day[weekday_of(date)] = {"off": True}
            elif (runs := days[day].runs) != carer.runs:
                by_day[weekday_of(date)] = {"availability": [RUNS[r] for r in RUNS if r in runs]}
        is_guaranteed = self.random.random() < _SHARE_GUARANTEED
        return super()._contract(carer) | {
            "min_week_minutes": 60 * math.floor(_UNDER_THE_PLAN * minutes / 60) * is_guaranteed,
            "max_week_minutes": 30 * max(math.ceil(_OVER_THE_PLAN * minutes / 30), 4),
            "other_week_minutes": 0,
            "by_day": by_day,
        }


def _breaks(week: Instance, plan: Plan) -> dict[str, float]:
    """Each that is owed, in the first gap that has room for it."""
    breaks: dict[str, float] = {}
    for shift in make_rota(week, plan).shifts:
        schedule = shift.schedule
        legs = zip(pairwise(schedule.visits), schedule.leg_minutes[1:], strict=False)
        for (before, after), leg in legs:
            has_room = before.end + BREAK_MINUTES + leg <= after.start
            if shift.date and schedule.owes_a_break and has_room:
                breaks.setdefault(dated(shift.worker.id, shift.date), before.end)
    return breaks
