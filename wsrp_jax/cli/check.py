"""`wsrp check`."""

from pathlib import Path
from typing import Annotated

import typer

import wsrp_jax
from wsrp_jax.cli.options import AsJson, InstanceFile
from wsrp_jax.cli.terminal import INFEASIBLE, complain, console, plain, print_json


def check(
    instance: InstanceFile,
    plan: Annotated[Path | None, typer.Argument(metavar="[PLAN]", help="A plan for it.")] = None,
    as_json: AsJson = False,
) -> None:
    """Validate a day. Given a plan too, score it and name each violation."""
    from wsrp_jax.cli import plan_view

    day = wsrp_jax.load_instance(instance)
    if plan is None:
        _check_day(day, as_json)
        return
    checked = wsrp_jax.load_plan(plan, day)
    score = wsrp_jax.score(day, checked)
    if as_json:
        print_json(checked.to_dict() | score.to_dict())
    else:
        console().print(plain(plan_view.describe_day(day), "bold"))
        plan_view.show_score(day, score, reasons={})
    raise typer.Exit(0 if score.feasible else INFEASIBLE)


def _check_day(day: "wsrp_jax.Instance", as_json: bool) -> None:
    from wsrp_jax.cli.plan_view import describe_day
    from wsrp_jax.model.tables import qualifications

    able = dict(
        zip((visit.id for visit in day.slots), qualifications(day).sum(axis=1), strict=True)
    )
    for visit in day.visits:
        if able[visit.id] < visit.workers_required:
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
