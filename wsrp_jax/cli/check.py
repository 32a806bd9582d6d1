"""The commands that judge a day or a plan: `wsrp check` and `wsrp explain`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import wsrp_jax
from wsrp_jax.cli import options
from wsrp_jax.cli.outputs import Handouts, Outputs
from wsrp_jax.cli.terminal import INFEASIBLE, complain, console, plain, print_json, tell
from wsrp_jax.errors import InputError

if TYPE_CHECKING:
    from wsrp_jax.model.horizon import Horizon


def check(
    instance: options.InstanceFile,
    plan: Annotated[Path | None, typer.Argument(metavar="[PLAN]", help="A plan for it.")] = None,
    *,
    report: options.Report = None,
    sheets: options.Sheets = None,
    payroll: options.Payroll = None,
    letters: options.Letters = None,
    date: options.SheetDate = None,
    with_notes: options.WithNotes = False,
    as_json: options.AsJson = False,
    encoding: options.Encoding = None,
    headings: options.HeadingsFile = None,
    ignore_unread: options.IgnoreUnread = False,
    force: options.Force = False,
    write_headings: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write how each column is read, to edit for --headings."),
    ] = None,
    dates: options.Dates = None,
    preset: options.PresetName = None,
) -> None:
    """Validate a day or a week, and say how it is read. Given a plan too, score it."""
    from wsrp_jax.cli import views
    from wsrp_jax.explain.result_data import scored_plan
    from wsrp_jax.explain.rota import make_rota
    from wsrp_jax.explain.unassigned import explain_vacancies
    from wsrp_jax.formats.containers.files import write_whole
    from wsrp_jax.formats.documents import headings_for, read_instance
    from wsrp_jax.formats.instance.column_mapping import format_own_headings
    from wsrp_jax.formats.tables.headers import Survey

    own, survey = headings_for(instance, headings, ignore_unread=ignore_unread), Survey()
    own = replace(own, preset=options.preset_for(preset, plan, encoding))
    if write_headings and write_headings.exists() and not (force or write_headings == headings):
        raise InputError(
            f"{write_headings}: is there already; choose another name, or give --force"
        )
    try:
        day = read_instance(instance, encoding, own, dates, survey)
    finally:  # They help most when the day is refused.
        if plan is None and not as_json:
            views.show_survey(survey)
        if write_headings is not None and survey.titles:
            write_whole(write_headings, format_own_headings(survey, own))
            tell(f"Wrote {write_headings}")
    if write_headings is not None and not survey.titles:
        raise InputError(f"{instance}: is JSON, and has no headings to write")
    if plan is None:
        if report or sheets or date or payroll or letters:
            what = "a sheet" if (sheets or date) and not report else "a report"
            raise InputError(f"{what} shows a plan; give one after the day")
        _check_day(day, as_json)
        return
    checked = wsrp_jax.load_plan(plan, day, encoding=encoding)
    handouts, outputs = Handouts(report, sheets, payroll, letters, date, with_notes), Outputs()
    outputs.write_handouts(
        handouts.checked(day, instance, plan, headings, force=force), checked, day
    )
    rota = make_rota(day, checked)
    if as_json:
        print_json(scored_plan(checked, rota))
    else:
        console().print(plain(views.describe_instance(day), "bold"))
        views.show_score(rota, explain_vacancies(day, checked))
    outputs.finish()
    raise typer.Exit(0 if rota.score.feasible else INFEASIBLE)


def _check_day(day: "wsrp_jax.Instance", as_json: bool) -> None:
    from wsrp_jax.cli.views import describe_instance
    from wsrp_jax.evaluation.pins import check_pins
    from wsrp_jax.explain.headline import what_was_assumed, what_was_not_read
    from wsrp_jax.model.commitments import Commitments
    from wsrp_jax.model.horizon import Horizon

    check_pins(day, Commitments())
    for one in Horizon.of(day).each_day:
        _warn_of_too_few(one)
    if as_json:
        parts = "visits", "slots", "workers", "locations"
        sizes = {part: len(getattr(day, part)) for part in parts}
        unread = {"not_read": list(day.provenance.unread)} if day.provenance.unread else {}
        print_json({"instance": day.name, "valid": True, **sizes, **unread})
    else:
        verdict = f"{describe_instance(day)}. The {'week' if day.is_week else 'day'} is valid."
        console().print(
            plain(" ".join([verdict, *what_was_not_read(day), *what_was_assumed(day)])),
            soft_wrap=True,
        )


def _warn_of_too_few(day: "Horizon") -> None:
    from wsrp_jax.evaluation.tables import qualifications, ruled_out
    from wsrp_jax.evaluation.violations import timed
    from wsrp_jax.model.commitments import Commitments

    is_able = qualifications(day) & ~ruled_out(day, Commitments())
    able = dict(zip((visit.id for visit in day.slots), is_able.sum(axis=1), strict=True))
    kind = "qualified and at work then," if day.extensions else "qualified"
    for visit in day.visits:
        if able[visit.id] < visit.workers_required and visit.skip_cost is None:
            complain(
                "warning",
                f"{timed(visit)} needs {visit.workers_required} {kind} and the day has "
                f"{able[visit.id]}, so no plan is feasible",
            )


def explain(
    instance: options.InstanceFile,
    plan: options.PlanFile,
    visit: Annotated[str, typer.Argument(metavar="VISIT", help="Its id, as the plan has it.")],
    *,
    worker: Annotated[str | None, typer.Option(help="Only this one, by id or name.")] = None,
    as_json: options.AsJson = False,
    encoding: options.Encoding = None,
    headings: options.HeadingsFile = None,
    ignore_unread: options.IgnoreUnread = False,
    dates: options.Dates = None,
    preset: options.PresetName = None,
) -> None:
    """Say why each worker does not have a visit, or what it would cost to give it to them."""
    from wsrp_jax.evaluation.violations import timed
    from wsrp_jax.solving.alternatives import find_visit

    day = wsrp_jax.load_instance(
        instance,
        preset=options.preset_for(preset, plan, encoding),
        encoding=encoding,
        headings=headings,
        dates=dates,
        ignore_unread=ignore_unread,
    )
    planned, found = wsrp_jax.load_plan(plan, day, encoding=encoding), find_visit(day, visit)
    alternatives = wsrp_jax.explain_visit(day, planned, visit, worker=worker)
    team = planned.team(found.id)
    if as_json:
        each = [{k: v for k, v in vars(it).items() if k != "plan"} for it in alternatives]
        print_json({"visit": found.id, "workers": team, "alternatives": each})
        return
    labels = {who.id: who.label for who in day.workers}
    found = found.starting_at(planned.starts.get(found.id, found.start))
    title = f"{timed(found)} has {' and '.join(labels[who] for who in team) or 'nobody'}."
    console().print(plain(title, "bold"), soft_wrap=True)
    for alternative in alternatives:
        words = alternative.reason or _price(alternative, labels)
        console().print(plain(f"{labels[alternative.worker]} {words}."), soft_wrap=True)


def _price(alternative: "wsrp_jax.Alternative", labels: dict[str, str]) -> str:
    from wsrp_jax.model.clock import format_clock

    other = f" in place of {labels[who]}" if (who := alternative.in_place_of) else ""
    cost = f"f(S) {alternative.extra_cost:+.2f}, money {alternative.extra_money:+.2f}"
    but = "".join(f"; but then {fault}" for fault in alternative.faults)
    return f"could make it at {format_clock(alternative.start or 0)}{other}: {cost}{but}"
