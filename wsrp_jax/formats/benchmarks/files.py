"""What the benchmarks' files hold, under the names that their several editions use."""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AliasChoices, BeforeValidator, Field

from wsrp_jax.errors import InputError, quote
from wsrp_jax.model.fields import Amount, Matrix, Name, Names, Number, Whole
from wsrp_jax.model.validation import Record

LUNCH = "lunch_break"

_WIDEST_TOWN_IN_DEGREES = 10


def _any_of(*names: str, **settings: Any) -> Any:
    return Field(validation_alias=AliasChoices(*names), **settings)


def _as_pairs(value: Any) -> Any:
    return [value] if isinstance(value, list) and value and np.isscalar(value[0]) else value


def _as_pair(value: Any) -> Any:
    if isinstance(value, dict):
        return [value.get("start", value.get("min")), value.get("end", value.get("max"))]
    return value


_Range = Annotated[tuple[Amount, Amount], BeforeValidator(_as_pair)]


class Point(Record):
    id: Name
    location: tuple[Number, Number] | None = None
    distance_matrix_index: Whole | None = None


class Need(Record):
    service: Name
    duration: Amount | None = None


class Synchronization(Record):
    type: Literal["independent", "simultaneous", "sequential"]
    distance: _Range = (0, 0)


class Patient(Point):
    needs: tuple[Need, ...] = _any_of("required_services", "required_caregivers", default=())
    windows: Annotated[tuple[_Range, ...], BeforeValidator(_as_pairs)] = _any_of(
        "time_windows", "time_window", default=()
    )
    preferred_caregivers: Names = ()
    incompatible_caregivers: Names = ()
    synchronization: Synchronization | None = None
    optional: bool = False


class Caregiver(Record):
    id: Name
    abilities: Names
    departing_point: Name | None = _any_of("departing_point", "starting_point_id", default=None)
    arrival_point: Name | None = None
    working_shift: _Range | None = None
    lunch_break: bool = False


class Service(Record):
    id: Name
    default_duration: Amount | None = None


class Lunch(Record):
    start: Amount
    end: Amount
    min_duration: Amount


class Metadata(Record):
    cost_components: dict[str, Literal["HARD"] | Amount | None] | None = None
    time_window_met: Literal["at_service_start", "at_service_end"] = "at_service_start"
    origin: Any = None


class Benchmark(Record):
    bases: tuple[Point, ...] = _any_of(
        "central_offices", "terminal_points", "departing_points", min_length=1
    )
    patients: tuple[Patient, ...]
    caregivers: tuple[Caregiver, ...]
    distances: Matrix
    services: tuple[Service, ...] = ()
    lunch_breaks: Lunch | None = None
    area: Any = None  # only in HHCRSP's set on real maps
    metadata: Metadata | None = None  # only in UHHC


class Stop(Record):
    patient: Name = _any_of("patient", "patient_id")
    service: Name = _any_of("service", "service_id")
    start: Amount = _any_of("start_time", "arrival_time", "start_service_time")
    end: Amount = _any_of("end_time", "departure_time", "end_service_time")


class Route(Record):
    caregiver_id: Name = _any_of("caregiver_id", "caregiver")
    locations: tuple[Stop, ...] = ()


class Solution(Record):
    routes: tuple[Route, ...]

    def services(self) -> list[tuple[str, Stop]]:
        """Each with who gives it."""
        return [(who, stop) for who, stop in self._stops() if stop.service != LUNCH]

    def lunches(self) -> list[tuple[str, Stop]]:
        return [(who, stop) for who, stop in self._stops() if stop.service == LUNCH]

    def mismatches(self, known: Collection[str]) -> Iterator[str]:
        """known: the instance's patients and caregivers."""
        made = self.services()
        for name in dict.fromkeys(name for who, stop in made for name in (who, stop.patient)):
            if name not in known:
                yield f"names {quote(name)}, who is not in the instance; give its own solution"
        for (patient, service), count in Counter((s.patient, s.service) for _, s in made).items():
            if count > 1:
                yield f"gives {quote(patient)} the service {quote(service)} {count} times; keep one"

    def _stops(self) -> list[tuple[str, Stop]]:
        return [(route.caregiver_id, stop) for route in self.routes for stop in route.locations]


def is_benchmark(data: object) -> bool:
    return _is_foreign_with(data, {"patients", "caregivers"})


def is_solution(data: object) -> bool:
    return _is_foreign_with(data, {"routes"})


def visit_id(patient: str, service: str) -> str:
    return f"{patient}-{service}"


def places_and_travel(benchmark: Benchmark, source: str) -> dict[str, Any]:
    """A day's `locations` and `travel`. The one matrix is both distance and minutes."""
    points = [*benchmark.bases, *benchmark.patients]
    rows = [
        index if at.distance_matrix_index is None else at.distance_matrix_index
        for index, at in enumerate(points)
    ]
    if not all(0 <= row < len(benchmark.distances) for row in rows):
        raise InputError(f"{source}: distances lacks a row for some patient or base; add it")
    matrix, axes = benchmark.distances[rows][:, rows], _axes(benchmark, points)
    locations = [{"id": at.id, **dict(zip(axes, at.location or (), strict=False))} for at in points]
    return {"locations": locations, "travel": {"distance": matrix, "minutes": matrix}}


def skills_and_bases(caregiver: Caregiver, benchmark: Benchmark) -> dict[str, Any]:
    start = caregiver.departing_point or benchmark.bases[0].id
    bases = {"start_location": start, "end_location": caregiver.arrival_point or start}
    return {"id": caregiver.id, "skills": caregiver.abilities, **bases}


def _is_foreign_with(data: object, keys: set[str]) -> bool:
    return isinstance(data, dict) and "format" not in data and keys <= data.keys()


def _axes(benchmark: Benchmark, points: list[Point]) -> tuple[str, str]:
    """No file says what its coordinates are. Degrees fit the globe, and span one town."""
    located = np.array([at.location for at in points if at.location]).reshape(-1, 2)
    if (benchmark.area is None and benchmark.metadata is None) or not located.size:
        return "x", "y"
    is_lat_first = benchmark.metadata and "kummer" in str(benchmark.metadata.origin).lower()
    axes, limits = (("lat", "lon"), (90, 180)) if is_lat_first else (("lon", "lat"), (180, 90))
    is_on_the_globe = (abs(located) <= limits).all()
    fits = is_on_the_globe and np.ptp(located, axis=0).max() < _WIDEST_TOWN_IN_DEGREES
    return axes if fits else ("x", "y")
