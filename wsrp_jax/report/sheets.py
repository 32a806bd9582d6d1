"""A page and a calendar for each worker, which hold nothing of anyone else's visits."""

import datetime as dt
import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from wsrp_jax.errors import InputError, listed, quote
from wsrp_jax.explain.result_data import ResultData, instance_and_plan
from wsrp_jax.explain.rota import make_rota
from wsrp_jax.formats.cells.dates import read_date
from wsrp_jax.formats.containers.files import (
    PathLike,
    check_replaceable,
    check_writable,
    make_folder,
    write_together,
    writing,
)
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Change, Plan
from wsrp_jax.model.records import Worker
from wsrp_jax.model.validation import warn
from wsrp_jax.report.calendars import Calendar, format_calendar, read_calendar
from wsrp_jax.report.drawing import TEMPLATES, worker_colour
from wsrp_jax.report.events import Events
from wsrp_jax.report.itinerary import Itinerary, itineraries_by_worker

_LONGEST_NAME, _LONGEST_ID = 50, 10  # characters, of up to four bytes
_RESERVED_BY_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def write_sheets(
    plan: ResultData | Plan,
    folder: PathLike,
    *,
    instance: Instance | None = None,
    date: dt.date | str | None = None,
    with_notes: bool = False,
) -> None:
    """Write each worker a page and an iCalendar file, with only their own visits.

    A bare plan needs its `instance`. A day's date is `date`, or its own, or else today's. What
    differs from the folder's last sheets is marked, and an event that has gone is cancelled.
    `with_notes` puts the visits' notes, which may hold key-safe codes, in the calendars too.
    """
    day, bare = instance_and_plan(plan, instance)
    date, folder = prepare_sheets(day, folder, date), Path(folder)
    stems, events = file_stems(day.workers, folder), Events(day, with_notes=with_notes)
    when = " to ".join(map(_in_words, (day.dates[0], day.dates[-1]) if day.is_week else [date]))
    changes = (
        plan.changes if isinstance(plan, ResultData) and "carried_over" not in plan.run else None
    )
    before = _itineraries(day, _undone(day, bare, changes), date) if changes else {}
    everyone, files = _itineraries(day, bare, date), dict[str, bytes]()
    dates = [each.date for each in next(iter(everyone.values()))]
    keys, rota, last_rotas = [*map(str, dates)], rota_mark(day.workers), Counter[str | None]()

    def add(stem: str, owner: str | None, theirs: list[Itinerary], sent: Calendar) -> None:
        theirs, revised = events.revised(theirs, sent)
        page = TEMPLATES.get_template("own_sheet.html").render(
            itineraries=theirs,
            when=when,
            colour=worker_colour(len(files) // 2),
            is_week=day.is_week,
            office=day.office,
        )
        files[f"{stem}.html"] = page.encode()
        files[f"{stem}.ics"] = format_calendar(Calendar(owner, keys, revised, rota))

    for who, theirs in everyone.items():
        sent = read_calendar(folder / f"{stems[who]}.ics")
        last_rotas[sent.rota] += 1
        if who in before and set(keys).isdisjoint(sent.dates):
            sent = Calendar(None, keys, events.of(before[who]))
        add(stems[who], owner_mark(theirs[0].worker), theirs, sent)
    others = [path for path in sorted(folder.glob("*.ics")) if path.name not in files]
    leavers = {owner_mark(Worker(id=who)) for change in changes or () for who in change.before}
    for path in others:  # One who has left the rota must not go on seeing its visits.
        sent = read_calendar(path)
        # Another team's sheets may share the folder, and so may one of its workers.
        is_of_this_team = sent.rota is not None and 2 * last_rotas[sent.rota] > len(everyone)
        has_left = (is_of_this_team or sent.owner in leavers) and {*sent.dates} & {*keys}
        if has_left or events.has_any_of(sent, date):
            gone = [Itinerary(Worker(id=path.stem), on, ["No visits."], [], []) for on in dates]
            add(path.stem, sent.owner, gone, sent)
    write_together(folder, files)
    if stale := [quote(path.stem) for path in others if path.name not in files]:
        warn(str(folder), f"also holds sheets for {listed(stale)}, who are not in this day")


def _itineraries(day: Instance, plan: Plan, date: dt.date) -> dict[str, list[Itinerary]]:
    """One with no visits gets a sheet too, which replaces any that an earlier plan gave them."""
    everyone = itineraries_by_worker(make_rota(day, plan), with_the_idle=True)
    if day.is_week:
        return everyone
    return {who: [replace(theirs[0], date=date)] for who, theirs in everyone.items()}


def _undone(day: Instance, plan: Plan, changes: Sequence[Change]) -> Plan:
    """The plan that a re-plan began from, as far as the day still has it."""
    visits, teams, starts = {v.id: v for v in day.visits}, dict(plan.assignments), dict(plan.starts)
    for change in (change for change in changes if change.visit in visits):
        visit = visits[change.visit]
        teams[visit.id] = [w for w in change.before if w in day.worker_index][
            : visit.workers_required
        ]
        if visit.can_move:
            starts[visit.id] = change.start_before or starts.get(visit.id, visit.start)
    return replace(plan, assignments=teams, starts=starts)


def prepare_sheets(instance: Instance, folder: PathLike, date: dt.date | str | None) -> dt.date:
    """Make the folder, and settle the date. A command does this before a long search."""
    readings = read_date(date).readings if date else {instance.first_date or dt.date.today()}
    if len(readings) != 1:
        raise InputError(f"the date is {quote(date)}; write it like 2027-01-31")
    if instance.is_week and readings != {instance.first_date}:
        raise InputError(f"{instance.name}: is a week, and has its own dates; give the sheets none")
    stems = file_stems(instance.workers, make_folder(folder)).values()
    paths = [Path(folder, stem + ending) for stem in stems for ending in (".html", ".ics")]
    check_writable(paths[0])
    for path in paths:
        with writing(path):
            check_replaceable(path.resolve(), path)
    if not (date or instance.first_date):
        today = dt.date.today()
        warn(instance.name, f"has no date, so the sheets are for today, {today}; or give --date")
    return readings.pop()


def check_holds_only_sheets(instance: Instance, folder: Path) -> None:
    """Under the names that these will take. A page is ours if the calendar beside it is."""
    for stem in file_stems(instance.workers, folder).values():
        page, calendar = (folder / (stem + ending) for ending in (".html", ".ics"))
        taken = [path for path in (page, calendar) if path.is_file() and path.stat().st_size]
        if taken and not read_calendar(calendar).dates:
            raise InputError(
                f"{taken[0]}: is there already, and is no sheet that wsrp wrote; choose another "
                "folder, or give --force"
            )


def _in_words(date: dt.date) -> str:
    return f"{date:%A} {date.day} {date:%B %Y}"


def owner_mark(worker: Worker) -> str:
    return hashlib.sha256(worker.id.encode(errors="replace")).hexdigest()[:12]


def rota_mark(workers: Sequence[Worker]) -> str:
    return hashlib.sha256("".join(sorted(map(owner_mark, workers))).encode()).hexdigest()[:12]


def file_stems(workers: Sequence[Worker], folder: Path) -> dict[str, str]:
    """By id: their name, with their id if they have a namesake, now or in the folder's past.

    The stems differ on any file system, and none can lead out of the folder.
    """
    owners = {_key(path.stem): read_calendar(path).owner for path in folder.glob("*.ics")}
    choices = {worker.id: _choices(worker) for worker in workers}
    wanted = Counter(key for stems in choices.values() for key in {*map(_key, stems)})
    stems = {}
    for worker in workers:
        theirs = choices[worker.id]
        kept = [stem for stem in theirs if owners.get(_key(stem)) == owner_mark(worker)]
        free = [stem for stem in theirs if wanted[_key(stem)] == 1 and not owners.get(_key(stem))]
        stems[worker.id] = [*kept, *free, theirs[-1]][0]
    return stems


def _choices(worker: Worker) -> list[str]:
    name, number = _plain(worker.label, _LONGEST_NAME), _plain(worker.id, _LONGEST_ID)
    if not name or _RESERVED_BY_WINDOWS.fullmatch(name):
        name = f"worker-{name}".strip("-")
    with_id = [f"{name}-{number}"] if number and worker.name else []
    return [name, *with_id, f"{name}-{owner_mark(worker)}"]


def _plain(text: str, longest: int) -> str:
    """With the marks that many scripts write their vowels as, which are not letters to `re`."""
    signs = unicodedata.normalize("NFKC", text)
    kept = (
        sign if sign == "_" or unicodedata.category(sign)[0] in "LMN" else "-" for sign in signs
    )
    return re.sub("-+", "-", "".join(kept))[:longest].strip("-")


def _key(stem: str) -> str:
    return unicodedata.normalize("NFC", stem).casefold()
