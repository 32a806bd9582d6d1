"""A plan and its search as Matplotlib figures."""

from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from wsrp_jax.errors import InputError
from wsrp_jax.explain.rota import Rota
from wsrp_jax.model.clock import format_clock
from wsrp_jax.model.dates import format_date
from wsrp_jax.model.terms import HARD_TERMS
from wsrp_jax.report.drawing import FIGURE_STYLE, as_svg, worker_colour
from wsrp_jax.report.plan_layout import Timeline, legs_of, map_points

_BROKEN = "#c62828"


class _Figure(Figure):
    """Shows itself in a notebook without pyplot, which would keep it alive and pick a backend."""

    def _repr_svg_(self) -> str:
        return as_svg(self)


@mpl.rc_context(FIGURE_STYLE)
def timeline_figure(rota: Rota) -> Figure:
    def named(who: str, day: Rota) -> str:
        return f"{format_date(day.instance.dates[0])}, {who}" if rota.by_date else who

    lanes = [(named(s.worker.label, day), s.stops) for day in rota.days for s in day.shifts]
    lanes += [(named("(nobody)", day), day.empty_slots) for day in rota.days if day.empty_slots]
    figure = _Figure(figsize=(10, 0.8 + 0.24 * len(lanes)), layout="constrained")
    axes, timeline = figure.subplots(), Timeline.of(rota)
    for lane, (_, stops) in enumerate(lanes):
        usual = worker_colour(lane)
        colours = [_BROKEN if set(stop.flags) & set(HARD_TERMS) else usual for stop in stops]
        visits = [(stop.visit.start, stop.visit.duration) for stop in stops]
        axes.broken_barh(visits, (lane - 0.38, 0.76), facecolors=colours, edgecolor="white")
    for lane, shift in enumerate(rota.shifts):
        legs = [(start, end - start) for start, end in legs_of(shift)]
        axes.broken_barh(legs, (lane - 0.1, 0.2), color="grey", zorder=0.5)
        if pause := shift.schedule.pause:
            rest = [(pause.start, pause.end - pause.start)]
            axes.broken_barh(rest, (lane - 0.38, 0.76), facecolor="white", edgecolor="grey")
    axes.set_yticks(range(len(lanes)), [name for name, _ in lanes])
    axes.set_xticks(
        timeline.ticks,
        map(
            rota.instance.clock_on(None).format if not rota.by_date else format_clock,
            timeline.ticks,
        ),
    )
    axes.set(xlim=(timeline.start, timeline.end), ylim=(len(lanes) - 0.5, -0.5))
    return figure


@mpl.rc_context(FIGURE_STYLE)
def routes_figure(rota: Rota) -> Figure:
    if not (points := map_points(rota.instance)):
        raise InputError(
            f"{rota.instance.name}: has no coordinates to draw; add them to its locations"
        )
    figure = _Figure(figsize=(7, 7), layout="constrained")
    axes = figure.subplots()
    for index, shift in enumerate(rota.shifts):
        if passed := [points[name] for name in shift.places if name in points]:
            axes.plot(*zip(*passed, strict=True), marker=".", color=worker_colour(index), lw=1)
    axes.set(aspect="equal", xticks=[], yticks=[])
    return figure


@mpl.rc_context(FIGURE_STYLE)
def progress_figure(history: pd.DataFrame) -> Figure:
    figure = _Figure(figsize=(8, 2.8), layout="constrained")
    axes, along = figure.subplots(), "generation" if "generation" in history else "seconds"
    series = {
        "best": ("best plan", "#0072b2"),
        "mean": ("population mean", "#999999"),
        "lower_bound": ("lower bound", "#d55e00"),
    }
    shown = history[[column for column in series if column in history]]
    for column in shown.columns:
        name, colour = series[column]
        dot_at_the_end: dict[str, Any] = {"marker": "o", "markevery": [-1], "color": colour}
        axes.step(history[along], history[column], where="post", label=name, **dot_at_the_end)
    final = history["best"].iloc[-1]
    if final > 0 and history["best"].iloc[0] > 3 * final:
        axes.set(yscale="log", ylim=(max(shown.min().min(), final / 3) * 0.9, None))
        # The usual labels are mathematics, which is switched off for the sake of users' names.
        axes.yaxis.set(major_formatter="{x:,.10g}", minor_formatter=NullFormatter())
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.set(xlabel=along, ylabel="f(S)", xlim=(0, None))
    figure.legend(frameon=False, loc="outside upper right", ncols=2)
    return figure
