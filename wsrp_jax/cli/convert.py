"""The commands that write a day or a week: `wsrp convert`, `roads`, `template` and `generate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import wsrp_jax
from wsrp_jax.cli.options import (
    Dates,
    Encoding,
    Force,
    HeadingsFile,
    IgnoreUnread,
    InstanceFile,
    Postcodes,
    PresetName,
    Seed,
    Week,
)
from wsrp_jax.cli.terminal import print_json, tell
from wsrp_jax.errors import InputError, listed

_FORMS = "A .json file, an .xlsx workbook, or with no ending a folder of CSV files."


def _load_whole(
    path: Path, preset: PresetName, ignore_unread: bool, **reading: Any
) -> "wsrp_jax.Instance":
    """What cannot bear on a plan is still someone's data, and a day has no place for it."""
    day = wsrp_jax.load_instance(path, preset=preset, ignore_unread=ignore_unread, **reading)
    if (lost := day.provenance.harmless) and not ignore_unread:
        raise InputError(
            f"{path}: the new file would lack {listed(lost, 200)}; give --ignore-unread, or map "
            'each to "ignore" in a headings file'
        )
    return day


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
    preset: PresetName = None,
    postcodes: Postcodes = None,
    ignore_unread: IgnoreUnread = False,
    force: Force = False,
) -> None:
    """Write a day or week in another format, losing nothing; or make one from a public day."""
    from wsrp_jax.cli.overwriting import check_output

    check_output(out, "day", instance, times, force=force)
    check_output(plan_out, "plan", instance, times, out, force=force)
    if times is None:
        if plan_out is not None:
            raise InputError("--plan-out writes a benchmark solution's plan; give --times too")
        day = _load_whole(
            instance,
            preset,
            ignore_unread,
            encoding=encoding,
            headings=headings,
            dates=dates,
            postcodes=postcodes,
        )
        wsrp_jax.save(day, out)
    else:
        day, plan, dropped = wsrp_jax.convert_benchmark(instance, times)
        wsrp_jax.save(day, out)
        for what in dropped:
            tell(f"Dropped {what}.")
        if plan_out is not None:
            wsrp_jax.save(plan, plan_out, instance=day)
            tell(f"Wrote {plan_out}")
    tell(f"Wrote {out}")


def roads(
    instance: InstanceFile,
    *,
    map_file: Annotated[
        Path, typer.Option("--map", metavar="REGION.osm.pbf", help="An OpenStreetMap file.")
    ],
    out: Annotated[Path, typer.Option("--out", metavar="OUT", help=_FORMS)],
    postcodes: Postcodes = None,
    encoding: Encoding = None,
    headings: HeadingsFile = None,
    dates: Dates = None,
    preset: PresetName = None,
    ignore_unread: IgnoreUnread = False,
    force: Force = False,
) -> None:
    """Fill in road minutes and distances from a map. Nothing is sent or downloaded."""
    from wsrp_jax.cli.overwriting import check_output
    from wsrp_jax.model.records import OWN_WAYS

    check_output(out, "day", instance, map_file, postcodes, headings, force=force)
    day = _load_whole(
        instance,
        preset,
        ignore_unread,
        encoding=encoding,
        headings=headings,
        dates=dates,
        postcodes=postcodes,
    )
    wsrp_jax.save(wsrp_jax.with_roads(day, map_file, on_progress=tell), out)
    for way, factor in OWN_WAYS.items():
        if theirs := [worker.label for worker in day.workers if worker.travel_factor == factor]:
            tell(f"By {way}, since their travel_factor is {factor:g}: {listed(theirs, 20)}.")
    tell(f"Wrote {out}")


def template(
    out: Annotated[Path, typer.Argument(metavar="OUT", help=_FORMS)] = Path("day.xlsx"),
    *,
    week: Week = False,
) -> None:
    """Write a synthetic day or week of an agency to fill in, with a guide to its columns."""
    from wsrp_jax.cli.overwriting import check_output
    from wsrp_jax.formats.template import write_template

    if out.is_file() or (out.is_dir() and any(out.iterdir())):
        raise InputError(f"{out}: is there already; choose another name")
    check_output(out, "day", force=False)
    write_template(out, week=week)
    tell(f"Wrote {out}. Try: wsrp solve {out} --out plan.xlsx --report plan.html")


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
