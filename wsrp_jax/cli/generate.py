"""`wsrp generate`."""

from pathlib import Path
from typing import Annotated

import typer

import wsrp_jax
from wsrp_jax.cli.options import Force, Seed, Week
from wsrp_jax.cli.terminal import print_json, tell


def generate(
    *,
    visits: Annotated[int, typer.Option(help="How many visits.")] = 40,
    workers: Annotated[int, typer.Option(help="How many workers.")] = 20,
    areas: Annotated[int, typer.Option(help="How many areas.")] = 4,
    seed: Seed = 0,
    name: Annotated[str | None, typer.Option(help="The day's name.")] = None,
    windows: Annotated[
        bool, typer.Option("--windows", help="Let visits move, and give workers shifts.")
    ] = False,
    links: Annotated[
        bool, typer.Option("--links", help="Tie some visits to earlier ones.")
    ] = False,
    breaks: Annotated[bool, typer.Option("--breaks", help="Give long days a break.")] = False,
    week: Week = False,
    out: Annotated[
        Path | None, typer.Option(metavar="INSTANCE", help="Write the day here, not to the screen.")
    ] = None,
    plan_out: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="Write a feasible plan for it here.")
    ] = None,
    force: Force = False,
) -> None:
    """Make a synthetic day or week of home care that has a feasible plan."""
    from wsrp_jax.cli.overwriting import check_output

    check_output(out, "day", force=force)
    check_output(plan_out, "plan", out, force=force)
    day, plan = wsrp_jax.generate(
        visits=visits,
        workers=workers,
        areas=areas,
        seed=seed,
        name=name,
        windows=windows,
        links=links,
        breaks=breaks,
        week=week,
    )
    if out is None:
        print_json(day.to_dict())
    for document, path in ((day, out), (plan, plan_out)):
        if path is not None:
            wsrp_jax.save(document, path, instance=day)
            tell(f"Wrote {path}")
