"""Where things go on a plan's timeline."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile

from wsrp_jax.explain.rota import Rota, Shift, Stop

_MOST_TICKS = 18


@dataclass(frozen=True)
class Timeline:
    """Whole hours round all the visits and the travel to and from them."""

    start: int
    end: int

    @classmethod
    def of(cls, rota: Rota) -> "Timeline":
        spans = [(visit.start, visit.end) for visit in rota.instance.visits]
        spans += [(p.start, p.end) for shift in rota.shifts if (p := shift.schedule.pause)]
        earliest, latest = min(start for start, _ in spans), max(end for _, end in spans)
        times = [earliest, latest]
        times += [time for shift in rota.shifts for leg in legs_of(shift) for time in leg]
        first, last = max(min(times), earliest - 120, 0), min(max(times), latest + 120)
        return cls(60 * math.floor(first / 60), 60 * math.ceil(last / 60))

    @property
    def ticks(self) -> range:
        hours_apart = math.ceil((self.end - self.start) / 60 / _MOST_TICKS)
        return range(self.start, self.end, 60 * hours_apart)

    def style(self, start: float, end: float) -> str:
        """The CSS that puts a bar there."""
        shares = ((time - self.start) / (self.end - self.start) for time in (start, end))
        left, right = (100 * min(max(share, 0), 1) for share in shares)
        return f"left:{left:.2f}%;width:{right - left:.2f}%"


def legs_of(shift: Shift) -> list[tuple[float, float]]:
    """When each leg starts and ends. A worker travels first, and then waits."""
    schedule, visits = shift.schedule, shift.schedule.visits
    pause, legs = schedule.pause, []
    for index, minutes in enumerate(schedule.leg_minutes):
        start = visits[index - 1].end if index else schedule.leaves
        if pause and pause.leg == index:
            if not pause.is_after_travel:
                start = pause.end
            elif index == 0:
                start = pause.start - minutes
        legs.append((start, start + minutes))
    return [(start, end) for start, end in legs if end > start]


def in_lanes(stops: Iterable[Stop]) -> list[list[Stop]]:
    """Stops in time order, in as few lanes as keep them from overlapping."""
    lanes: list[list[Stop]] = []
    for stop in stops:
        lane = next((lane for lane in lanes if lane[-1].visit.end <= stop.visit.start), None)
        if lane is None:
            lanes.append([stop])
        else:
            lane.append(stop)
    return lanes


def shortened(labels: Iterable[str]) -> dict[str, str]:
    """Each without the words that all begin with, which tell a reader nothing."""
    words = {label: label.split(" ") for label in labels}
    by_position = zip(*(each[:-1] for each in words.values()), strict=False)
    shared = len([*takewhile(lambda at: len(set(at)) == 1, by_position)]) * (len(words) > 1)
    # A number alone is no name.
    shared -= shared and any(each[shared][:1].isdigit() for each in words.values())
    return {label: " ".join(each[shared:]) for label, each in words.items()}
