"""`wsrp convert` and `wsrp template`."""

from pathlib import Path
from typing import Annotated

import typer

import wsrp_jax
from wsrp_jax.cli.options import Dates, Encoding, HeadingsFile, InstanceFile, Week, check_output
from wsrp_jax.cli.terminal import tell
from wsrp_jax.errors import InputError

_FORMS = "A .json file, an .xlsx workbook, or with no ending a folder of CSV files."


def convert(
    instance: InstanceFile,
    out: Annotated[Path, typer.Argument(metavar="OUT", help=_FORMS)],
    *,
    times: Annotated[
        Path | None,
        typer.Option(
            metavar="SOLUTION",
            help="For an HHCRSP or UHHC instance: the solution whose times to fix.",
        ),
    ] = None,
    plan_out: Annotated[
        Path | None,
        typer.Option(metavar="PLAN", help="With --times: write the solution's own plan here."),
    ] = None,
    encoding: Encoding = None,
    headings: HeadingsFile = None,
    dates: Dates = None,
) -> None:
    """Write a day or week in another format, losing nothing; or make one from a public day."""
    check_output(out, instance, times, is_day=True)
    check_output(plan_out, instance, times, out)
    if times is None:
        if plan_out is not None:
            raise InputError("--plan-out writes a benchmark solution's plan; give --times too")
        wsrp_jax.save(
            wsrp_jax.load_instance(instance, encoding=encoding, headings=headings, dates=dates), out
        )
    else:
        day, plan, dropped = wsrp_jax.convert_benchmark(instance, times)
        wsrp_jax.save(day, out)
        for what in dropped:
            tell(f"Dropped {what}.")
        if plan_out is not None:
            wsrp_jax.save(plan, plan_out, instance=day)
            tell(f"Wrote {plan_out}")
    tell(f"Wrote {out}")


def template(
    out: Annotated[Path, typer.Argument(metavar="OUT", help=_FORMS)] = Path("day.xlsx"),
    *,
    week: Week = False,
) -> None:
    """Write a synthetic day or week of an agency to fill in, with a guide to its columns."""
    from wsrp_jax.formats.template import write_template

    if out.is_file() or (out.is_dir() and any(out.iterdir())):
        raise InputError(f"{out}: is there already; choose another name")
    check_output(out, is_day=True)
    write_template(out, week=week)
    tell(f"Wrote {out}. Try: wsrp solve {out} --out plan.xlsx --report plan.html")
