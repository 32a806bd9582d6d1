"""What the commands show: a scored plan, how tables were understood, and a search's progress."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box, progress
from rich.table import Column, Table

from wsrp_jax.cli.terminal import console, plain, show_aligned, tell
from wsrp_jax.errors import quote
from wsrp_jax.explain.headline import make_headline
from wsrp_jax.explain.notifications import notifications
from wsrp_jax.explain.rota import Rota, Shift, make_rota, workers_weeks
from wsrp_jax.explain.unassigned import Vacancy
from wsrp_jax.formats.tables.headers import IGNORE, Survey
from wsrp_jax.model.clock import format_minutes
from wsrp_jax.model.dates import format_date, weekday_of
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Change
from wsrp_jax.model.terms import HARD_TERMS
from wsrp_jax.solving.result import Progress, Result

_COLOURS = {"good": "green", "soft": "yellow", "bad": "red"}

_NO_MEANING = {None: "(not read)", IGNORE: "(ignored, as you asked)"}

_SECONDS_TO_THE_FIRST_LINE, _SECONDS_BETWEEN_LINES = 1.0, 5.0
COMPILING = "compiling; the time limit starts after that"


def describe_instance(instance: Instance) -> str:
    return (
        f"{instance.name}: {len(instance.visits)} visits, {len(instance.slots)} slots, "
        f"{len(instance.workers)} workers"
    ) + (f", {instance.dates[0]} to {instance.dates[-1]}" if instance.is_week else "")


def show_result(result: Result) -> None:
    rota = make_rota(result.instance, result.plan, result.score)
    working = len({shift.worker.id for shift in rota.shifts})
    title = f"{describe_instance(rota.instance)} ({working} working)"
    console().print(plain(title, "bold"), end="\n\n")
    for day in rota.days:
        if rota.by_date:
            console().print(plain(format_date(day.instance.dates[0]), "bold"))
        _show_routes(day)
    if rota.by_date:
        _show_hours(rota)
    if result.changes is not None:
        _show_changes(rota, result.changes)
    show_score(rota, result.vacancies, result.run)
    if "gap" in result.run:
        bound = "" if result.lower_bound is None else f"Lower bound {result.lower_bound:.2f}. "
        console().print(f"{bound}At most {result.run['gap']:.2%} from the best possible.")


def _show_changes(rota: Rota, changes: Sequence[Change]) -> None:
    out = console()
    out.print(plain(f"Changed visits: {len(changes)}", "bold"))
    for kind, messages in zip(("Workers", "Customers"), notifications(rota, changes), strict=True):
        lines = [f"{kind} to ring:"] if messages else []
        for message in messages:
            lines += [
                f"  {message.to}" + (f" ({message.phone})" if message.phone else ""),
                *(f"    {news}" for news in message.news),
            ]
        out.file.writelines(plain(line).plain + "\n" for line in lines)


def _show_routes(rota: Rota) -> None:
    day = rota.instance
    rows = [("Worker", "Time", "Visit", "Location", f"Distance ({day.geography.unit})", "Note")]
    for shift in rota.shifts:
        first, *others = _stops(rota, shift)
        rows += [(shift.worker.label, *first), *(("", *stop) for stop in others)]
    for visit in (stop.visit for stop in rota.skipped):
        rows.append(("(skipped)", "", visit.label, rota.place(visit.location).label, "", ""))
    if not any(row[-1] for row in rows[1:]):
        rows[0] = (*rows[0][:-1], "")

    show_aligned(rows)


def _show_hours(rota: Rota) -> None:
    weekdays = (weekday_of(date).title() for date in rota.instance.dates)
    rows = [("Worker", *weekdays, "Hours", "Contract")]
    for week in workers_weeks(rota):
        days = (
            f"{day.minutes / 60:.1f}" if day.minutes else "off" if day.is_off else "-"
            for day in week.days
        )
        rows.append((week.worker.label, *days, f"{week.minutes / 60:.1f}", week.contract))
    console().print()
    show_aligned(rows)


def _stops(rota: Rota, shift: Shift) -> list[tuple[str, str, str, str, str]]:
    rows = []
    for stop in shift.stops:
        visit, late = stop.visit, stop.minutes_late
        when, where = visit.clock.format(visit.start, visit.end), rota.address(visit)
        notes = "; ".join(([f"{format_minutes(late)} late"] if late else []) + rota.notes(visit))
        where = where or rota.place(visit.location).label
        rows.append((when, visit.label, where, f"{stop.distance:8.1f}", notes))
    if pause := shift.schedule.pause:
        rows.insert(
            pause.leg, (shift.worker.clock.format(pause.start, pause.end), "(break)", "", "", "")
        )
    if finish := shift.worker.finish_location:
        over = shift.schedule.overtime
        note = f"{format_minutes(over)} of overtime" if over else ""
        rows.append(
            ("", "(end)", rota.base(shift.worker, finish), f"{shift.distance_home:8.1f}", note)
        )
    return rows


def show_score(
    rota: Rota, vacancies: Iterable[Vacancy], run: Mapping[str, Any] | None = None
) -> None:
    out, score, instance, money = console(), rota.score, rota.instance, rota.money
    table = _table("Term", right=("Value", "Weight", "Cost"))
    for term, weight in instance.term_weights.items():
        value = score.terms[term]
        shown = str(value) if isinstance(value, int) else f"{value:.2f}"
        style = "red" if value and term in HARD_TERMS else ""
        table.add_row(term, shown, f"{weight:g}", f"{value * weight:.2f}", style=style)
    table.add_row("f(S)", "", "", f"{score.objective:.2f}", style="bold")
    out.print(table)
    parts = ", ".join(f"{name} {amount:.2f}" for name, amount in rota.spending().items())
    out.print(plain(f"Money: {money.total:.2f} ({parts})."), soft_wrap=True)
    out.print(f"Penalties, which are not money: {rota.penalties:.2f}.")

    by_visit = {vacancy.visit: vacancy for vacancy in vacancies}
    for violation in score.violations:
        style, message = "red" if violation.term in HARD_TERMS else "yellow", violation.message
        if violation.term == "unassigned" and (vacancy := by_visit.get(violation.visit or "")):
            message += f": {vacancy.reason}"
            if vacancy.remedy:
                message += f". To cover it, {vacancy.remedy}"
        out.print(plain(f"{violation.term}: ", style) + plain(message), soft_wrap=True)
    headline = make_headline(rota, run)
    notes = [*headline.notes, f"Preferences are {score.satisfaction:.1%} satisfied."]
    verdict = plain(headline.verdict, f"bold {_COLOURS[headline.tone]}")
    out.print(verdict + plain(f" {' '.join(notes)}"), soft_wrap=True)


def _table(*left: str, right: tuple[str, ...]) -> Table:
    columns = [Column(name, overflow="fold") for name in left]
    columns += [Column(name, overflow="fold", justify="right") for name in right]
    return Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False)


def show_survey(survey: Survey) -> None:
    for title, table in survey.titles.items():
        console().print(
            plain(f"{quote(title)}: {_NO_MEANING.get(table, table)}", "bold"), soft_wrap=True
        )
        columns = survey.columns.get(table or "", {})
        show_aligned(
            [(f" {heading}", _NO_MEANING.get(it) or str(it)) for heading, it in columns.items()]
        )
    if survey.titles:
        console().print()


@contextmanager
def progress_bar(opening: str) -> Iterator[Callable[[float, str], None]]:
    """A function of (fraction done, status): a live bar on a terminal, else a line now and then."""
    screen = console(stderr=True)
    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
    )
    is_hidden = not screen.is_terminal
    with progress.Progress(*columns, console=screen, transient=True, disable=is_hidden) as bar:
        task = bar.add_task(opening, total=None)
        first_line = next_line = bar.get_time() + _SECONDS_TO_THE_FIRST_LINE

        def show(fraction: float, status: str) -> None:
            nonlocal first_line, next_line
            bar.update(task, total=1.0, completed=fraction, description=status)
            # The first line that tells of compiling does not wait for its turn.
            is_compiling = status.endswith(COMPILING)
            if is_hidden and bar.get_time() >= (first_line if is_compiling else next_line):
                tell(f"{fraction:4.0%} {status}")
                next_line = bar.get_time() + _SECONDS_BETWEEN_LINES
                first_line = next_line if is_compiling else first_line

        yield show


def search_status(progress: Progress) -> str:
    if progress.is_compiling:
        return f"plan {progress.objective:.2f}, {COMPILING}"
    if progress.generation is not None:
        return f"generation {progress.generation}, best f(S) {progress.objective:.2f}"
    if progress.lower_bound is None:
        return f"plan {progress.objective:.2f}"
    figures = progress.objective, progress.lower_bound, progress.gap
    return "plan {:.2f}, bound {:.2f}, gap {:.2%}".format(*figures)


def ending(result: Result) -> str:
    run = result.run
    verb = "Interrupted after" if run["stopped_by"] == "request" else "Searched for"
    counts = "".join(f" ({run[unit]} {unit})" for unit in ("generations", "rounds") if unit in run)
    return f"{verb} {run['search_seconds']:.1f} s{counts}."
