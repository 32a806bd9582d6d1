"""The figures that follow runs as they go: convergence, diversity and operators' shares."""

import textwrap
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from wsrp_jax.ga_common.stages import GA_METHODS, NONE
from wsrp_jax.report.drawing import as_svg
from wsrp_jax.study.outcomes import ALL_KEYS
from wsrp_jax.study.report.table import describe, label
from wsrp_jax.study.report.tables import StudyTables
from wsrp_jax.study.storage.folder import StudyFolder, checked_curves

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
WIDTH = 4.4  # inches. One narrow column suits a phone

_POINTS_IN_TIME = 40
_MOST_ADAPTIVE = 4  # configurations whose shares are drawn
_SPREAD = "Lines are medians over days and seeds; bands run between the quartiles."
_RATIO = "The best f(S) so far, over the least that any run found that day"
_DASHED = "A dashed line shows where a method ended, if its progress is not known."
_LEFT_OUT = (
    "Curves that do not end at their run's f(S) are left out: an earlier release stored them "
    "without the rules that a GA ignores."
)

Configuration = dict[str, Any]  # by factor


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    note: str
    svg: str


def titled_panels(
    titles: list[str], height: float, sharey: bool = False
) -> tuple[Figure, list[Axes]]:
    """One above another, each so many inches high."""
    figure = Figure(figsize=(WIDTH, height * len(titles)), layout="constrained")
    panels = [*figure.subplots(len(titles), sharey=sharey, squeeze=False)[:, 0]]
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(wrapped(title), fontsize="medium" if len(title) > 40 else "large")
    return figure, panels


def wrapped(text: str) -> str:
    return textwrap.fill(text, 50)


def along_a_run(axes: Axes, unit: str) -> None:
    """A logarithmic axis from 0, of "generation" or "seconds"."""
    axes.set_xscale("symlog", linthresh=1 if unit == "generation" else 0.001)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.set(xlabel=unit, xlim=(0, None))


class _Convergence:
    """Draws configurations' curves, all by one objective."""

    def __init__(self, folder: StudyFolder, tables: StudyTables) -> None:
        self._folder, self._tables = folder, tables
        self._unit = "generation" if folder.manifest()["time_limit"] is None else "seconds"
        self._least = tables.runs.groupby("instance")["objective"].min()
        self._caveats: dict[str, None] = {}

    def draw(self, axes: Axes, configuration: Configuration, colour: str, name: str) -> None:
        curves = _reported(checked_curves(self._folder, configuration), self._tables)
        if not curves["is_comparable"].all():
            self._caveats[_LEFT_OUT] = None
        floor = curves["instance"].map(self._least)
        curves = curves.assign(value=curves["best"] / floor)[curves["is_comparable"] & (floor > 0)]
        runs = curves.groupby(["instance", "seed"])
        if configuration["method"] not in GA_METHODS and (runs[self._unit].nunique() < 2).all():
            self._caveats[_DASHED] = None
            if np.isfinite(median := runs["value"].last().median()):
                axes.axhline(median, color=colour, linestyle="--", label=f" {name}")
        elif len(curves):
            _draw_quartiles(axes, curves, self._unit, colour, name)

    def finish(self, axes: Axes) -> None:
        axes.set(yscale="log", ylabel="f(S) / the day's best")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5)))
        axes.yaxis.set_minor_formatter(NullFormatter())
        along_a_run(axes, self._unit)

    def note(self, subject: str) -> str:
        return " ".join([f"{_RATIO}, for {subject}.", _SPREAD, *self._caveats])


def convergence(folder: StudyFolder, tables: StudyTables) -> Picture:
    """A panel for each of our methods. The next figure has a user's solvers."""
    is_ours = tables.pair_finals["method"].isin([*GA_METHODS, "lns"])
    drawing = _Convergence(folder, tables)
    by_method = tables.pair_finals[is_ours | (not is_ours.any())].groupby("method")
    colours = dict(zip(sorted(set(tables.runs["mutation"])), cycle(COLOURS)))
    figure, panels = titled_panels(
        [label(str(method)) for method, _ in by_method], 2.8, sharey=True
    )
    for axes, (method, finalists) in zip(panels, by_method, strict=True):
        for pair in _records(finalists, tables):
            name = (
                label(pair["mutation"], pair["crossover"])
                if method in GA_METHODS
                else label(str(method))
            )
            drawing.draw(axes, pair, colours[pair["mutation"]], name)
        drawing.finish(axes)
        if axes.lines:
            axes.legend(frameon=False)
    return Picture(
        "convergence", "Convergence", drawing.note("the best operator pairs"), as_svg(figure)
    )


def leaders(folder: StudyFolder, tables: StudyTables) -> Picture | None:
    """Only if the study has more than operators and rates to compare."""
    if not tables.variants and tables.runs["method"].isin(GA_METHODS).all():
        return None
    drawing = _Convergence(folder, tables)
    leading = _records(tables.compared, tables)[: len(COLOURS)]
    figure, [axes] = titled_panels([""], 2.8 + 0.3 * len(leading))
    for configuration, colour in zip(leading, COLOURS, strict=False):
        drawing.draw(axes, configuration, colour, wrapped(describe(configuration)))
    drawing.finish(axes)
    _legend_below(axes)
    note = drawing.note("the configurations of highest Score")
    return Picture("leaders", "Convergence of the leaders", note, as_svg(figure))


def diversity(folder: StudyFolder, tables: StudyTables) -> Picture | None:
    """None if no run has any on record, as in a folder of an earlier release."""
    of_gas = tables.compared[tables.compared["method"].isin(GA_METHODS)]
    # The best of each kind first, since operators and rates alone make much the same curves.
    of_gas = of_gas.iloc[np.argsort(of_gas.duplicated(["method", *tables.variants]), kind="stable")]
    leading = _records(of_gas, tables)[: len(COLOURS)]
    figure, [axes] = titled_panels([""], 2.8 + 0.3 * len(leading))
    for configuration, colour in zip(leading, COLOURS, strict=False):
        points = _reported(folder.dynamics(**configuration), tables).query("figure == 'diversity'")
        if len(points):
            _draw_quartiles(axes, points, "generation", colour, wrapped(describe(configuration)))
    if not axes.lines:
        return None
    _as_shares(axes, "diversity")
    _legend_below(axes)
    note = (
        f"The mean share of slots in which two individuals differ, for the leading GAs. {_SPREAD}"
    )
    return Picture("diversity", "Diversity", note, as_svg(figure))


def shares(folder: StudyFolder, tables: StudyTables) -> Picture | None:
    """None unless some configuration adapts."""
    if "adapt" not in tables.runs:
        return None
    adaptive = tables.runs[tables.runs["adapt"] != NONE].drop_duplicates(tables.factors)
    ranked = tables.compared.merge(adaptive[[*dict.fromkeys([*tables.factors, "adapt"])]])
    # The best of each way to adapt, and one with a choice of operators if there is any.
    has_no_mix = ~(ranked["crossover"] + ranked["mutation"]).str.contains("+", regex=False)
    leading = ranked.iloc[np.argsort(has_no_mix, kind="stable")].drop_duplicates("adapt")
    if not (chosen := _records(leading, tables)[:_MOST_ADAPTIVE]):
        return None
    figure, panels = titled_panels([*map(describe, chosen)], 3.2)
    for axes, configuration in zip(panels, chosen, strict=True):
        points = _reported(folder.dynamics(**configuration), tables).query("figure != 'diversity'")
        means = points.groupby(["figure", "generation"], sort=False)["value"].mean()
        for (name, own), colour in zip(means.groupby("figure", sort=False), cycle(COLOURS)):
            style = (
                ":"
                if str(name).endswith(" rate")
                else "--"
                if str(name).startswith("mutation")
                else "-"
            )
            axes.plot(own.droplevel(0).sort_index(), style, color=colour, label=f" {name}")
        _as_shares(axes, "share, or rate")
        axes.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    note = "What the best configuration of each way to adapt chose, as means over days and seeds."
    return Picture("shares", "Operator shares and rates", note, as_svg(figure))


def _draw_quartiles(axes: Axes, points: pd.DataFrame, unit: str, colour: str, name: str) -> None:
    """Of the runs' `value`, at common points along the axis."""
    x = np.unique(points[unit])
    if unit == "seconds":
        x = np.append(0, np.geomspace(x[-1] / 1000 or 1e-6, x[-1] or 1e-6, _POINTS_IN_TIME))
    so_far = [
        run["value"].to_numpy()[np.maximum(np.searchsorted(run[unit], x, side="right") - 1, 0)]
        for _, run in points.groupby(["instance", "seed"])
    ]
    low, median, high = pd.DataFrame(so_far).quantile([0.25, 0.5, 0.75]).to_numpy()
    axes.fill_between(x, low, high, color=colour, alpha=0.15, lw=0)
    # With a space, since Matplotlib hides a label that begins with an underscore.
    axes.plot(x, median, color=colour, label=f" {name}", marker=".", markevery=[-1])


def _as_shares(axes: Axes, meaning: str) -> None:
    along_a_run(axes, "generation")
    axes.set(ylim=(0, 1.02), ylabel=meaning)
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _legend_below(axes: Axes) -> None:
    if axes.lines:
        axes.figure.legend(frameon=False, loc="outside lower left", fontsize="small")


def _records(table: pd.DataFrame, tables: StudyTables) -> list[Configuration]:
    return [
        dict(zip(tables.factors, row, strict=True))
        for row in table[tables.factors].itertuples(index=False)
    ]


def _reported(points: pd.DataFrame, tables: StudyTables) -> pd.DataFrame:
    """Those of the runs that the report is on."""
    keys = [key for key in ALL_KEYS if key in points]
    return points.merge(tables.runs[keys]) if len(points) else points
