"""Comparing configurations over days: the paper's three measures, and a test for noise."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wsrp_jax.errors import InputError, quote
from wsrp_jax.ga_common.stages import GA_METHODS
from wsrp_jax.lns.steering import Params
from wsrp_jax.model.arrays import Floats
from wsrp_jax.model.validation import warn
from wsrp_jax.study import MEASURES, Measure
from wsrp_jax.study.keys import NO_POPULATION, Variant

CONFIGURATION = ("method", "crossover", "mutation", "crossover_rate", "mutation_rate")

REFERENCE = ("reference_cost", "reference_satisfaction")
_SAME = 1e-9  # means this close, relatively, differ only by the order they were summed in


def compare_configurations(
    runs: pd.DataFrame, *, by: Measure | None = None, factors: Sequence[str] = CONFIGURATION
) -> pd.DataFrame:
    """The paper's Dev (in percent), #Best and Score, as columns dev, best and score; best first.

    A configuration is a combination of the columns `factors`. Its value on a day is the mean of
    its runs there. Every configuration must have been run on every day. With the default factors,
    `population` and each of a study's other axes is one too, if the runs have several. An empty
    cell is a level like any other, so rows of your own need no operators.

    On each day, one with a greater share of infeasible runs comes after one with a less. Without
    `by`, the measure is that of the runs' study, or else "objective" if they have it.
    """
    loss, places = _losses(runs, by, factors)
    values, is_best = loss.to_numpy(), places == places.min(axis=1, keepdims=True)
    days, rivals = len(values), values.shape[1] - 1
    least = np.take_along_axis(values, places.argmin(axis=1)[:, None], axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = np.where(values == least, 0, np.abs((values - least) / least))
    defeats = (pd.DataFrame(places).rank(axis=1, method="min") - 1).sum().to_numpy()
    measures = {
        "dev": 100 * distance.mean(axis=0),
        "best": is_best.mean(axis=0),
        "score": 1 - defeats / max(days * rivals, 1),
    }
    table = pd.DataFrame(measures, index=loss.columns)
    return table.sort_values(["score", "dev"], ascending=[False, True], kind="stable").reset_index()


def rank_configurations(
    runs: pd.DataFrame, *, by: Measure | None = None, factors: Sequence[str] = CONFIGURATION
) -> pd.DataFrame:
    """Friedman's mean ranks over the days, best first, and whether the differences are noise.

    Beside `mean_rank`, `friedman_p` tests that all are alike. `p_against_leader` is an exact test
    of rank sums that steps down from the last, corrected for all pairs. `is_worse` holds where both
    are under 0.05. For two configurations both are the sign test; for one configuration or one day
    they are NaN. The order on a day is as in `compare_configurations`.
    """
    # SciPy's statistics take a second to load, which a sweep need not pay.
    from wsrp_jax.study.significance import SIGNIFICANCE, friedman_p, p_against_leader

    loss, values = _losses(runs, by, factors)
    mean_rank = pd.DataFrame(values).rank(axis=1).mean().to_numpy()
    overall, against_leader = np.nan, np.full(len(mean_rank), np.nan)
    if min(values.shape) >= 2:
        overall, against_leader = friedman_p(values), p_against_leader(values)
    measures = {
        "mean_rank": mean_rank,
        "friedman_p": overall,
        "p_against_leader": against_leader,
        "is_worse": (overall < SIGNIFICANCE) & (against_leader < SIGNIFICANCE),
    }
    table = pd.DataFrame(measures, index=loss.columns)
    return table.sort_values("mean_rank", kind="stable").reset_index()


def balanced(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs of those days and seeds that every configuration has, so that means compare."""
    configurations = len(runs.drop_duplicates(factors_of(runs)))
    return runs[runs.groupby(["instance", "seed"])["method"].transform("size") == configurations]


def factors_of(runs: pd.DataFrame) -> list[str]:
    """The columns that name a configuration: the paper's five, and any other that varies."""
    of_gas = runs[runs["method"].isin(GA_METHODS)] if "method" in runs else runs

    def varies(column: str) -> bool:
        if column == "population":
            return len({*runs[column].dropna()} - {NO_POPULATION}) > 1
        own = runs if column in Params._fields else of_gas
        levels = runs[column] if column == "weights" else own.groupby("method")[column]
        return bool(np.any(levels.nunique() > 1))

    others = ("population", *Variant._fields)
    return [*CONFIGURATION, *(column for column in others if column in runs and varies(column))]


def as_losses(means: Floats, by: Measure) -> Floats:
    """[days, configurations] signed so that lower is better, with near ties made exact."""
    return np.array([_with_exact_ties(day) for day in means * (-1 if by == "satisfaction" else 1)])


def feasible_first(losses: Floats, feasible: Floats) -> Floats:
    """[days, configurations] places, by the share of feasible runs and then by the losses."""
    pairs = np.stack([-feasible.round(9), losses], axis=-1)
    return np.array(
        [np.unique(day, axis=0, return_inverse=True)[1].ravel() for day in pairs], float
    )


def reference_points(fronts: pd.DataFrame) -> dict[str, tuple[float, float]]:
    """By day: the cost and the satisfaction that are a tenth beyond the worst of these plans."""
    return {
        str(day): (1.1 * own["cost"].max(), 0.9 * own["satisfaction"].min())
        for day, own in fronts.groupby("instance")
    }


def hypervolume(front: ArrayLike, reference: tuple[float, float]) -> float:
    """front: [plans, 2] of cost and satisfaction."""
    import moocore

    points = np.reshape(front, (-1, 2))
    return moocore.hypervolume(points, reference, maximise=[False, True]) if len(points) else 0.0


def check_measure(by: str) -> None:
    if by not in MEASURES:
        raise InputError(f"by is {quote(by)}; choose from {MEASURES}")


def _losses(
    runs: pd.DataFrame, by: Measure | None, factors: Sequence[str]
) -> tuple[pd.DataFrame, Floats]:
    """[days, configurations] of the measure, and their places with the feasible first."""
    usual = "objective" if "objective" in runs else "satisfaction"
    check_measure(by := by or runs.attrs.get("rank_by", usual))
    columns = factors_of(runs) if factors is CONFIGURATION else list(factors)
    for column in (column for column in ("instance", by, *columns) if column not in runs):
        raise InputError(f"the runs have no column {quote(column)}; add it")
    if not np.isfinite(runs[by].to_numpy(float)).all() or runs["instance"].isna().any():
        raise InputError(
            f"some run's {by} is missing or infinite, or its instance is missing; correct it, or "
            "leave its day out"
        )
    # By number, since pandas drops the rows of a level that is empty.
    numbers = runs.groupby(columns, dropna=False, observed=True).ngroup().to_numpy()
    cells = [runs["instance"].to_numpy(), numbers]
    by_day, feasible = runs[by].groupby(cells), runs.get("feasible", runs[by] * 0 + 1)
    means, counts = by_day.mean().unstack(), by_day.size().unstack()
    if means.empty or means.isna().to_numpy().any():
        remedy = "finish the sweep first"
        if "dropped_out" in runs:
            remedy = "to compare a race's finalists, take runs[runs.dropped_out.isna()]"
        raise InputError(f"some configuration has no run on some day; {remedy}")
    if (counts.nunique(axis=1) > 1).any():
        warn("", "some configurations have more runs than others, so the comparison is uneven")
    levels = runs[columns].iloc[np.unique(numbers, return_index=True)[1]]
    losses = as_losses(means.to_numpy(), by)
    shares = feasible.astype(float).fillna(1).groupby(cells).mean().unstack().to_numpy()
    table = pd.DataFrame(losses, means.index, pd.MultiIndex.from_frame(levels))
    return table, feasible_first(losses, shares)


def _with_exact_ties(values: Floats) -> Floats:
    distinct = np.unique(values)
    stands_apart = np.diff(distinct, prepend=-np.inf) > _SAME * np.abs(distinct)
    levels = distinct[stands_apart]
    return levels[np.searchsorted(levels, values, side="right") - 1]
