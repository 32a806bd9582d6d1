"""The public home-care benchmarks, HHCRSP and UHHC, fixed at the times of a solution.

Both are by Ceschia, Di Gaspero, Rosati, Schaerf and others: github.com/iolab-uniud/hhcrsp and
github.com/iolab-uniud/uhhc. Their visits have time windows, and ours have fixed times.
"""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import AliasChoices, Field

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats.files import PathLike
from wsrp_jax.formats.json_text import read_json
from wsrp_jax.model.fields import Amount, Matrix, Name, Names, Number, Whole
from wsrp_jax.model.instance import FORMAT, VERSION, Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.validation import Record, refusal, validate

_LUNCH = "lunch_break"
_WHOLE_MINUTES_WITHIN = 0.01  # the files round their times


def _any_of(*names: str, **settings: Any) -> Any:
    return Field(validation_alias=AliasChoices(*names), **settings)


class _Point(Record):
    id: Name
    location: tuple[Number, Number] | None = None
    distance_matrix_index: Whole | None = None


class _Patient(_Point):
    preferred_caregivers: Names = ()
    incompatible_caregivers: Names = ()
    synchronization: Any = None


class _Shift(Record):
    start: Amount
    end: Amount


class _Caregiver(Record):
    id: Name
    abilities: Names
    departing_point: Name | None = _any_of("departing_point", "starting_point_id", default=None)
    arrival_point: Name | None = None
    working_shift: _Shift | tuple[Amount, Amount] | None = None


class _Benchmark(Record):
    bases: tuple[_Point, ...] = _any_of(
        "central_offices", "terminal_points", "departing_points", min_length=1
    )
    patients: tuple[_Patient, ...]
    caregivers: tuple[_Caregiver, ...]
    distances: Matrix
    area: Any = None  # like `metadata`, only in the sets that are on real maps
    metadata: Any = None


class _Stop(Record):
    patient: Name = _any_of("patient", "patient_id")
    service: Name = _any_of("service", "service_id")
    start: Amount = _any_of("start_time", "arrival_time")
    end: Amount = _any_of("end_time", "departure_time")


class _Route(Record):
    caregiver_id: Name
    locations: tuple[_Stop, ...] = ()


class _Solution(Record):
    routes: tuple[_Route, ...]


class Conversion(NamedTuple):
    instance: Instance
    plan: Plan  # the solution's own assignment
    dropped: tuple[str, ...]


def is_benchmark(data: object) -> bool:
    return (
        isinstance(data, dict)
        and "format" not in data
        and {"patients", "caregivers"} <= data.keys()
    )


def convert_benchmark(instance: PathLike, solution: PathLike) -> Conversion:
    """An HHCRSP or UHHC instance as a day, with each visit fixed at its time in the solution.

    Returns the day, the solution's own plan, and what was dropped, in words.
    """
    if not is_benchmark(data := read_json(instance)):
        raise InputError(
            f"{instance}: is no HHCRSP or UHHC instance, so it takes no times; convert it without"
        )
    source = validate(_Benchmark, data, str(instance))
    routes = validate(_Solution, read_json(solution), str(solution)).routes
    made = [
        (route.caregiver_id, stop)
        for route in routes
        for stop in route.locations
        if stop.service != _LUNCH
    ]
    if faults := list(_mismatches(source, made)):
        raise refusal(str(solution), faults)

    points = [*source.bases, *source.patients]
    rows = [
        index if at.distance_matrix_index is None else at.distance_matrix_index
        for index, at in enumerate(points)
    ]
    if not all(0 <= row < len(source.distances) for row in rows):
        raise InputError(f"{instance}: distances lacks a row for some patient or base; add it")
    matrix = source.distances[rows][:, rows]
    axes = ("x", "y") if source.area is None and source.metadata is None else ("lon", "lat")
    patients = {patient.id: patient for patient in source.patients}
    day = {
        "format": FORMAT,
        "version": VERSION,
        "name": Path(instance).stem,
        "locations": [
            {"id": at.id, **dict(zip(axes, at.location or (), strict=False))} for at in points
        ],
        "travel": {"distance": matrix, "minutes": matrix},
        "workers": [_worker(caregiver, source.bases[0].id) for caregiver in source.caregivers],
        "visits": sorted(
            (_visit(stop, patients[stop.patient]) for _, stop in made),
            key=lambda visit: visit["start"],
        ),
    }
    plan = Plan(
        Path(instance).stem, {f"{stop.patient}-{stop.service}": (who,) for who, stop in made}
    )
    return Conversion(Instance.from_dict(day, str(instance)), plan, tuple(_dropped(source, routes)))


def _mismatches(source: _Benchmark, made: list[tuple[str, _Stop]]) -> Iterator[str]:
    known = {row.id for row in source.patients} | {row.id for row in source.caregivers}
    for name in dict.fromkeys(name for who, stop in made for name in (who, stop.patient)):
        if name not in known:
            yield f"names {quote(name)}, who is not in the instance; give its own solution"
    for (patient, service), count in Counter(
        (stop.patient, stop.service) for _, stop in made
    ).items():
        if count > 1:
            yield f"gives {quote(patient)} the service {quote(service)} {count} times; keep one"


def _worker(caregiver: _Caregiver, office: str) -> dict[str, Any]:
    shift, start = caregiver.working_shift, caregiver.departing_point or office
    return {
        "id": caregiver.id,
        "skills": caregiver.abilities,
        "start_location": start,
        "end_location": caregiver.arrival_point or start,
        "availability": shift
        and [(shift.start, shift.end) if isinstance(shift, _Shift) else shift],
    }


def _visit(stop: _Stop, patient: _Patient) -> dict[str, Any]:
    length = stop.end - stop.start
    return {
        "id": f"{stop.patient}-{stop.service}",
        "location": stop.patient,
        "start": stop.start,
        "duration": round(length)
        if abs(length - round(length)) < _WHOLE_MINUTES_WITHIN
        else length,
        "skills": [stop.service],
        "preferred_workers": patient.preferred_caregivers,
        "excluded_workers": patient.incompatible_caregivers,
    }


def _dropped(source: _Benchmark, routes: tuple[_Route, ...]) -> Iterator[str]:
    stops = [stop for route in routes for stop in route.locations]
    served = {stop.patient for stop in stops if stop.service != _LUNCH}
    yield "the time windows: each visit is fixed at its time in the solution"
    if synchronised := sum(patient.synchronization is not None for patient in source.patients):
        yield f"the synchronisation of {synchronised} patients, which those times already keep"
    if lunches := sum(stop.service == _LUNCH for stop in stops):
        yield f"{lunches} lunch breaks"
    if left_out := [patient.id for patient in source.patients if patient.id not in served]:
        yield f"the patients that the solution leaves out: {', '.join(left_out)}"
    yield "the benchmark's weights, so only travel compares with its published costs"
