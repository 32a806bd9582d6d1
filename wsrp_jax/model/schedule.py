"""A plan by the clock: each worker's visits, travel and break, and the waits between them."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

from wsrp_jax.model.clock import SLACK
from wsrp_jax.model.records import Rules, Visit, Worker


@dataclass(frozen=True)
class Route:
    """One worker's visits in slot order. `legs` are the distances to each, then back to base."""

    worker: Worker
    visits: tuple[Visit, ...]
    legs: tuple[float, ...]
    leg_minutes: tuple[float, ...]
    paid_minutes: float  # of travel

    @property
    def minutes(self) -> float:
        """Those that count as worked."""
        return sum(visit.duration for visit in self.visits) + self.paid_minutes

    @property
    def top_up(self) -> float:
        """The minutes that are paid and not worked, to make up the shortest paid day."""
        return max(self.worker.min_day_minutes - self.minutes, 0)


@dataclass(frozen=True)
class Break:
    start: float
    end: float
    leg: int  # it is on the way to the visit of this index, or home after the last
    is_after_travel: bool  # taken at that leg's far end
    fits: bool  # there is time for both it and the leg


@dataclass(frozen=True)
class Schedule:
    worker: Worker
    visits: tuple[Visit, ...]
    leg_minutes: tuple[float, ...]  # to each visit, then home
    break_start: float | None

    @cached_property
    def pause(self) -> Break | None:
        """The break. One who makes no visit has none, unless it is owed to them even so.

        One that is not owed lapses if it is in the way, so that it can break no rule.
        """
        worker, start = self.worker, self.break_start
        if start is None or not (self.visits or worker.break_when_idle):
            return None
        leg, end = bisect_right([v.start for v in self.visits], start), start + worker.break_minutes
        free = self.visits[leg - 1].end if leg else self.shift[0]
        due = self.visits[leg].start if leg < len(self.visits) else math.inf
        travel = self.leg_minutes[leg]
        fits_after = free + travel <= start + SLACK and end <= due + SLACK
        fits_before = free <= start + SLACK and end + travel <= due + SLACK
        if worker.break_at_visit and self.visits:
            fits_after, fits_before = fits_after and leg < len(self.visits), fits_before and leg > 0
        pause = Break(start, end, leg, fits_after, fits_after or fits_before)
        back = end + (0 if fits_after else travel) if leg == len(self.visits) else -math.inf
        is_in_time = back <= self.shift[1] + worker.max_overtime + SLACK
        is_harmless = worker.break_minutes and is_in_time and self.keeps_its_rules(pause)
        return pause if self.owes_a_break or is_harmless else None

    def keeps_its_rules(self, pause: Break) -> bool:
        """Whether it fits, and is in its window or with none between two visits."""
        if (window := self.worker.break_window) is None:
            return pause.fits and 0 < pause.leg < len(self.visits)
        return pause.fits and window[0] - SLACK <= pause.start <= window[1] + SLACK

    @property
    def span(self) -> float:
        """From the first start to the last end."""
        return self.visits[-1].end - self.visits[0].start if self.visits else 0

    @property
    def owes_a_break(self) -> bool:
        is_long = self.span > self.worker.break_is_owed_after + SLACK
        return self.worker.break_minutes > 0 and (is_long or self.worker.break_when_idle)

    @property
    def longest_stretch(self) -> tuple[float, float]:
        """Of visits with no break between them, and no wait as long as one."""
        stretches, pause = [[visit.start, visit.end] for visit in self.visits[:1]], self.pause
        for leg, visit in enumerate(self.visits[1:], start=1):
            wait = visit.start - stretches[-1][1] - self.leg_minutes[leg]
            if (pause and pause.leg == leg) or wait >= self.worker.break_minutes - SLACK:
                stretches.append([visit.start, visit.end])
            stretches[-1][1] = max(stretches[-1][1], visit.end)
        start, end = max(stretches, key=lambda ends: ends[1] - ends[0], default=(0, 0))
        return start, end

    @property
    def leaves(self) -> float:
        """When they must set off, at the latest, for their first visit."""
        return self.visits[0].start - self.leg_minutes[0] if self.visits else math.inf

    @property
    def returns(self) -> float:
        """When they are at their end, with any break behind them."""
        pause, home = self.pause, self.leg_minutes[-1]
        if pause and pause.leg == len(self.visits):
            return pause.end + (0 if pause.is_after_travel else home)
        return self.visits[-1].end + home if self.visits else -math.inf

    @property
    def waits(self) -> list[tuple[float, float]]:
        """From the first visit to the last stop: the spans that are neither travel nor break."""
        return [wait for gap in self._waits_by_gap for wait in gap]

    @property
    def longest_gap(self) -> float:
        """From one visit's end to the next one's start."""
        return max((b.start - a.end for a, b in pairwise(self.visits)), default=0)

    def waiting(self, long_gap: float | None) -> float:
        """A gap counts for at most `long_gap`, even if the break cuts it in two."""
        most = math.inf if long_gap is None else long_gap
        lengths = (math.fsum(end - start for start, end in gap) for gap in self._waits_by_gap)
        return math.fsum(min(length, most) for length in lengths)

    @cached_property
    def _waits_by_gap(self) -> list[list[tuple[float, float]]]:
        gaps = []
        for leg, visit in enumerate(self.visits, start=1):
            free, travel, waits = visit.end, self.leg_minutes[leg], []
            if (pause := self.pause) and pause.leg == leg:
                before = travel if pause.is_after_travel else 0
                waits.append((free + before, pause.start))
                free, travel = pause.end, travel - before
            if leg < len(self.visits):
                waits.append((free + travel, self.visits[leg].start))
            gaps.append([(start, end) for start, end in waits if end > start])
        return gaps

    @property
    def overtime(self) -> float:
        return max(0.0, self.returns - self.shift[1])

    @property
    def idle(self) -> float:
        """Minutes of the shift and its overtime that are neither visit, travel nor break."""
        if self.worker.shift is None:
            return 0.0
        busy = sum(self.leg_minutes) + sum(visit.duration for visit in self.visits)
        busy += self.worker.break_minutes if self.pause else 0
        return max(0.0, self.shift[1] + self.overtime - self.shift[0] - busy)

    @property
    def shift(self) -> tuple[float, float]:
        return self.worker.shift or (-math.inf, math.inf)


@dataclass(frozen=True)
class TimedPlan:
    """A plan for a day or a week as the checker has laid it out, for the terms to measure."""

    visits: Sequence[Visit]
    team: Callable[[str], list[str]]  # workers' ids, from a visit's
    contracts: Sequence[Worker]
    rules: Rules
    routes: Sequence[Route]  # of those who work, on each date
    schedules: Sequence[Schedule]  # of everyone, on each date. The paper's days have none
    skipped: Sequence[Visit]
    money: float
    unmet_preferences: float
    violated: Mapping[str, float]  # the amounts of its violations, by term
    series: Mapping[str, str]  # by visit id

    @cached_property
    def made(self) -> list[Visit]:
        """At their planned starts."""
        return [*{visit.id: visit for route in self.routes for visit in route.visits}.values()]

    def by_series(self) -> list[list[Visit]]:
        return [*in_series(self.made, self.series).values()]


def in_series(visits: Iterable[Visit], series: Mapping[str, str]) -> dict[str, list[Visit]]:
    """Those that are in one. series: by visit id."""
    members: dict[str, list[Visit]] = {}
    for visit in (visit for visit in visits if visit.id in series):
        members.setdefault(series[visit.id], []).append(visit)
    return members


def drift_of(visits: Iterable[Visit]) -> float:
    """By the clock, which is what a customer goes by."""
    starts = [visit.clock.shown(visit.start) for visit in visits]
    return max(starts) - min(starts)


def minutes_worked(routes: Sequence[Route]) -> dict[str, float]:
    """By the id of each worker who has a route."""
    minutes: Any = Counter()
    for route in routes:
        minutes[route.worker.id] += route.minutes
    return dict(minutes)


def fair_shares(contracts: Sequence[Worker]) -> dict[str, float]:
    """Of all the minutes worked, by the id of each worker who is not off throughout."""
    left = {worker.id: worker.most_minutes for worker in contracts if not worker.off}
    if 0 < (total := math.fsum(left.values())) < math.inf:
        return {who: minutes / total for who, minutes in left.items()}
    return {who: 1 / len(left) for who in left}
