"""A day or a week with the matrices of a map."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wsrp_jax.errors import InputError, listed, quote
from wsrp_jax.formats.containers.files import PathLike
from wsrp_jax.formats.roads.prepared_maps import Map, load_osrm
from wsrp_jax.model.arrays import Floats
from wsrp_jax.model.geography import km_in
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.limits import MAX_LOCATIONS
from wsrp_jax.model.records import MATRICES, OWN_WAYS, Location
from wsrp_jax.model.validation import warn

# Metres from the nearest road. Past the first, that is walked. Past the second, it is off the map.
_FAR, _OFF_THE_MAP = 500, 5000
_PAST_THE_NEAREST = 50  # metres: from a private drive that leads nowhere, to the street
_METRES_A_MINUTE = 5000 / 60
_ROWS_AT_ONCE = 1000
_BY = {"car": "by car", "bicycle": "by bicycle", "foot": "on foot"}


def with_roads(
    instance: Instance, map_file: PathLike, *, on_progress: Callable[[str], None] | None = None
) -> Instance:
    """The day or week with road minutes and distances from an OpenStreetMap file.

    It needs the extra `roads`. A worker whose `travel_factor` is 2 goes by bicycle, and one whose
    factor is 5 on foot. A place that is far from any road, or has no route, gets a warning.
    `on_progress` is given a sentence before each slow step.
    """
    places, travel = instance.locations, instance.travel
    _check_coordinates(instance)
    if len(places) > MAX_LOCATIONS:
        raise InputError(
            f"{instance.name}: has {len(places)} locations, and a matrix holds {MAX_LOCATIONS}"
        )
    roads = Map(Path(map_file), on_progress or (lambda _: None))
    if any(getattr(travel, name) is not None for name in MATRICES):
        warn(instance.name, "its own matrices are replaced by those of the map")
    km = km_in(travel.distance_unit)
    changes: dict[str, Any] = dict.fromkeys(MATRICES)
    changes["distance_unit"] = (km and travel.distance_unit) or "km"
    factors = {worker.travel_factor for worker in instance.workers}
    for way in ("car", *(way for way, factor in OWN_WAYS.items() if factor in factors)):
        minutes, metres = _between(roads.engine(way), places, way, str(map_file))
        prefix = f"{way}_" * (way != "car")
        changes[f"{prefix}minutes"] = minutes.round(2)
        changes[f"{prefix}distance"] = (metres / 1000 / (km or 1)).round(3)
    for matrix in (it for it in changes.values() if isinstance(it, np.ndarray)):
        matrix.flags.writeable = False
    return instance.model_copy(update={"travel": travel.model_copy(update=changes)})


def without_matrices(instance: Instance) -> Instance:
    _check_coordinates(instance)
    travel = instance.travel.model_copy(update=dict.fromkeys(MATRICES))
    return instance.model_copy(update={"travel": travel})


def _check_coordinates(instance: Instance) -> None:
    if lacking := [quote(place.id) for place in instance.locations if place.lat is None]:
        raise InputError(f"{instance.name}: {listed(lacking)} has no lat and lon; give them")


def _between(
    engine: Any, places: Sequence[Location], way: str, source: str
) -> tuple[Floats, Floats]:
    """[places, places] minutes and metres, infinite where there is no route."""
    points, own = np.unique([(at.lon, at.lat) for at in places], axis=0, return_inverse=True)
    try:
        seconds, metres, gaps = _table(engine, points)
    except RuntimeError as error:
        raise InputError(f"{source}: gives no routes {_BY[way]} ({error})") from None
    if (gaps > _OFF_THE_MAP).all():
        raise InputError(
            f"{source}: has no road near any place; choose the map of their region, and check "
            "that lat and lon are not swapped"
        )
    walked = np.select([gaps > _OFF_THE_MAP, gaps > _FAR], [np.inf, gaps])
    walked = walked[:, None] + walked
    minutes, metres = seconds / 60 + walked / _METRES_A_MINUTE, metres + walked
    np.fill_diagonal(minutes, 0)
    np.fill_diagonal(metres, 0)
    minutes, metres, gaps = minutes[np.ix_(own, own)], metres[np.ix_(own, own)], gaps[own]

    def name(indices: Any, remark: Callable[[int], str] = lambda _: "") -> str:
        return listed(
            (quote(places[at].label) + remark(at) for at in np.flatnonzero(indices).tolist()), 20
        )

    for is_so, outcome in (
        ((gaps > _FAR) & (gaps <= _OFF_THE_MAP), "the rest is taken to be walked"),
        (gaps > _OFF_THE_MAP, "that is off the map, and has no route"),
    ):
        if named := name(is_so, lambda at: f" ({gaps[at] / 1000:.1f} km)"):
            warn(source, f"far from any road {_BY[way]}: {named}; {outcome}")
    lacks = np.isinf(minutes) | np.isinf(minutes.T)
    hub = lacks.sum(axis=1).argmin()
    if named := name(lacks[hub] & (gaps <= _OFF_THE_MAP)):
        warn(source, f"no route {_BY[way]} between {named} and the other places")
    return minutes, metres


def _table(engine: Any, points: Floats) -> tuple[Floats, Floats, Floats]:
    """[P, P] seconds and metres, and [P] metres to a road. points: [P, 2] lon and lat."""
    # OSRM refuses a table of one point.
    coordinates, count = [*map(tuple, points.tolist())] * (1 + (len(points) == 1)), len(points)
    tables, osrm = np.empty((2, count, count)), load_osrm()
    nearest = [engine.Nearest(osrm.NearestParameters(coordinates=[at])) for at in coordinates]
    # Left to itself, OSRM passes over an island's roads for any that more places can reach.
    radiuses = [each["waypoints"][0]["distance"] + _PAST_THE_NEAREST for each in nearest]
    for first in range(0, count, _ROWS_AT_ONCE):
        rows = range(first, min(first + _ROWS_AT_ONCE, count))
        asked = osrm.TableParameters(
            coordinates=coordinates,
            radiuses=radiuses,
            sources=[*rows],
            annotations=["duration", "distance"],
        )
        found = engine.Table(asked)
        for table, key in zip(tables, ("durations", "distances"), strict=True):
            table[rows] = np.array([list(row) for row in found[key]], float)[:, :count]
    # A null is no route. Two points on one stretch of road may come out a little under 0.
    seconds, metres = np.where(np.isnan(tables).any(axis=0), np.inf, np.maximum(tables, 0))
    return seconds, metres, np.array([end["distance"] for end in found["destinations"]])[:count]
