"""`wsrp check`."""

from pathlib import Path
from typing import Annotated

import typer

import wsrp_jax
from wsrp_jax.cli.options import AsJson, Encoding, InstanceFile, Report, check_output
from wsrp_jax.cli.terminal import INFEASIBLE, complain, console, plain, print_json, tell
from wsrp_jax.errors import InputError


def check(
    instance: InstanceFile,
    plan: Annotated[Path | None, typer.Argument(metavar="[PLAN]", help="A plan for it.")] = None,
    *,
    report: Report = None,
    as_json: AsJson = False,
    encoding: Encoding = None,
) -> None:
    """Validate a day. Given a plan too, score it and name each violation."""
    from wsrp_jax.cli import plan_view
    from wsrp_jax.model.vacancies import explain_vacancies

    day = wsrp_jax.load_instance(instance, encoding=encoding)
    check_output(report, instance, plan)
    if plan is None:
        if report is not None:
            raise InputError("a report shows a plan; give one after the day")
        _check_day(day, as_json)
        return
    checked = wsrp_jax.load_plan(plan, day, encoding=encoding)
    if report is not None:
        wsrp_jax.write_page(checked, report, instance=day)
        tell(f"Wrote {report}")
    score = wsrp_jax.score(day, checked)
    if as_json:
        print_json(checked.to_dict() | score.to_dict())
    else:
        console().print(plain(plan_view.describe_day(day), "bold"))
        reasons = {vacancy.visit: vacancy.reason for vacancy in explain_vacancies(day, checked)}
        plan_view.show_score(day, score, reasons)
    raise typer.Exit(0 if score.feasible else INFEASIBLE)


def _check_day(day: "wsrp_jax.Instance", as_json: bool) -> None:
    from wsrp_jax.cli.plan_view import describe_day
    from wsrp_jax.model.tables import qualifications

    able = dict(
        zip((visit.id for visit in day.slots), qualifications(day).sum(axis=1), strict=True)
    )
    for visit in day.visits:
        if able[visit.id] < visit.workers_required and visit.skip_cost is None:
            complain(
                "warning",
                f"{visit.id} needs {visit.workers_required} qualified and the day has "
                f"{able[visit.id]}, so no plan is feasible",
            )
    if as_json:
        sizes = {
            part: len(getattr(day, part)) for part in ("visits", "slots", "workers", "locations")
        }
        print_json({"instance": day.name, "valid": True, **sizes})
    else:
        console().print(plain(f"{describe_day(day)}. The day is valid."), soft_wrap=True)
