"""A plan as a table with a row for each visit and worker, which a person may edit."""

import datetime as dt
import warnings
from collections import Counter
from itertools import cycle
from pathlib import Path
from zoneinfo import ZoneInfo

from wsrp_jax.errors import InputError, quote
from wsrp_jax.explain.rota import Rota, Shift, Stop, make_rota
from wsrp_jax.formats.cells.text import Cell, as_text
from wsrp_jax.formats.cells.times import write_exact_time
from wsrp_jax.formats.containers.csv import format_csv
from wsrp_jax.formats.containers.files import writing
from wsrp_jax.formats.containers.xlsx import format_workbook
from wsrp_jax.formats.instance.write import Rows, as_cell
from wsrp_jax.formats.plan import read
from wsrp_jax.formats.plan.schema import (
    HEADINGS,
    STAMPS,
    TEXT_COLUMNS,
    WIDER_COLUMNS,
    AsPlanned,
    break_name,
    checksum,
    description,
)
from wsrp_jax.model.clock import format_clock
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan, Standing
from wsrp_jax.model.records import LABELS, Described

_SURELY_FITS = 4000  # characters


def plan_to_table(rota: Rota) -> Rows:
    """Date by date: empty slots first, then worker by worker. Travel is the leg to the visit."""
    instance, is_extended = rota.instance, bool(rota.instance.extensions)
    names: dict[str | None, str | None] = {w.id: w.name for w in instance.workers}
    # Next week's visits are matched by customer, and a name need not tell which.
    needs_ids = bool(instance.dates) and any(v.identity for v in instance.visits)

    def cells_of(
        who: str | None, start: float, end: float, date: dt.date | None, of_the_visit: str
    ) -> dict[str, Cell]:
        clock, write = instance.clock_on(date), write_exact_time if is_extended else format_clock
        times = {
            "start": write(round(clock.shown(start), 9)),
            "end": write(round(clock.shown(end), 9)),
        }
        if clock.is_repeat(start) and date and instance.time_zone:  # Only an offset can say which.
            local = dt.datetime.combine(date, dt.time()) + dt.timedelta(minutes=clock.shown(start))
            times["start"] = local.replace(fold=1, tzinfo=ZoneInfo(instance.time_zone)).isoformat()
        planned = AsPlanned(who or "", times["start"], of_the_visit, checksum(names.get(who)))
        return {"worker": who, "worker_name": names.get(who), **times, "as_planned": str(planned)}

    def row_of(stop: Stop, date: dt.date | None) -> dict[str, Cell]:
        visit, is_held = stop.visit, stop.worker is not None
        described = description(instance, visit)
        of_the_visit = checksum(*described.values(), visit.duration)
        return {
            "visit": visit.id,
            **cells_of(stop.worker, visit.start, visit.end, date, of_the_visit),
            **described,
            "customer_id": visit.whose if needs_ids else None,
            "minutes_late": round(stop.minutes_late, 2) or None,
            "travel_distance": round(stop.distance, 2) if is_held else None,
            "travel_minutes": round(stop.minutes, 2) if is_held else None,
            "flags": "; ".join(stop.flags) or None,
            "standing": _standing(rota.plan.standing.get(visit.id)),
        }

    def rows_of(shift: Shift) -> list[dict[str, Cell]]:
        rows, worker = [row_of(stop, shift.date) for stop in shift.stops], shift.worker
        if pause := shift.schedule.pause:
            cells = cells_of(
                worker.id, pause.start, pause.end, shift.date, checksum(worker.break_minutes)
            )
            where = {"visit": break_name(instance), "location": shift.break_place}
            rows.insert(pause.leg, cells | where)
        return rows

    rows = []
    for day in rota.days:
        of_the_day = [
            row_of(stop, day.instance.first_date) for stop in (*day.empty_slots, *day.skipped)
        ]
        of_the_day += [row for shift in (*day.shifts, *day.idle) for row in rows_of(shift)]
        rows += [row | {"date": str(day.instance.first_date)} for row in of_the_day]
    unused = [name for name in TEXT_COLUMNS if not any(row.get(name) for row in rows)]
    has_stale_cells = "worker_name" not in unused or any(v.can_move for v in instance.visits)
    unused += () if has_stale_cells else ["as_planned"]
    unused += [name for name in ("absent", "standing", "preset") if not getattr(rota.plan, name)]
    unused += () if rota.by_date else ["date"]
    unused += () if is_extended else WIDER_COLUMNS
    columns = [name for name in HEADINGS.names if name not in unused]
    # On every row, so that it outlasts any one's removal.
    stamp = {"absent": as_cell(tuple(rota.plan.absent)), "preset": rota.plan.preset}
    is_newest = rota.plan.preset or rota.plan.standing
    stamp["format"] = STAMPS[3 if is_newest else 2 if rota.plan.absent else is_extended]
    return [columns, *([(row | stamp).get(column) for column in columns] for row in rows)]


def _standing(usual: Standing | None) -> Cell:
    if usual is None:
        return None
    when = "its usual time" if usual.start is None else write_exact_time(usual.start)
    return f"{as_cell(usual.workers)} at {when}"


def format_plan(instance: Instance, plan: Plan, path: Path, is_csv: bool) -> bytes:
    """The file's content, which has been read back as the same plan."""
    rows = plan_to_table(make_rota(instance, plan))
    with writing(path):  # openpyxl goes through temporary files.
        content = format_csv(rows) if is_csv else format_workbook({"plan": rows})
    remedy = f"{path}: a table cannot hold this plan as it is; write JSON, or correct this:"
    try:
        with warnings.catch_warnings(action="ignore"):
            again = read.read_plan_table(path, is_csv, instance, content=content)
    except InputError as error:
        raise InputError(remedy, *error.faults) from None
    for visit in instance.visits:
        if Counter(plan.team(visit.id)) != Counter(again.team(visit.id)):
            raise InputError(remedy, f"the id {quote(visit.id)}, or that of one of its workers")
    return content


def check_fits_a_table(instance: Instance, path: Path, is_csv: bool) -> None:
    """If the day has any odd text, by writing a plan that has every visit and every such worker."""

    def is_odd(part: Described) -> bool:
        texts = part.model_dump(include={"id", "area", *LABELS}, exclude_none=True).values()
        return any(not t.isprintable() or t != as_text(t) or len(t) > _SURELY_FITS for t in texts)

    if any(map(is_odd, (*instance.visits, *instance.workers, *instance.locations))):
        staff = cycle(sorted(instance.workers, key=is_odd, reverse=True))
        genes = [instance.worker_index[next(staff).id] for _ in instance.slots]
        format_plan(instance, Plan.from_genes(instance, genes), path, is_csv)
