"""`wsrp explain`."""

from typing import Annotated

import typer

import wsrp_jax
from wsrp_jax.cli import options
from wsrp_jax.cli.terminal import console, plain, print_json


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

    day = options.load(
        instance,
        preset,
        encoding=encoding,
        headings=headings,
        dates=dates,
        ignore_unread=ignore_unread,
    )
    planned, found = wsrp_jax.load_plan(plan, day, encoding=encoding), find_visit(day, visit)
    alternatives, team = (
        wsrp_jax.explain_visit(day, planned, visit, worker=worker),
        planned.team(found.id),
    )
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
