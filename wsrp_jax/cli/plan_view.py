"""A scored plan as a person reads it: worker by worker, then term by term."""

from collections.abc import Mapping, Sequence

from rich import box
from rich.cells import cell_len, set_cell_size
from rich.table import Column, Table

from wsrp_jax.cli.terminal import console, plain
from wsrp_jax.model.clock import format_minutes, format_span
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Change, Plan
from wsrp_jax.model.rota import Shift, make_rota
from wsrp_jax.model.scoring import Score
from wsrp_jax.model.terms import HARD_TERMS
from wsrp_jax.solving.result import Result


def describe_day(instance: Instance) -> str:
    return (
        f"{instance.name}: {len(instance.visits)} visits, {len(instance.slots)} slots, "
        f"{len(instance.workers)} workers"
    )


def show_result(result: Result) -> None:
    out = console()
    _show_routes(result.instance, result.plan)
    if result.changes is not None:
        _show_changes(result.changes)
    reasons = {vacancy.visit: vacancy.reason for vacancy in result.vacancies}
    show_score(result.instance, result.score, reasons)
    if "gap" in result.run:
        bound = "" if result.lower_bound is None else f"Lower bound {result.lower_bound:.2f}. "
        out.print(f"{bound}At most {result.run['gap']:.2%} from the best possible.")


def _show_changes(changes: Sequence[Change]) -> None:
    console().print(plain(f"Changed visits: {len(changes)}", "bold"))
    if changes:
        table = _table("Visit", "Was", "Now", right=())
        for change in changes:
            table.add_row(plain(change.visit), *map(plain, change.in_words()))
        console().print(table)


def _show_routes(instance: Instance, plan: Plan) -> None:
    rota = make_rota(instance, plan)
    rows = [("Worker", "Time", "Visit", "Location", "Distance", "Note")]
    for shift in rota.shifts:
        first, *others = _stops(shift)
        rows += [(shift.worker.id, *first), *(("", *stop) for stop in others)]
    rows += [("(skipped)", "", stop.visit.id, stop.visit.location, "", "") for stop in rota.skipped]
    width = len(rows[0]) if instance.wider_fields else -1

    # Aligned by hand: a rich Table of a large day takes seconds, which the time limit cannot spare.
    cells = [[plain(cell).plain for cell in row[:width]] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    out = console()
    out.print(plain(f"{describe_day(instance)} ({len(rota.shifts)} working)", "bold"), end="\n\n")
    out.file.writelines(" " + "   ".join(map(set_cell_size, row, widths)) + "\n" for row in cells)


def _stops(shift: Shift) -> list[tuple[str, str, str, str, str]]:
    rows = []
    for stop in shift.stops:
        visit, late = stop.visit, stop.minutes_late
        when = format_span(visit.start, visit.end)
        note = f"{format_minutes(late)} late" if late else ""
        rows.append((when, visit.id, visit.location, f"{stop.distance:8.1f}", note))
    if pause := shift.workday.pause:
        rows.insert(
            pause.leg,
            (format_span(pause.start, pause.end), "(break)", shift.break_place or "", "", ""),
        )
    if finish := shift.worker.finish_location:
        over = shift.workday.overtime
        note = f"{format_minutes(over)} of overtime" if over else ""
        rows.append(("", "(end)", finish, f"{shift.distance_home:8.1f}", note))
    return rows


def show_score(instance: Instance, score: Score, reasons: Mapping[str, str]) -> None:
    """reasons: why each visit that is short of workers is so, where that is known."""
    out = console()
    table = _table("Term", right=("Value", "Weight", "Cost"))
    for term, weight in instance.term_weights.items():
        value = score.terms[term]
        shown = str(value) if isinstance(value, int) else f"{value:.2f}"
        style = "red" if value and term in HARD_TERMS else ""
        table.add_row(term, shown, f"{weight:g}", f"{value * weight:.2f}", style=style)
    table.add_row("f(S)", "", "", f"{score.objective:.2f}", style="bold")
    out.print(table)
    for violation in score.violations:
        style = "red" if violation.term in HARD_TERMS else "yellow"
        reason = reasons.get(violation.visit or "") if violation.term == "unassigned" else None
        message = f"{violation.message}: {reason}" if reason else violation.message
        out.print(plain(f"{violation.term}: ", style) + plain(message), soft_wrap=True)
    verdict = (
        plain("Feasible.", "bold green") if score.feasible else plain("Infeasible.", "bold red")
    )
    out.print(verdict + plain(f" Preferences are {score.satisfaction:.1%} satisfied."))


def _table(*left: str, right: tuple[str, ...]) -> Table:
    columns = [Column(name, overflow="fold") for name in left]
    columns += [Column(name, overflow="fold", justify="right") for name in right]
    return Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False)
