"""A page and a calendar for each worker, which hold nothing of anyone else's visits."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from wsrp_jax.errors import InputError, listed, quote
from wsrp_jax.explain.result_data import ResultData, instance_and_plan
from wsrp_jax.explain.rota import make_rota
from wsrp_jax.formats.cells.dates import read_date
from wsrp_jax.formats.containers.files import PathLike, check_writable, make_folder, write_together
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.records import Worker
from wsrp_jax.model.validation import warn
from wsrp_jax.report.calendars import format_calendar
from wsrp_jax.report.drawing import TEMPLATES, worker_colour
from wsrp_jax.report.itinerary import itineraries_by_worker

_LONGEST_STEM = 50  # characters, of up to four bytes
_RESERVED_BY_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def write_sheets(
    plan: ResultData | Plan,
    folder: PathLike,
    *,
    instance: Instance | None = None,
    date: dt.date | str | None = None,
) -> None:
    """Write each worker a page and an iCalendar file, with only their own visits.

    A bare plan needs its `instance`. A day's date is `date`, or its own, or else today's.
    """
    day, bare = instance_and_plan(plan, instance)
    rota, date = make_rota(day, bare), prepare_sheets(day, folder, date)
    stems, now, files = _file_stems(day.workers), dt.datetime.now(dt.UTC), dict[str, bytes]()
    when = " to ".join(map(_in_words, (day.dates[0], day.dates[-1]) if day.is_week else [date]))
    # One with no visits gets a sheet too, which replaces any that an earlier plan gave them.
    everyone = itineraries_by_worker(rota, with_the_idle=True)
    for index, (who, itineraries) in enumerate(everyone.items()):
        itineraries = itineraries if day.is_week else [replace(itineraries[0], date=date)]
        page = TEMPLATES.get_template("own_sheet.html").render(
            itineraries=itineraries, when=when, colour=worker_colour(index), is_week=day.is_week
        )
        files[f"{stems[who]}.html"] = page.encode()
        files[f"{stems[who]}.ics"] = format_calendar(itineraries, now)
    write_together(Path(folder), files)
    others = (path for path in sorted(Path(folder).glob("*.ics")) if path.name not in files)
    if stale := [quote(path.stem) for path in others]:
        warn(str(folder), f"also holds sheets for {listed(stale)}, who are not in this day")


def prepare_sheets(instance: Instance, folder: PathLike, date: dt.date | str | None) -> dt.date:
    """Make the folder, and settle the date. A command does this before a long search."""
    readings = read_date(date).readings if date else {instance.first_date or dt.date.today()}
    if len(readings) != 1:
        raise InputError(f"the date is {quote(date)}; write it like 2027-01-31")
    if instance.is_week and readings != {instance.first_date}:
        raise InputError(f"{instance.name}: is a week, and has its own dates; give the sheets none")
    stem = next(iter(_file_stems(instance.workers).values()))
    check_writable(make_folder(folder) / f"{stem}.html")
    if not (date or instance.first_date):
        today = dt.date.today()
        warn(instance.name, f"has no date, so the sheets are for today, {today}; or give --date")
    return readings.pop()


def _in_words(date: dt.date) -> str:
    return f"{date:%A} {date.day} {date:%B %Y}"


def _file_stems(workers: Iterable[Worker]) -> dict[str, str]:
    """By id. They differ on any file system, and none can lead out of the folder."""
    stems, taken = {}, set()
    for worker in workers:
        label = unicodedata.normalize("NFKC", worker.label)
        plain = re.sub(r"\W+", "-", label)[:_LONGEST_STEM].strip("-")
        stem = base = (
            f"worker-{plain}".strip("-")
            if not plain or _RESERVED_BY_WINDOWS.fullmatch(plain)
            else plain
        )
        count = 1
        while stem.casefold() in taken:
            stem = f"{base}-{(count := count + 1)}"
        taken.add(stem.casefold())
        stems[worker.id] = stem
    return stems
