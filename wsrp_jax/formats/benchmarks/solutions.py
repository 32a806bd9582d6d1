"""A benchmark's solutions as plans, and its instances as days fixed at a solution's times."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from wsrp_jax.errors import InputError, quote
from wsrp_jax.explain.rota import Shift, make_rota
from wsrp_jax.formats.benchmarks import files
from wsrp_jax.formats.containers.files import PathLike
from wsrp_jax.formats.containers.json_text import read_json
from wsrp_jax.model.instance import FORMAT, Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.precedence import links
from wsrp_jax.model.validation import refusal, validate

_ROUNDING = 0.01  # of the files' times, in minutes
_EXACT_STEP = 2**-30  # of a minute. Sums of its multiples are exact.

_WHOLE_MINUTES_WITHIN = 0.01  # the files round their times


def read_solution(data: object, day: Instance, source: str) -> Plan:
    solution = validate(files.Solution, data, source)
    known = {*day.worker_index, *(visit.location for visit in day.visits)}
    if faults := list(solution.mismatches(known)) or list(_misfits(solution, day)):
        raise refusal(source, faults)
    made = {files.visit_id(s.patient, s.service): (who, s) for who, s in solution.services()}
    teams = {visit: (who,) for visit, (who, _) in made.items()}
    if not day.extensions:
        return Plan(day.name, teams)
    starts = {visit: stop.start for visit, (_, stop) in made.items()}
    return Plan(day.name, teams, starts, {who: stop.start for who, stop in solution.lunches()})


def check_fits_a_solution(day: Instance) -> None:
    """A solution knows a visit only as one service for one patient."""
    for visit in day.visits:
        names = [files.visit_id(visit.location, skill) for skill in visit.skills]
        if names != [visit.id] or visit.workers_required > 1 or visit.date:
            raise InputError(
                f"{day.name}: is no HHCRSP or UHHC instance, so its plan has no form as a solution "
                f"({quote(visit.id)} is not one patient's service); use --out"
            )


def solution_of(day: Instance, plan: Plan) -> dict[str, Any]:
    check_fits_a_solution(day)
    rota = make_rota(day, plan)
    shifts = {shift.worker.id: shift for shift in (*rota.shifts, *rota.idle)}
    stops = {who: _stops(shifts[who]) for who in day.worker_index}
    _make_sums_hold(day, stops)
    # UHHC's validator fails on an empty list of locations, and without cost_components.
    routes = [
        {"caregiver_id": who, **({"locations": [*map(_written, its)]} if its else {})}
        for who, its in stops.items()
    ]
    patients = (visit.location for visit in rota.instance.slots if plan.team(visit.id))
    ordering = list(dict.fromkeys(patients))
    return {"cost_components": {}, "global_ordering": ordering, "routes": routes}


def _misfits(solution: files.Solution, day: Instance) -> Iterator[str]:
    lengths = {visit.id: visit.duration for visit in day.visits}
    for _, stop in solution.services():
        whose = f"gives {quote(stop.patient)} the service {quote(stop.service)}"
        if (length := lengths.get(files.visit_id(stop.patient, stop.service))) is None:
            yield f"{whose}, which they do not need; give the instance's own solution"
        elif abs(stop.end - stop.start - length) > _ROUNDING:
            yield f"{whose} for {stop.end - stop.start:g} min, but it takes {length}; correct it"
    for who, count in Counter(who for who, _ in solution.lunches()).items():
        if who not in day.worker_index:
            yield f"names {quote(who)}, who is not in the instance; give its own solution"
        elif count > 1:
            yield f"gives {quote(who)} {count} lunch breaks; keep one"


@dataclass
class _Stop:
    place: str | None
    service: str
    start: float
    minutes: float

    @property
    def end(self) -> float:
        end = self.start + self.minutes
        return end if end - self.start >= self.minutes else math.nextafter(end, math.inf)

    def hold_until(self, time: float) -> bool:
        """Whether it moved. It moves only for rounding, so an illegal plan stays as it is."""
        if not 0 < time - self.start < _ROUNDING:
            return False
        self.start = _exact(time) if self.service == files.LUNCH else time
        return True


def _stops(shift: Shift) -> list[_Stop]:
    visits = (stop.visit for stop in shift.stops)
    stops = [_Stop(v.location, v.skills[0], v.start, v.duration) for v in visits]
    if pause := shift.schedule.pause:
        lunch = _Stop(
            shift.break_place, files.LUNCH, _exact(pause.start), shift.worker.break_minutes
        )
        stops.insert(pause.leg, lunch)
    return stops


def _exact(time: float) -> float:
    return math.ceil(time / _EXACT_STEP) * _EXACT_STEP


def _make_sums_hold(day: Instance, stops: Mapping[str, list[_Stop]]) -> None:
    """The validators compare floats with no slack, so a start may have to be a few bits later."""
    by_visit = {files.visit_id(s.place or "", s.service): s for its in stops.values() for s in its}
    legs = {}
    for worker in day.workers:
        places = day.geography.places([worker.start_location, *(s.place for s in stops[worker.id])])
        legs[worker.id] = day.geography.minutes(places[:-1], places[1:]).tolist()
    linked = [*links([visit for visit in day.visits if visit.id in by_visit])]

    def moves() -> Iterator[bool]:
        for worker in day.workers:
            free, its = worker.shift[0] if worker.shift else 0, stops[worker.id]
            for stop, leg in zip(its, legs[worker.id], strict=True):
                yield stop.hold_until(free + leg)
                if stop is its[0] and stop.start - leg < free:  # They find the departure so.
                    yield stop.hold_until(math.nextafter(free + leg, math.inf))
                free = stop.end
        for earlier, later in linked:
            first, second = by_visit[earlier.id], by_visit[later.id]
            yield second.hold_until(first.start + later.min_gap)
            if later.max_gap is not None and first.start + later.max_gap < second.start:
                least = max(second.start - later.max_gap, math.nextafter(first.start, math.inf))
                yield first.hold_until(least)

    for _ in range(len(by_visit) + 2):
        if not sum(moves()):
            return


def _written(stop: _Stop) -> dict[str, Any]:
    times = {"arrival_time": stop.start, "departure_time": stop.end}
    whole = {key: int(time) for key, time in times.items() if time % 1 == 0}
    return {"patient": stop.place, "service": stop.service, **times, **whole}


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
