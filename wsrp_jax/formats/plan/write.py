"""A plan as a table with a row for each visit and worker, which a person may edit.

Version 2 is for extended days. Its starts are the plan's own, and a break is a row of its own.
"""

import warnings
from collections import Counter
from itertools import cycle
from pathlib import Path

from wsrp_jax.errors import InputError, quote
from wsrp_jax.evaluation.time_violations import describe_windows
from wsrp_jax.explain.rota import Rota, Shift, Stop, make_rota
from wsrp_jax.formats.cells.text import Cell, as_text
from wsrp_jax.formats.cells.times import write_exact_time
from wsrp_jax.formats.containers.csv import format_csv
from wsrp_jax.formats.containers.xlsx import format_workbook
from wsrp_jax.formats.instance.write import Rows
from wsrp_jax.formats.plan import read
from wsrp_jax.model.clock import format_clock
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.records import LABELS, Described

_SURELY_FITS = 4000  # characters


def plan_to_table(rota: Rota) -> Rows:
    """Date by date: empty slots first, then worker by worker. Travel is the leg to the visit."""
    is_extended = bool(rota.instance.extensions)
    clock = write_exact_time if is_extended else format_clock
    names: dict[str | None, str | None] = {w.id: w.name for w in rota.instance.workers}

    def row_of(stop: Stop) -> dict[str, Cell]:
        visit, is_held = stop.visit, stop.worker is not None
        return {
            "visit": visit.id,
            "worker": stop.worker,
            "start": clock(visit.start),
            "end": clock(round(visit.end, 9)),
            "window": describe_windows(visit) if visit.can_move else None,
            "minutes_late": round(stop.minutes_late, 2) or None,
            "worker_name": names.get(stop.worker),
            "customer": visit.customer or rota.place(visit.location).name,
            "name": visit.name,
            "address": rota.address(visit),
            "notes": "\n".join(rota.notes(visit)) or None,
            "location": visit.location,
            "area": visit.area,
            "travel_distance": round(stop.distance, 2) if is_held else None,
            "travel_minutes": round(stop.minutes, 2) if is_held else None,
            "flags": "; ".join(stop.flags) or None,
        }

    def rows_of(shift: Shift) -> list[dict[str, Cell]]:
        rows = [row_of(stop) for stop in shift.stops]
        if pause := shift.schedule.pause:
            times = {"start": clock(pause.start), "end": clock(round(pause.end, 9))}
            who = {"visit": read.break_name(rota.instance), "worker": shift.worker.id}
            who |= {"worker_name": shift.worker.name} if shift.worker.name else {}
            rows.insert(pause.leg, {**who, **times, "location": shift.break_place})
        return rows

    rows = []
    for day in rota.days:
        of_the_day = [row_of(stop) for stop in (*day.empty_slots, *day.skipped)]
        of_the_day += [row for shift in (*day.shifts, *day.idle) for row in rows_of(shift)]
        rows += [row | {"date": str(day.instance.first_date)} for row in of_the_day]
    unused = [name for name in read.TEXT_COLUMNS if not any(row.get(name) for row in rows)]
    unused += () if rota.by_date else ["date"]
    unused += () if is_extended else read.WIDER_COLUMNS
    columns, stamp = (
        [name for name in read.HEADINGS.names if name not in unused],
        {"format": read.STAMPS[is_extended]},
    )
    return [columns, *([(row | stamp).get(column) for column in columns] for row in rows)]


def format_plan(instance: Instance, plan: Plan, path: Path, is_csv: bool) -> bytes:
    """The file's content, which has been read back as the same plan."""
    rows = plan_to_table(make_rota(instance, plan))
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
