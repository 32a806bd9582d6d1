"""`wsrp offer`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import wsrp_jax
from wsrp_jax.cli import options
from wsrp_jax.cli.outputs import Outputs
from wsrp_jax.cli.terminal import INFEASIBLE, console, plain, print_json, show_aligned, tell
from wsrp_jax.runtime.devices import keep_to_the_cpu


def offer(
    instance: options.InstanceFile,
    plan: options.PlanFile,
    new: Annotated[
        Path, typer.Argument(metavar="NEW", help="The new visits: a table, a workbook or JSON.")
    ],
    *,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the week with them, and each offer's plan."),
    ] = None,
    time_limit: Annotated[
        float, typer.Option(metavar="S", help="Seconds to search, once compiled.")
    ] = 12,
    keep_before: Annotated[
        str | None, typer.Option(metavar="TIME", help="Keep what starts earlier: wed 11:00.")
    ] = None,
    map_file: Annotated[
        Path | None, typer.Option("--map", help="Travel by the roads of this OpenStreetMap file.")
    ] = None,
    seed: options.Seed = 0,
    as_json: options.AsJson = False,
    encoding: options.Encoding = None,
    headings: options.HeadingsFile = None,
    ignore_unread: options.IgnoreUnread = False,
    force: options.Force = False,
    dates: options.Dates = None,
    preset: options.PresetName = None,
) -> None:
    """Can these visits be taken on? Give up to three regular offers, or say what is in the way."""
    from wsrp_jax.cli.overwriting import check_output
    from wsrp_jax.formats.containers.files import make_folder
    from wsrp_jax.formats.documents import headings_for
    from wsrp_jax.runtime.compiling import enable_compile_cache

    day = wsrp_jax.load_instance(
        instance,
        preset=options.preset_for(preset, plan, encoding),
        encoding=encoding,
        headings=headings,
        dates=dates,
        ignore_unread=ignore_unread,
    )
    planned = wsrp_jax.load_plan(plan, day, encoding=encoding)
    ending = ".json" if instance.suffix.lower() == ".json" else ".xlsx"
    names = ("with-new-visits", "offer-1", "offer-2", "offer-3")
    paths = [make_folder(out) / (name + ending) for name in names] if out else []
    for path in paths:
        check_output(path, "day" if path is paths[0] else "plan", instance, plan, new, force=force)
    keep_to_the_cpu()
    enable_compile_cache()
    tell("Searching. The first time, compiling adds up to a minute.")
    answer = wsrp_jax.offer(
        day, planned, new, time_limit=time_limit, seed=seed, keep_before=keep_before,
        map_file=map_file, encoding=encoding, ignore_unread=ignore_unread,
        headings=headings_for(instance, headings, ignore_unread=ignore_unread).source or None,
    )  # fmt: skip
    documents: list[wsrp_jax.Instance | wsrp_jax.Plan] = [answer.instance] if answer.offers else []
    documents += [each.plan for each in answer.offers]
    outputs = Outputs()
    for path, document in zip(paths, documents, strict=False):
        outputs.write(path, partial(wsrp_jax.save, document, instance=answer.instance))
    for stale in (path for path in paths[len(documents) :] if documents and path.exists()):
        tell(f"{stale} is from an earlier run, and is no offer for these visits.")
    outputs.show(partial(_print_json if as_json else _show, answer))
    outputs.finish()
    raise typer.Exit(0 if answer.offers else INFEASIBLE)


def _print_json(answer: "wsrp_jax.Offers") -> None:
    offers = [
        vars(each) | {"plan": each.plan.to_dict(), "changes": [it.to_dict() for it in each.changes]}
        for each in answer.offers
    ]
    print_json({"visits": answer.visits, "offers": offers, "obstacles": answer.obstacles})


def _show(answer: "wsrp_jax.Offers") -> None:
    from wsrp_jax.explain.notifications import notifications
    from wsrp_jax.explain.rota import make_rota
    from wsrp_jax.model.clock import format_clock
    from wsrp_jax.model.dates import weekday_of

    def say(text: str, style: str = "") -> None:
        console().print(plain(text, style), soft_wrap=True)

    new = [visit for visit in answer.instance.visits if visit.id in answer.visits]
    if not answer.offers:
        say("No: the search found no regular plan with all of these visits.", "bold red")
    for obstacle in answer.obstacles:
        say(f"{obstacle}.")
    for number, each in enumerate(answer.offers, start=1):
        rota, rows = make_rota(answer.instance, each.plan), []
        say(f"Offer {number}: f(S) {each.extra_cost:+.2f}, money {each.extra_money:+.2f}", "bold")
        for series, start in sorted(each.times.items(), key=lambda pair: pair[1]):
            visits, days = [v for v in new if v.series_name == series], dict[str, list[str]]()
            for visit in visits:
                team = " and ".join(rota.worker_labels[who] for who in each.plan.team(visit.id))
                days.setdefault(team, []).extend(
                    [weekday_of(visit.date).title()] if visit.date else []
                )
            teams = (team + (f" ({', '.join(on)})" if on else "") for team, on in days.items())
            rows.append((format_clock(start), visits[0].label, "; ".join(teams)))
        show_aligned(rows)
        say(" What it does to their days:")
        for sentence in each.days:
            say(f"  {sentence}")
        moved = notifications(rota, each.changes)[1]
        say(" Who else moves:" if moved else " Nobody else moves.")
        for message in moved:
            for news in message.news:
                say(f"  {message.to}, {news}")
        say("")
