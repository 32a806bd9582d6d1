"""Distances and travel times, computed for the pairs asked for: a full matrix can be 800 MB."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wsrp_jax.model.arrays import Bools, Floats
from wsrp_jax.model.limits import MAX_MINUTES
from wsrp_jax.model.records import MATRICES, OWN_WAYS, Location, Travel

EARTH_RADIUS_KM = 6371.0
_KM_IN = {
    **dict.fromkeys(("km", "kms", "kilometre", "kilometres", "kilometer", "kilometers"), 1.0),
    **dict.fromkeys(("mi", "mile", "miles", "meile", "meilen"), 1.609344),
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 0.001),
}
NOWHERE = -1
UNREACHABLE_MINUTES = 10.0 * MAX_MINUTES  # more than any day has, and yet finite

Places = NDArray[np.intp]


class Geography:
    """Travel between places, which are indices into the locations. Arguments broadcast.

    A `factor` is a worker's `travel_factor`. It multiplies minutes, or picks their own matrices.
    """

    def __init__(self, locations: Sequence[Location], travel: Travel) -> None:
        self._travel = travel
        self._index = {location.id: index for index, location in enumerate(locations)}
        self._on_globe = all(location.lat is not None for location in locations)
        pairs = [(at.lat, at.lon) if self._on_globe else (at.x, at.y) for at in locations]
        self._coordinates = np.array(pairs, dtype=np.float64).T
        houses: dict[object, int] = {}  # A couple may each have a location.
        keys = (
            (pair, at.address) if at.address else at.id
            for at, pair in zip(locations, pairs, strict=True)
        )
        self._house = np.array([houses.setdefault(key, len(houses)) for key in keys])
        self._matrices = [each for each in (travel.distance, travel.minutes) if each is not None]
        self.has_distances = travel.distance is not None or not np.isnan(self._coordinates).any()
        self._is_from_degrees = self._on_globe and travel.distance is None
        self._asked_km = km_in(travel.distance_unit)
        self.own_ways = {  # by factor
            factor: Geography(locations, _travel_by(way, travel))
            for way, factor in OWN_WAYS.items()
            if getattr(travel, f"{way}_minutes") is not None
        }
        self.lacks_routes: bool = any(matrix.max() == np.inf for matrix in self._matrices) or any(
            way.lacks_routes for way in self.own_ways.values()
        )

    @property
    def km_in_a_unit(self) -> float:
        """By which distances from latitude and longitude are divided. No others are converted."""
        return (self._is_from_degrees and self._asked_km) or 1.0

    @property
    def is_metric(self) -> bool:
        """Whether it is certain that no detour is shorter than the direct leg."""
        return self._travel.distance is None and self.has_distances and not self.lacks_routes

    @property
    def unit(self) -> str:
        """Of distance."""
        if self._is_from_degrees and self._asked_km is None:
            return "km"
        is_in_km = self._is_from_degrees or not self.has_distances
        return self._travel.distance_unit or ("km" if is_in_km else "units")

    def places(self, ids: Iterable[str | None]) -> Places:
        """The place of each location id; NOWHERE for None."""
        return np.array([NOWHERE if name is None else self._index[name] for name in ids], np.intp)

    def distance(self, origin: Places, destination: Places, factor: ArrayLike = 1.0) -> Floats:
        """Zero to or from NOWHERE, and where there is no route."""
        travel = self._travel
        if travel.distance is not None:
            distance = travel.distance[origin, destination]
        elif travel.minutes is not None and not self.has_distances:
            distance = travel.minutes[origin, destination] * travel.speed / 60
        else:
            measure = _great_circle if self._on_globe else _straight_line
            distance = measure(self._coordinates[:, origin], self._coordinates[:, destination])
            distance = distance / self.km_in_a_unit
        if self.lacks_routes:
            distance = np.where(self.has_no_route(origin, destination), 0.0, distance)
        distance = np.where((origin == NOWHERE) | (destination == NOWHERE), 0.0, distance)
        return self._by_way(distance, factor, lambda way: way.distance(origin, destination))

    def minutes(self, origin: Places, destination: Places, factor: ArrayLike = 1.0) -> Floats:
        """Zero to or from NOWHERE."""
        distance = self.distance(origin, destination) if self._travel.minutes is None else None
        minutes = self._minutes(origin, destination, distance, factor)
        return self._by_way(minutes, factor, lambda way: way.minutes(origin, destination))

    def distance_and_minutes(self, origin: Places, destination: Places) -> tuple[Floats, Floats]:
        """Both, measuring only once."""
        distance = self.distance(origin, destination)
        return distance, self._minutes(origin, destination, distance, 1.0)

    def has_no_route(self, origin: Places, destination: Places, factor: ArrayLike = 1.0) -> Bools:
        is_real = (origin != NOWHERE) & (destination != NOWHERE)
        lacking = [matrix[origin, destination] == np.inf for matrix in self._matrices]
        usual = is_real & np.any(lacking, axis=0)
        return self._by_way(usual, factor, lambda way: way.has_no_route(origin, destination))

    def _by_way(self, usual: Any, factor: ArrayLike, own: Callable[["Geography"], Any]) -> Any:
        for theirs, way in self.own_ways.items():
            if np.any(is_theirs := np.asarray(factor) == theirs):
                usual = np.where(is_theirs, own(way), usual)
        return usual

    def _minutes(
        self, origin: Places, destination: Places, distance: Floats | None, factor: ArrayLike
    ) -> Floats:
        travel, is_real = self._travel, (origin != NOWHERE) & (destination != NOWHERE)
        if travel.minutes is None:
            assert distance is not None
            minutes = distance * 60 / travel.speed
        else:
            minutes = np.where(is_real, travel.minutes[origin, destination], 0.0)
        minutes = minutes * np.asarray(factor, float)
        if travel.extra_minutes:  # Parking takes a slow traveller no longer.
            is_apart = (self._house[origin] != self._house[destination]) | (minutes > 0)
            minutes = minutes + travel.extra_minutes * (
                is_real & is_apart & (origin != destination)
            )
        if self.lacks_routes:
            minutes = np.where(self.has_no_route(origin, destination), UNREACHABLE_MINUTES, minutes)
        return minutes


def km_in(unit: str | None) -> float | None:
    """None for a unit that is not known."""
    return _KM_IN.get((unit or "km").casefold().rstrip("."))


def _travel_by(way: str, travel: Travel) -> Travel:
    """With no distances of its own, a way has the usual ones."""
    distance, minutes = (getattr(travel, f"{way}_{what}") for what in ("distance", "minutes"))
    own = {"distance": travel.distance if distance is None else distance, "minutes": minutes}
    return travel.model_copy(update=dict.fromkeys(MATRICES) | own)


def _straight_line(a: Floats, b: Floats) -> Floats:
    """a, b: [2, ...] x and y."""
    return np.hypot(a[0] - b[0], a[1] - b[1])


def _great_circle(a: Floats, b: Floats) -> Floats:
    """a, b: [2, ...] latitude and longitude in degrees."""
    (lat_a, lon_a), (lat_b, lon_b) = np.radians(a), np.radians(b)
    haversine = (
        np.sin((lat_b - lat_a) / 2) ** 2
        + np.cos(lat_a) * np.cos(lat_b) * np.sin((lon_b - lon_a) / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))
