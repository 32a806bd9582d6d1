"""A week's plan worker by worker: their days, and their hours against their contract."""

import datetime as dt
import math
from dataclasses import dataclass
from typing import NamedTuple

from wsrp_jax.evaluation import assignment
from wsrp_jax.explain.rota import Rota, Shift
from wsrp_jax.model.records import Worker
from wsrp_jax.model.schedule import fair_shares


class WorkersDay(NamedTuple):
    date: dt.date
    is_off: bool
    shift: Shift | None  # if they make any visit
    minutes: float  # that count as worked


@dataclass(frozen=True)
class WorkersWeek:
    worker: Worker  # off only if they are so throughout
    days: list[WorkersDay]
    fair_minutes: float  # their share of all that are worked

    @property
    def minutes(self) -> float:
        return sum(day.minutes for day in self.days)

    @property
    def is_outside_contract(self) -> bool:
        return assignment.hours_outside_limits(self.worker, self.minutes) > 0

    @property
    def contract(self) -> str:
        """What it leaves for this plan, in words."""
        limits = self.worker.least_minutes, self.worker.most_minutes
        least, most = (round(minutes / 60, 1) for minutes in limits)
        if most == math.inf:
            return f"at least {least:g} h" if least else "no limit"
        return f"{least:g} to {most:g} h" if least else f"up to {most:g} h"


def workers_weeks(rota: Rota) -> list[WorkersWeek]:
    """In the order of the week's workers."""
    week, shares = rota.instance, fair_shares(rota.instance.contracts)
    shifts = {(shift.worker.id, shift.date): shift for shift in rota.shifts}
    total = math.fsum(shift.minutes for shift in rota.shifts)

    def day(worker: Worker, date: dt.date, working: tuple[dt.date, ...]) -> WorkersDay:
        shift = shifts.get((worker.id, date))
        return WorkersDay(date, date not in working, shift, shift.minutes if shift else 0)

    return [
        WorkersWeek(
            worker,
            [day(worker, date, working) for date in week.dates],
            total * shares.get(worker.id, 0),
        )
        for worker, working in zip(week.contracts, week.working_dates, strict=True)
    ]
