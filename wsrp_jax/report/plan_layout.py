"""Where things go on a plan's timeline and map."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from wsrp_jax.model.instance import Instance
from wsrp_jax.model.rota import Rota, Shift, Stop

Point = tuple[float, float]

MAP_SIZE = 1000
_MOST_TICKS = 18


@dataclass(frozen=True)
class Timeline:
    """Whole hours round all the visits and the travel to and from them."""

    start: int
    end: int

    @classmethod
    def of(cls, rota: Rota) -> "Timeline":
        spans = [(visit.start, visit.end) for visit in rota.instance.visits]
        spans += [(p.start, p.end) for shift in rota.shifts if (p := shift.workday.pause)]
        earliest, latest = min(start for start, _ in spans), max(end for _, end in spans)
        times = [earliest, latest]
        times += [time for shift in rota.shifts for leg in legs_of(shift) for time in leg]
        first, last = max(min(times), earliest - 120, 0), min(max(times), latest + 120)
        return cls(60 * math.floor(first / 60), 60 * math.ceil(last / 60))

    @property
    def ticks(self) -> range:
        return range(
            self.start, self.end, 60 * math.ceil((self.end - self.start) / 60 / _MOST_TICKS)
        )

    def style(self, start: float, end: float) -> str:
        """The CSS that puts a bar there."""
        left, right = (
            100 * min(max((t - self.start) / (self.end - self.start), 0), 1) for t in (start, end)
        )
        return f"left:{left:.2f}%;width:{right - left:.2f}%"


def legs_of(shift: Shift) -> list[tuple[float, float]]:
    """When each leg starts and ends. A worker travels first, and then waits."""
    workday, visits = shift.workday, shift.workday.visits
    pause, legs = workday.pause, []
    for index, minutes in enumerate(workday.leg_minutes):
        start = visits[index - 1].end if index else workday.leaves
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


def map_points(instance: Instance) -> dict[str, Point]:
    """East and north, to scale, for the locations with the commoner kind of coordinates."""
    globe = {
        at.id: (at.lon, at.lat)
        for at in instance.locations
        if at.lon is not None and at.lat is not None
    }
    plane = {
        at.id: (at.x, at.y) for at in instance.locations if at.x is not None and at.y is not None
    }
    if len(plane) >= len(globe):
        return plane
    meridian, parallel = next(iter(globe.values()))
    squeeze = math.cos(math.radians(parallel))
    return {
        name: (((lon - meridian + 180) % 360 - 180) * squeeze, lat)
        for name, (lon, lat) in globe.items()
    }


class RouteMap:
    """Some of the day's locations, fitted to a box MAP_SIZE wide with y running down."""

    def __init__(self, points: dict[str, Point], shown: Iterable[str | None]) -> None:
        used = {name: points[name] for name in shown if name in points}
        xs, ys = zip(*used.values(), strict=True) if used else ((0.0,), (0.0,))
        scale = 0.92 * MAP_SIZE / (max(max(xs) - min(xs), max(ys) - min(ys)) or 1)
        self.height = round(scale * (max(ys) - min(ys)) + 0.08 * MAP_SIZE)
        middle = (max(xs) + min(xs)) / 2, (max(ys) + min(ys)) / 2
        self.points = {
            name: (
                round(MAP_SIZE / 2 + scale * (x - middle[0])),
                round(self.height / 2 - scale * (y - middle[1])),
            )
            for name, (x, y) in used.items()
        }

    def line(self, shift: Shift) -> str:
        """As an SVG polyline's points."""
        return " ".join(
            "{},{}".format(*self.points[name]) for name in shift.places if name in self.points
        )
