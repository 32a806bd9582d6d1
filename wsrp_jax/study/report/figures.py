"""A study's figures, as SVG: heat maps, the critical difference of ranks, and fronts."""

import math
from itertools import cycle

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.colors import Normalize
from matplotlib.ticker import PercentFormatter

from wsrp_jax.ga_common.stages import GA_METHODS
from wsrp_jax.model.arrays import Floats
from wsrp_jax.report.drawing import FIGURE_STYLE, as_svg
from wsrp_jax.solving.genetic import undominated
from wsrp_jax.study.metrics import (
    CONFIGURATION,
    REFERENCE,
    hypervolume,
    rank_configurations,
    reference_points,
)
from wsrp_jax.study.outcomes import ALL_KEYS
from wsrp_jax.study.report import curves
from wsrp_jax.study.report.curves import COLOURS, Picture, titled_panels, wrapped
from wsrp_jax.study.report.table import MEASURE_TITLES, Table, describe, label, make_table
from wsrp_jax.study.report.tables import StudyTables
from wsrp_jax.study.storage.folder import StudyFolder, stored_fronts

# Those that only some studies have.
OPTIONAL_FIGURES = ("leaders", "diversity", "shares", "critical-difference", "front")

_MOST_SHOWN = 12

_COLUMNS = ["instance", "Source", "cost", "satisfaction"]
_MOST_DAYS_DRAWN = 6
_NOTE = (
    "The feasible plans that no other from the same source beats on both counts, over all seeds. "
    "Cost is f(S) without its preference term, under the day's own weights."
)


def study_figures(folder: StudyFolder, tables: StudyTables, fronts: pd.DataFrame) -> list[Picture]:
    with mpl.rc_context(FIGURE_STYLE):
        pictures = [
            _operators(tables),
            curves.convergence(folder, tables),
            curves.leaders(folder, tables),
            curves.diversity(folder, tables),
            curves.shares(folder, tables),
            critical_difference(tables),
            front_figure(fronts),
            _feasibility(tables),
        ]
    return [picture for picture in pictures if picture is not None]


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
    is_a_ga = pairs["method"].isin(GA_METHODS)
    by_method = pairs.assign(darkness=darkness)[is_a_ga | (not is_a_ga.any())].groupby("method")
    figure, panels = titled_panels([label(str(method)) for method, _ in by_method], height)
    for axes, (_, own) in zip(panels, by_method, strict=True):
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


def nemenyi_distance(choices: int, days: int) -> float:
    """Two mean ranks that are further apart differ significantly."""
    from scipy.stats import studentized_range

    from wsrp_jax.study.significance import SIGNIFICANCE

    quantile = studentized_range.ppf(1 - SIGNIFICANCE, choices, np.inf) / math.sqrt(2)
    return quantile * math.sqrt(choices * (choices + 1) / (6 * days))


def cliques(ranks: Floats, distance: float) -> list[tuple[int, int]]:
    """ranks: in order -> the first and last of each longest row that lies within the distance."""
    lasts = (np.searchsorted(ranks, ranks + distance, side="right") - 1).tolist()
    return [
        (first, last) for first, last in enumerate(lasts) if last > max([first, *lasts[:first]])
    ]


def critical_difference(tables: StudyTables) -> Picture | None:
    """None for a study of one configuration."""
    if (count := len(tables.compared)) < 2:
        return None
    shown = rank_configurations(tables.runs, by=tables.by, factors=tables.factors).head(_MOST_SHOWN)
    ranks = shown["mean_rank"].to_numpy()
    distance = nemenyi_distance(count, tables.runs["instance"].nunique())
    bars = cliques(ranks, distance)

    figure, [axes] = titled_panels([""], 1 + 0.45 * len(ranks) + 0.12 * len(bars))
    rows = 0.3 * len(bars) + 1 + np.arange(len(ranks))
    for row, rank, configuration in zip(
        rows, ranks, shown[tables.factors].to_dict("records"), strict=True
    ):
        axes.plot([rank, rank], [0, row], color="#9aa5b1", lw=0.7, zorder=1)
        axes.plot(rank, row, "o", color=COLOURS[0], markersize=4)
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5, "alpha": 0.85}
        name = wrapped(f"{rank:.2f}  {describe(configuration)}")
        axes.text(
            0,
            row + 0.15,
            name,
            transform=axes.get_yaxis_transform(),
            va="top",
            size="small",
            bbox=backing,
        )
    for level, (first, last) in enumerate(bars, start=1):
        axes.plot(
            ranks[[first, last]], [0.3 * level] * 2, color="black", lw=3, solid_capstyle="round"
        )
    axes.set(
        ylim=(rows[-1] + 1, 0), yticks=[], xlabel=f"mean rank; critical difference {distance:.2f}"
    )
    axes.xaxis.set(label_position="top", ticks_position="top")
    axes.spines[:].set_visible(False)
    axes.spines["top"].set_visible(True)

    which = (
        "Each configuration's mean rank"
        if count == len(ranks)
        else f"The best {len(ranks)} mean ranks among {count:,} configurations"
    )
    note = (
        f"{which}, on {MEASURE_TITLES[tables.by]}; 1 is best. A bar joins those that Nemenyi's "
        "test cannot tell apart at 5%. The verdicts on this page are from an exact test, which "
        "may differ."
    )
    return Picture("critical-difference", "Critical difference", note, as_svg(figure))


def fronts_of(folder: StudyFolder, tables: StudyTables) -> pd.DataFrame:
    """For each day and method: the front of its runs under all weights, and that of its NSGA-II."""
    runs, parts = tables.runs, []
    if "weights" in tables.variants:
        prices = {day: folder.day(day).weights.preference for day in runs["instance"].unique()}
        cost = runs["objective"] - runs["instance"].map(prices) * runs["preference"]
        parts.append(
            runs.assign(cost=cost, Source=runs["method"].map(label) + ", by weights")[
                runs["feasible"]
            ]
        )
    if "survival" in runs and len(kept := stored_fronts(folder, {})):
        kept = kept.merge(runs[[key for key in ALL_KEYS if key in runs]])
        parts.append(kept.assign(Source=kept["method"].map(label) + ", by NSGA-II"))
    fronts = [
        own.iloc[undominated(zip(own["cost"], own["satisfaction"], strict=True))][_COLUMNS]
        for part in parts
        for _, own in part.groupby(["instance", "Source"])
    ]
    if not fronts:
        return pd.DataFrame(columns=_COLUMNS)
    return pd.concat(fronts).sort_values(_COLUMNS, ignore_index=True)


def front_table(fronts: pd.DataFrame) -> Table:
    return make_table("front", "The plans on each front", _NOTE, fronts)


def hypervolume_table(fronts: pd.DataFrame) -> Table:
    points = reference_points(fronts)
    rows = [
        (day, source, hypervolume(own[_COLUMNS[2:]], points[str(day)]), *points[str(day)])
        for (day, source), own in fronts.groupby(_COLUMNS[:2])
    ]
    note = "The area between each front and a point a tenth beyond the day's worst. More is better."
    frame = pd.DataFrame(rows, columns=[*_COLUMNS[:2], "hypervolume", *REFERENCE])
    return make_table("hypervolume", "The hypervolume of each front", note, frame)


def front_figure(fronts: pd.DataFrame) -> Picture | None:
    if not (days := fronts["instance"].unique().tolist()):
        return None
    colours = dict(zip(sorted(set(fronts["Source"])), cycle(COLOURS)))
    figure, panels = titled_panels(days[:_MOST_DAYS_DRAWN], 2.4)
    for axes, day in zip(panels, days, strict=False):
        for source, own in fronts[fronts["instance"] == day].groupby("Source"):
            points = own["cost"], own["satisfaction"]
            axes.step(*points, ".-", where="post", color=colours[source], label=f" {source}")
        axes.set(xlabel="cost", ylabel="satisfaction")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.legend(frameon=False, fontsize="small")
    more = f" The table has all {len(days)} days." if len(days) > _MOST_DAYS_DRAWN else ""
    return Picture("front", "Cost against satisfaction", _NOTE + more, as_svg(figure))
