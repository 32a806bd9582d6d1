"""A day or a week with the matrices of a map, which OSRM prepares once and then routes on."""

import gzip
import hashlib
import shutil
import subprocess
import sys
import zlib
from collections.abc import Callable, Sequence
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock
from platformdirs import user_cache_path

from wsrp_jax.errors import InputError, listed, quote
from wsrp_jax.formats.containers.files import PathLike, writing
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

_ENDINGS = (".osm.pbf", ".pbf", ".osm", ".osm.bz2", ".osm.gz")
_PROFILE = Path(__file__).with_suffix(".lua").read_text()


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
        prefix = f"{way}_" if way != "car" else ""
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


def load_osrm() -> Any:
    try:
        return import_module("osrm")
    except ImportError:
        older = "Python 3.12 or later, and " if sys.version_info < (3, 12) else ""
        raise InputError(
            f"road travel needs {older}the package osrm-bindings; in a clone, install it with "
            "pip install '.[roads]'"
        ) from None


class Map:
    def __init__(self, path: Path, tell: Callable[[str], None]) -> None:
        self._osrm, self._path, self._tell = load_osrm(), path, tell
        ending = next(filter(path.name.lower().endswith, _ENDINGS), None)
        if ending is None:
            raise InputError(f"{path}: is not named like a map; give one that ends in .osm.pbf")
        self._ending = ending
        try:
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()[:24]
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
        version = f"{metadata.version('osrm-bindings')}-{zlib.crc32(_PROFILE.encode()):08x}"
        self._folder = user_cache_path("wsrp-jax") / "roads" / f"{digest}-{version}"

    def engine(self, way: str) -> Any:
        """way: car, bicycle or foot."""
        prepared = self._folder / way
        with writing(prepared / "map.osrm"):
            self._folder.mkdir(parents=True, exist_ok=True)
            with FileLock(self._folder / f"{way}.lock"):
                if not prepared.is_dir():
                    self._tell(f"Preparing {self._path} for {way}, which is needed only once.")
                    self._prepare(way, prepared)
        try:
            return self._osrm.OSRM(
                storage_config=str(prepared / "map.osrm"), algorithm="CH", use_shared_memory=False
            )
        except RuntimeError:
            raise InputError(f"{prepared}: is damaged; remove that folder, and try again") from None

    def _prepare(self, way: str, prepared: Path) -> None:
        """In a draft, so that a folder which is there is whole."""
        draft = prepared.with_suffix(".draft")
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir()
        try:
            # OSRM writes beside the map, which may be in a folder that is not ours to fill.
            copy, profile = self._copy_to(draft), draft / "profiles" / "ours.lua"
            shutil.copytree(
                Path(self._osrm.__file__).with_name("share") / "profiles", profile.parent
            )
            profile.write_text(f'local usual = require("{way}")\n{_PROFILE}')
            self._run(way, "extract", "--profile", profile, copy)
            copy.unlink()
            self._run(way, "contract", draft / "map.osrm")
            draft.rename(prepared)
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def _copy_to(self, draft: Path) -> Path:
        """OSRM is built without gzip."""
        ending = ".osm.pbf" if self._ending == ".pbf" else self._ending.removesuffix(".gz")
        opener = gzip.open if self._ending.endswith(".gz") else open
        try:
            with opener(self._path, "rb") as source, (draft / f"map{ending}").open("wb") as copy:
                shutil.copyfileobj(source, copy)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(
                f"{self._path}: cannot be unpacked ({error}); fetch it again"
            ) from None
        return Path(copy.name)

    def _run(self, way: str, *arguments: object) -> None:
        # -P, or a folder called osrm beside the user's files would be run in its place.
        command = [sys.executable, "-P", "-m", "osrm", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if done.returncode:
            said = (done.stderr.strip() or done.stdout.strip()).splitlines()[-1:]
            raise InputError(
                f"{self._path}: cannot be prepared for {way} ({''.join(said)[-200:]}); check that "
                "it is a whole OpenStreetMap file with roads, and that there is memory enough"
            )
