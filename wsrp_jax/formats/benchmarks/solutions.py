"""Plans from and to the benchmarks' solution format."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from wsrp_jax.errors import InputError, quote
from wsrp_jax.explain.rota import Shift, make_rota
from wsrp_jax.formats.benchmarks import files
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.validation import refusal, validate

_ROUNDING = 0.01  # of the files' times, in minutes
# Their validators want a lunch's length exactly, and sums of such fractions are exact.
_LUNCH_STEPS_A_MINUTE = 1024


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
    routes = [{"caregiver_id": who, "locations": _stops(shifts[who])} for who in day.worker_index]
    patients = (visit.location for visit in rota.instance.slots if plan.team(visit.id))
    return {"global_ordering": list(dict.fromkeys(patients)), "routes": routes}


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


def _stops(shift: Shift) -> list[dict[str, Any]]:
    visits = [stop.visit for stop in shift.stops]
    stops = [_stop(v.location, v.skills[0], v.start, round(v.end, 6)) for v in visits]
    if pause := shift.schedule.pause:
        start = round(pause.start * _LUNCH_STEPS_A_MINUTE) / _LUNCH_STEPS_A_MINUTE
        stops.insert(
            pause.leg,
            _stop(shift.break_place, files.LUNCH, start, start + shift.worker.break_minutes),
        )
    return stops


def _stop(place: str | None, service: str, start: float, end: float) -> dict[str, Any]:
    times = {"arrival_time": start, "departure_time": end}
    whole = {key: int(time) for key, time in times.items() if time % 1 == 0}
    return {"patient": place, "service": service, **times, **whole}
