"""`wsrp check`."""

from pathlib import Path
from typing import Annotated

import typer

import wsrp_jax
from wsrp_jax.cli import options
from wsrp_jax.cli.terminal import INFEASIBLE, complain, console, plain, print_json, tell
from wsrp_jax.errors import InputError


def check(
    instance: options.InstanceFile,
    plan: Annotated[Path | None, typer.Argument(metavar="[PLAN]", help="A plan for it.")] = None,
    *,
    report: options.Report = None,
    sheets: options.Sheets = None,
    date: options.SheetDate = None,
    as_json: options.AsJson = False,
    encoding: options.Encoding = None,
    headings: options.HeadingsFile = None,
    dates: options.Dates = None,
) -> None:
    """Validate a day or a week. Given a plan too, score it and name each violation."""
    from wsrp_jax.cli import plan_view
    from wsrp_jax.explain.result_data import scored_plan
    from wsrp_jax.explain.rota import make_rota
    from wsrp_jax.explain.unassigned import explain_vacancies

    day = wsrp_jax.load_instance(instance, encoding=encoding, headings=headings, dates=dates)
    options.check_output(report, instance, plan, headings)
    if plan is None:
        if report or sheets or date:
            what = "a report" if report else "a sheet"
            raise InputError(f"{what} shows a plan; give one after the day")
        _check_day(day, as_json)
        return
    checked = wsrp_jax.load_plan(plan, day, encoding=encoding)
    sheet_date = options.check_sheets(day, sheets, date)
    if report is not None:
        wsrp_jax.write_page(checked, report, instance=day)
        tell(f"Wrote {report}")
    if sheets is not None:
        wsrp_jax.write_sheets(checked, sheets, instance=day, date=sheet_date)
        tell(f"Wrote each worker's page and calendar in {sheets}")
    rota = make_rota(day, checked)
    if as_json:
        print_json(scored_plan(rota))
    else:
        console().print(plain(plan_view.describe_instance(day), "bold"))
        plan_view.show_score(rota, explain_vacancies(day, checked))
    raise typer.Exit(0 if rota.score.feasible else INFEASIBLE)


def _check_day(day: "wsrp_jax.Instance", as_json: bool) -> None:
    from wsrp_jax.cli.plan_view import describe_instance
    from wsrp_jax.model.commitments import Commitments
    from wsrp_jax.preprocessing.preassignments import check_pins

    check_pins(day, Commitments())
    for one in day.each_day:
        _warn_of_too_few(one)
    if as_json:
        parts = "visits", "slots", "workers", "locations"
        sizes = {part: len(getattr(day, part)) for part in parts}
        print_json({"instance": day.name, "valid": True, **sizes})
    else:
        console().print(
            plain(f"{describe_instance(day)}. The {'week' if day.is_week else 'day'} is valid."),
            soft_wrap=True,
        )


def _warn_of_too_few(day: "wsrp_jax.Instance") -> None:
    from wsrp_jax.model.commitments import Commitments
    from wsrp_jax.preprocessing.eligibility import ruled_out
    from wsrp_jax.preprocessing.tables import qualifications

    is_able = qualifications(day) & ~ruled_out(day, Commitments())
    able = dict(zip((visit.id for visit in day.slots), is_able.sum(axis=1), strict=True))
    kind = "qualified and at work then," if day.extensions else "qualified"
    for visit in day.visits:
        if able[visit.id] < visit.workers_required and visit.skip_cost is None:
            complain(
                "warning",
                f"{visit.id} needs {visit.workers_required} {kind} and the day has "
                f"{able[visit.id]}, so no plan is feasible",
            )
