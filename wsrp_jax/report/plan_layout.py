"""Where things go on a plan's timeline and on its map."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product, takewhile

from wsrp_jax.explain.rota import Rota, Shift, Stop
from wsrp_jax.model.geography import EARTH_RADIUS_KM
from wsrp_jax.model.instance import Instance

_MOST_TICKS = 18

Point = tuple[float, float]

_MARGIN = 60
_LETTER_WIDTH, _LINE_HEIGHT, _DOT = 9, 18, 7  # as plan.css draws them
_LONGEST_LABEL, _MOST_LABELS = 24, 150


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


def map_points(instance: Instance) -> dict[str, Point]:
    """East and north, in km on the globe, of locations with the commoner kind of coordinates."""
    globe = {
        at.id: (at.lon, at.lat)
        for at in instance.locations
        if at.lon is not None and at.lat is not None
    }
    places = instance.locations
    plane = {at.id: (at.x, at.y) for at in places if at.x is not None and at.y is not None}
    if len(plane) >= len(globe):
        return plane
    meridian, parallel = next(iter(globe.values()))
    north = math.radians(EARTH_RADIUS_KM)  # to a degree
    east = north * math.cos(math.radians(parallel))
    return {
        name: (((lon - meridian + 180) % 360 - 180) * east, lat * north)
        for name, (lon, lat) in globe.items()
    }


class RouteMap:
    """The locations that a plan uses, fitted to a box with y running down."""

    width = 1000

    def __init__(self, rota: Rota) -> None:
        day, points = rota.instance, map_points(rota.instance)
        self._customers = {visit.location: rota.customer(visit) for visit in day.visits}
        shown = [*self._customers, *(at for shift in rota.shifts for at in shift.places)]
        used = {name: points[name] for name in shown if name in points}
        xs, ys = zip(*used.values(), strict=True) if used else ((0.0,), (0.0,))
        extent = max(max(xs) - min(xs), max(ys) - min(ys)) or 1
        scale = (self.width - 2 * _MARGIN) / extent
        self.height = round(scale * (max(ys) - min(ys)) + 2 * _MARGIN)
        middle = (max(xs) + min(xs)) / 2, (max(ys) + min(ys)) / 2
        self.points = {
            name: (
                round(self.width / 2 + scale * (x - middle[0])),
                round(self.height / 2 - scale * (y - middle[1])),
            )
            for name, (x, y) in used.items()
        }
        ruler = 10 ** math.floor(math.log10(extent / 3))
        is_on_the_globe = any(at.x is None and at.id in used for at in day.locations)
        own_unit = day.geography.unit if day.travel.distance is None else ""
        unit = "km" if is_on_the_globe else own_unit
        self.ruler = round(scale * ruler), f"{ruler:g} {unit}"

    def line(self, shift: Shift) -> str:
        """As an SVG polyline's points."""
        points = (self.points[name] for name in shift.places if name in self.points)
        return " ".join(f"{x},{y}" for x, y in points)

    def labels(self) -> Iterator[tuple[int, int, str]]:
        """The left, baseline and text of each customer's name, where it covers nothing."""
        if len(self._customers) > _MOST_LABELS:
            return
        short = shortened(self._customers.values())
        boxes = [(x - _DOT, y - _DOT, x + _DOT, y + _DOT) for x, y in self.points.values()]
        for location in filter(self.points.__contains__, self._customers):
            (x, y), text = self.points[location], short[self._customers[location]]
            text = text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}\u2026"
            wide, high = _LETTER_WIDTH * len(text), _LINE_HEIGHT
            tops = (y - high // 2, y - high - _DOT, y + _DOT)
            lefts = (x + _DOT, x - _DOT - wide, x - wide // 2)
            for top, left in product(tops, lefts):
                right, bottom = left + wide, top + high
                overlaps = any(
                    a < right and left < c and b < bottom and top < d for a, b, c, d in boxes
                )
                if not overlaps and left >= 0 and right <= self.width:
                    boxes.append((left, top, right, bottom))
                    yield left, bottom - 4, text
                    break
