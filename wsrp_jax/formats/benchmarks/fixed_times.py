"""A benchmark instance as one of the paper's days, fixed at the times of a solution."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from wsrp_jax.errors import InputError
from wsrp_jax.formats.benchmarks import files
from wsrp_jax.formats.containers.files import PathLike
from wsrp_jax.formats.containers.json_text import read_json
from wsrp_jax.model.instance import FORMAT, Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.validation import refusal, validate

_WHOLE_MINUTES_WITHIN = 0.01  # the files round their times


class Conversion(NamedTuple):
    instance: Instance
    plan: Plan  # the solution's own assignment
    dropped: tuple[str, ...]


def convert_benchmark(instance: PathLike, solution: PathLike) -> Conversion:
    """An HHCRSP or UHHC instance as a day, with each visit fixed at its time in the solution.

    Returns the day, the solution's own plan, and what was dropped, in words.
    """
    if not files.is_benchmark(data := read_json(instance)):
        raise InputError(
            f"{instance}: is no HHCRSP or UHHC instance, so it takes no times; convert it without"
        )
    source = validate(files.Benchmark, data, str(instance))
    solved = validate(files.Solution, read_json(solution), str(solution))
    known = {row.id for row in source.patients} | {row.id for row in source.caregivers}
    if faults := list(solved.mismatches(known)):
        raise refusal(str(solution), faults)

    made, patients = solved.services(), {patient.id: patient for patient in source.patients}
    day = {
        "format": FORMAT,
        "version": 1,
        "name": Path(instance).stem,
        **files.places_and_travel(source, str(instance)),
        "workers": [_worker(caregiver, source) for caregiver in source.caregivers],
        "visits": sorted(
            (_visit(stop, patients[stop.patient]) for _, stop in made),
            key=lambda visit: visit["start"],
        ),
    }
    teams = {files.visit_id(stop.patient, stop.service): (who,) for who, stop in made}
    plan = Plan(Path(instance).stem, teams)
    return Conversion(Instance.from_dict(day, str(instance)), plan, tuple(_dropped(source, solved)))


def _worker(caregiver: files.Caregiver, source: files.Benchmark) -> dict[str, Any]:
    shift = caregiver.working_shift
    return files.skills_and_bases(caregiver, source) | {"availability": shift and [shift]}


def _visit(stop: files.Stop, patient: files.Patient) -> dict[str, Any]:
    length = stop.end - stop.start
    return {
        "id": files.visit_id(stop.patient, stop.service),
        "location": stop.patient,
        "start": stop.start,
        "duration": round(length)
        if abs(length - round(length)) < _WHOLE_MINUTES_WITHIN
        else length,
        "skills": [stop.service],
        "preferred_workers": patient.preferred_caregivers,
        "excluded_workers": patient.incompatible_caregivers,
    }


def _dropped(source: files.Benchmark, solution: files.Solution) -> Iterator[str]:
    served = {stop.patient for _, stop in solution.services()}
    yield "the time windows: each visit is fixed at its time in the solution"
    if synchronised := sum(patient.synchronization is not None for patient in source.patients):
        yield f"the synchronisation of {synchronised} patients, which those times already keep"
    if lunches := len(solution.lunches()):
        yield f"{lunches} lunch breaks"
    if left_out := [patient.id for patient in source.patients if patient.id not in served]:
        yield f"the patients that the solution leaves out: {', '.join(left_out)}"
    yield "the benchmark's weights, so only travel compares with its published costs"
