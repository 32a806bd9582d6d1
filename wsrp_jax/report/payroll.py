"""Each worker's hours, travel and pay, as a table for payroll."""

import datetime as dt
import math
from collections.abc import Iterator
from pathlib import Path

from wsrp_jax.errors import InputError
from wsrp_jax.evaluation.routes import guaranteed_minutes, money
from wsrp_jax.explain.result_data import ResultData, instance_and_plan
from wsrp_jax.explain.rota import Rota, Shift, make_rota
from wsrp_jax.formats.cells.numbers import says
from wsrp_jax.formats.cells.synonyms import SICK
from wsrp_jax.formats.cells.text import Cell
from wsrp_jax.formats.containers.csv import format_csv
from wsrp_jax.formats.containers.files import PathLike, write_whole, writing
from wsrp_jax.formats.containers.xlsx import format_workbook
from wsrp_jax.formats.documents import output_kind
from wsrp_jax.formats.instance.write import Rows
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.expansion.absences import UNPLANNED, Absences
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.records import Worker

_STAMP = "wsrp-payroll 2"


def write_payroll(
    plan: ResultData | Plan, path: PathLike, *, instance: Instance | None = None
) -> None:
    """Write each worker's care hours, travel and pay, as .csv or .xlsx.

    A bare plan needs its `instance`.
    """
    is_csv = check_payroll_path(Path(path))
    day, bare = instance_and_plan(plan, instance)
    if bare.preset not in (None, day.preset):
        raise InputError(
            f"{path}: the plan was made with the preset {bare.preset}, and would be paid otherwise "
            f"with {day.preset}; read the day with the plan's"
        )
    rows = _table(day, make_rota(day, bare))
    with writing(path):  # openpyxl goes through temporary files.
        content = format_csv(rows) if is_csv else format_workbook({"payroll": rows})
    write_whole(path, content)


def check_payroll_path(path: Path) -> bool:
    """Whether it is CSV."""
    if (kind := output_kind(path, is_day=False)) == "json":
        raise InputError(f"{path}: payroll is a table; end the name in .csv or .xlsx")
    return kind == "csv"


def _table(instance: Instance, rota: Rota) -> Rows:
    shifts: dict[str, list[Shift]] = {worker.id: [] for worker in rota.instance.workers}
    for shift in rota.shifts:
        shifts[shift.worker.id].append(shift)
    away = _hours_away(instance, rota)
    rows = [_row(rota.instance, w, shifts[w.id], next(away)) for w in rota.instance.contracts]
    return [[*rows[0]], *([*row.values()] for row in rows)]


def _hours_away(instance: Instance, rota: Rota) -> Iterator[dict[str, float]]:
    """Of each worker. One who was given to `without` counts as sick."""
    dates, absences = instance.dates or (dt.date.min,), rota.instance.absences
    if not instance.is_week:
        commitments = Commitments(rota.plan, rota.plan.absent, math.inf)
        absences += tuple(commitments.as_absences(dates[0], rota.instance.visits))
    every = Absences(absences)
    sickness = Absences([it for it in absences if it.kind == UNPLANNED or says(it.kind, SICK)])
    for worker in instance.workers:
        if not instance.is_week and instance.away.kind_on(worker.id, instance.first_date):
            worker = worker.model_copy(update={"off": False})  # Reading a day has marked them off.
        sick = sickness.minutes_lost(worker, dates) / 60
        yield {"leave_hours": every.minutes_lost(worker, dates) / 60 - sick, "sick_hours": sick}


def _mileage_rate(instance: Horizon, worker: Worker) -> float:
    """f(S) may put a price on any distance, but only a driver or a rider is paid, and as stated."""
    stated = instance.travel.stated_rate if worker.mileage_rate is None else worker.mileage_rate
    return 0.0 if worker.walks or stated is None else stated


def _row(
    instance: Horizon, worker: Worker, shifts: list[Shift], away: dict[str, float]
) -> dict[str, Cell]:
    routes = [shift.route for shift in shifts if shift.route]
    paid = money(instance, routes, [worker])
    figures = {
        "care_hours": sum(shift.visit_minutes for shift in shifts) / 60,
        "travel_hours_between_calls": math.fsum(m for r in routes for m in r.leg_minutes[1:-1])
        / 60,
        "distance_between_calls": math.fsum(leg for r in routes for leg in r.legs[1:-1]),
        "distance_from_and_to_home": math.fsum(r.legs[0] + r.legs[-1] for r in routes),
        "guaranteed_hours": guaranteed_minutes(instance, worker, routes) / 60,
        **away,
    }
    amounts = {
        "visit_pay": paid.visit_pay,
        "travel_pay": paid.travel_pay,
        "guaranteed_pay": paid.guaranteed_pay,
        "mileage": _mileage_rate(instance, worker) * math.fsum(it.distance for it in shifts),
        "day_costs": paid.day_costs,
    }
    amounts = {name: round(amount, 2) for name, amount in amounts.items()}
    dates = instance.dates
    return {
        "worker": worker.id,
        "name": worker.name,
        "from": str(dates[0]) if dates else None,
        "to": str(dates[-1]) if dates else None,
        "days": len(shifts),
        "visits": sum(len(shift.stops) for shift in shifts),
        **{name: round(figure, 2) for name, figure in figures.items()},
        "distance_unit": instance.geography.unit,
        **amounts,
        "total": round(math.fsum(amounts.values()), 2),
        "format": _STAMP,
    }
