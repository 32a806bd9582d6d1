"""A study's figures, as SVG."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from wsrp_jax.report.drawing import FIGURE_STYLE, as_svg
from wsrp_jax.study.analysis.metrics import CONFIGURATION
from wsrp_jax.study.report.labels import label
from wsrp_jax.study.report.tables import StudyTables
from wsrp_jax.study.storage.folder import StudyFolder

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_POINTS_IN_TIME = 40


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    note: str
    svg: str


def study_figures(folder: StudyFolder, tables: StudyTables) -> list[Picture]:
    with mpl.rc_context(FIGURE_STYLE):
        return [_operators(tables), _convergence(folder, tables), _feasibility(tables)]


def _operators(tables: StudyTables) -> Picture:
    compared = tables.compared.merge(tables.at_top_rates[tables.factors].drop_duplicates())
    return Picture(
        "operators",
        "Operator pairs",
        f"{tables.basis} Dev: the mean distance, in percent, from each day's best configuration. "
        "Lighter is better.",
        _heat_maps(compared, "dev", darkness=compared["dev"]),
    )


def _feasibility(tables: StudyTables) -> Picture:
    shares = tables.runs.groupby(list(CONFIGURATION[:3]), as_index=False)[["feasible"]].mean()
    shares["feasible"] *= 100
    return Picture(
        "feasibility",
        "Feasibility by operator pair",
        "The percentage of all runs whose best plan is feasible. Lighter is better.",
        _heat_maps(shares, "feasible", darkness=100 - shares["feasible"]),
    )


def _heat_maps(pairs: pd.DataFrame, column: str, darkness: "pd.Series[float]") -> str:
    """One map for each GA, on one scale."""
    darkest = max(darkness[np.isfinite(darkness)].max(), 1.0)
    scale = Normalize(vmin=0, vmax=darkest, clip=True)
    height = 0.8 + 0.35 * pairs["mutation"].nunique()
    figure, panels = _panels(pairs.assign(darkness=darkness), height=height)
    for axes, own in panels:
        values, shades = (
            own.pivot(index="mutation", columns="crossover", values=name)
            for name in (column, "darkness")
        )
        axes.pcolormesh(shades, cmap="Blues", norm=scale, edgecolors="white")
        for (row, at), value in np.ndenumerate(values.to_numpy()):
            if not np.isnan(value):
                ink = "white" if shades.to_numpy()[row, at] > 0.6 * darkest else "black"
                text = f"{value:.1f}" if value < 99.95 else f"{value:.0f}"
                axes.text(at + 0.5, row + 0.5, text, ha="center", va="center", color=ink)
        axes.set_xticks(np.arange(values.shape[1]) + 0.5, map(label, values.columns))
        axes.set_yticks(np.arange(values.shape[0]) + 0.5, map(label, values.index))
        axes.invert_yaxis()
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    return as_svg(figure)


def _convergence(folder: StudyFolder, tables: StudyTables) -> Picture:
    axis = "generation" if folder.manifest()["generations"] is not None else "seconds"
    least = tables.runs.groupby("instance")["objective"].min()
    reported = tables.runs[["instance", "seed"]].drop_duplicates()
    colours = dict(zip(sorted(set(tables.runs["mutation"])), cycle(_COLOURS)))
    figure, panels = _panels(tables.pair_finals, height=2.8, sharey=True)
    for axes, finalists in panels:
        for pair in finalists[tables.factors].to_dict("records"):
            curves = folder.curves(**{str(key): value for key, value in pair.items()}).merge(
                reported
            )
            floor = curves["instance"].map(least)
            curves["ratio"] = (curves["best"] / floor).where(floor > 0)
            spread = _quartiles(curves, axis)
            colour, name = colours[pair["mutation"]], label(pair["mutation"], pair["crossover"])
            name = label("lns") if pair["method"] == "lns" else name
            x, low, median, high = spread.index, spread[0.25], spread[0.5], spread[0.75]
            axes.fill_between(x, low, high, color=colour, alpha=0.15, lw=0)
            axes.plot(x, median, color=colour, label=f" {name}", marker=".", markevery=[-1])
        axes.set_xscale("symlog", linthresh=1 if axis == "generation" else 0.001)
        axes.set(xlabel=axis, yscale="log")
        for scale in (axes.xaxis, axes.yaxis):
            scale.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5)))
        axes.yaxis.set_minor_formatter(NullFormatter())
        axes.set_xlim(left=0)
        axes.legend(frameon=False)
    figure.supylabel("f(S) / the day's best", fontsize="medium")
    return Picture(
        "convergence",
        "Convergence",
        "The best f(S) so far, over the least that any run found that day, for the best operator "
        "pairs. Lines are medians over days and seeds; bands run between the quartiles.",
        as_svg(figure),
    )


def _quartiles(curves: pd.DataFrame, axis: str) -> pd.DataFrame:
    """The runs' quartiles of `ratio` at common points on the axis."""
    points = np.unique(curves[axis])
    if axis == "seconds":
        first, last = points[-1] / 1000 or 1e-6, points[-1] or 1e-6
        points = np.append(0, np.geomspace(first, last, _POINTS_IN_TIME))
    so_far = [
        run["ratio"].to_numpy()[np.searchsorted(run[axis], points, side="right") - 1]
        for _, run in curves.groupby(["instance", "seed"])
    ]
    return pd.DataFrame(so_far, columns=points).quantile([0.25, 0.5, 0.75]).T


def _panels(
    rows: pd.DataFrame, height: float, sharey: bool = False
) -> tuple[Figure, Iterator[tuple[Axes, pd.DataFrame]]]:
    """A figure with a titled panel for each GA, and each panel's rows. One column suits a phone."""
    by_method = rows.groupby("method")
    figure = Figure(figsize=(4.4, height * by_method.ngroups), layout="constrained")
    panels = figure.subplots(by_method.ngroups, sharey=sharey, squeeze=False)[:, 0]
    for axes, (method, _) in zip(panels, by_method, strict=True):
        axes.set_title(label(str(method)))
    return figure, zip(panels, (own for _, own in by_method), strict=True)
