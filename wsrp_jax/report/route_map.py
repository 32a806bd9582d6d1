"""Where things go on a plan's map."""

import math
from collections.abc import Iterator
from itertools import product

from wsrp_jax.explain.rota import Rota, Shift
from wsrp_jax.model.geography import EARTH_RADIUS_KM
from wsrp_jax.model.instance import Instance
from wsrp_jax.report.plan_layout import shortened

Point = tuple[float, float]

_MARGIN = 60
_LETTER_WIDTH, _LINE_HEIGHT, _DOT = 9, 18, 7  # as plan.css draws them
_LONGEST_LABEL, _MOST_LABELS = 24, 150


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
            tops, lefts = (
                (y - high // 2, y - high - _DOT, y + _DOT),
                (x + _DOT, x - _DOT - wide, x - wide // 2),
            )
            for top, left in product(tops, lefts):
                right, bottom = left + wide, top + high
                overlaps = any(
                    a < right and left < c and b < bottom and top < d for a, b, c, d in boxes
                )
                if not overlaps and left >= 0 and right <= self.width:
                    boxes.append((left, top, right, bottom))
                    yield left, bottom - 4, text
                    break
