"""Demšar's (2006) diagram: mean ranks, with bars over those that cannot be told apart."""

import math

import numpy as np

from wsrp_jax.model.arrays import Floats
from wsrp_jax.report.drawing import as_svg
from wsrp_jax.study.analysis.metrics import rank_configurations
from wsrp_jax.study.report.drawing import COLOURS, Picture, titled_panels, wrapped
from wsrp_jax.study.report.labels import MEASURE_TITLES, describe
from wsrp_jax.study.report.tables import StudyTables

_MOST_SHOWN = 12


def nemenyi_distance(choices: int, days: int) -> float:
    """Two mean ranks that are further apart differ significantly."""
    from scipy.stats import studentized_range

    from wsrp_jax.study.analysis.significance import SIGNIFICANCE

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
