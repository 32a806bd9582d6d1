"""Distances and travel times, computed for the pairs asked for: a full matrix can be 800 MB."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from wsrp_jax.model.arrays import Floats
from wsrp_jax.model.records import Location, Travel

EARTH_RADIUS_KM = 6371.0
NOWHERE = -1

Places = NDArray[np.intp]


class Geography:
    """Travel between places, which are indices into the locations. Arguments broadcast."""

    def __init__(self, locations: Sequence[Location], travel: Travel) -> None:
        self._travel = travel
        self._index = {location.id: index for index, location in enumerate(locations)}
        self._on_globe = all(location.lat is not None for location in locations)
        pairs = [(at.lat, at.lon) if self._on_globe else (at.x, at.y) for at in locations]
        self._coordinates = np.array(pairs, dtype=np.float64).T

    def places(self, ids: Iterable[str | None]) -> Places:
        """The place of each location id; NOWHERE for None."""
        return np.array([NOWHERE if name is None else self._index[name] for name in ids], np.intp)

    def distance(self, origin: Places, destination: Places) -> Floats:
        """Zero to or from NOWHERE."""
        if self._travel.distance is not None:
            distance = self._travel.distance[origin, destination]
        else:
            measure = _great_circle if self._on_globe else _straight_line
            distance = measure(self._coordinates[:, origin], self._coordinates[:, destination])
        return np.where((origin == NOWHERE) | (destination == NOWHERE), 0.0, distance)

    def minutes(self, origin: Places, destination: Places) -> Floats:
        """Zero to or from NOWHERE."""
        if self._travel.minutes is None:
            return self.distance_and_minutes(origin, destination)[1]
        minutes = self._travel.minutes[origin, destination]
        return np.where((origin == NOWHERE) | (destination == NOWHERE), 0.0, minutes)

    def distance_and_minutes(self, origin: Places, destination: Places) -> tuple[Floats, Floats]:
        """Both, measuring only once."""
        distance = self.distance(origin, destination)
        if self._travel.minutes is None:
            return distance, distance * 60 / self._travel.speed
        return distance, self.minutes(origin, destination)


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
