"""Comparing configurations over days: the paper's three measures, and a test for noise."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wsrp_jax.errors import InputError, quote
from wsrp_jax.ga_common.stages import GA_METHODS
from wsrp_jax.model.arrays import Floats
from wsrp_jax.model.validation import warn
from wsrp_jax.study import MEASURES, Measure
from wsrp_jax.study.keys import NO_POPULATION, Variant

CONFIGURATION = ("method", "crossover", "mutation", "crossover_rate", "mutation_rate")

_SAME = 1e-9  # means this close, relatively, differ only by the order they were summed in


def compare_configurations(
    runs: pd.DataFrame, *, by: Measure = "satisfaction", factors: Sequence[str] = CONFIGURATION
) -> pd.DataFrame:
    """The paper's Dev (in percent), #Best and Score, as columns dev, best and score; best first.

    A configuration is a combination of the columns `factors`. Its value on a day is the mean of
    its runs there. Every configuration must have been run on every day. With the default factors,
    `population` and each of a study's other axes is one too, if the runs have several. An empty
    cell is a level like any other, so rows of your own need no operators.
    """
    loss = _losses(runs, by, factors)
    values = loss.to_numpy()
    days, rivals = len(values), values.shape[1] - 1
    least = values.min(axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = np.where(values == least, 0, (values - least) / np.abs(least))
    defeats = (loss.rank(axis=1, method="min") - 1).sum().to_numpy()
    measures = {
        "dev": 100 * distance.mean(axis=0),
        "best": (values == least).mean(axis=0),
        "score": 1 - defeats / max(days * rivals, 1),
    }
    table = pd.DataFrame(measures, index=loss.columns)
    return table.sort_values(["score", "dev"], ascending=[False, True], kind="stable").reset_index()


def rank_configurations(
    runs: pd.DataFrame, *, by: Measure = "satisfaction", factors: Sequence[str] = CONFIGURATION
) -> pd.DataFrame:
    """Friedman's mean ranks over the days, best first, and whether the differences are noise.

    Beside `mean_rank`, `friedman_p` tests that all are alike. `p_against_leader` is an exact test
    of rank sums that steps down from the last, corrected for all pairs. `is_worse` holds where both
    are under 0.05. For two configurations both are the sign test; for one configuration or one day
    they are NaN.
    """
    # SciPy's statistics take a second to load, which a sweep need not pay.
    from wsrp_jax.study.significance import SIGNIFICANCE, friedman_p, p_against_leader

    loss = _losses(runs, by, factors)
    mean_rank, values = loss.rank(axis=1).mean().to_numpy(), loss.to_numpy()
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
        levels = runs[column] if column == "weights" else of_gas.groupby("method")[column]
        return bool(np.any(levels.nunique() > 1))

    others = ("population", *Variant._fields)
    return [*CONFIGURATION, *(column for column in others if column in runs and varies(column))]


def as_losses(means: Floats, by: Measure) -> Floats:
    """[days, configurations] signed so that lower is better, with near ties made exact."""
    return np.array([_with_exact_ties(day) for day in means * (-1 if by == "satisfaction" else 1)])


def check_measure(by: str) -> None:
    if by not in MEASURES:
        raise InputError(f"by is {quote(by)}; choose from {MEASURES}")


def _losses(runs: pd.DataFrame, by: Measure, factors: Sequence[str]) -> pd.DataFrame:
    """[days, configurations]"""
    check_measure(by)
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
    by_day = runs[by].groupby([runs["instance"].to_numpy(), numbers])
    means, counts = by_day.mean().unstack(), by_day.size().unstack()
    if means.empty or means.isna().to_numpy().any():
        remedy = "finish the sweep first"
        if "dropped_out" in runs:
            remedy = "to compare a race's finalists, take runs[runs.dropped_out.isna()]"
        raise InputError(f"some configuration has no run on some day; {remedy}")
    if (counts.nunique(axis=1) > 1).any():
        warn("", "some configurations have more runs than others, so the comparison is uneven")
    levels = runs[columns].iloc[np.unique(numbers, return_index=True)[1]]
    return pd.DataFrame(
        as_losses(means.to_numpy(), by), means.index, pd.MultiIndex.from_frame(levels)
    )


def _with_exact_ties(values: Floats) -> Floats:
    distinct = np.unique(values)
    stands_apart = np.diff(distinct, prepend=-np.inf) > _SAME * np.abs(distinct)
    levels = distinct[stands_apart]
    return levels[np.searchsorted(levels, values, side="right") - 1]
