"""Comparing configurations over days: the paper's three measures, and a test for noise."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wsrp_jax.errors import InputError, quote
from wsrp_jax.study.names import MEASURES, Measure

CONFIGURATION = ("method", "crossover", "mutation", "crossover_rate", "mutation_rate")
SIGNIFICANCE = 0.05

_SAME = 1e-9  # means this close, relatively, differ only by the order they were summed in


def compare_configurations(
    runs: pd.DataFrame, *, by: Measure = "satisfaction", factors: Sequence[str] = CONFIGURATION
) -> pd.DataFrame:
    """The paper's Dev (in percent), #Best and Score, as columns dev, best and score; best first.

    A configuration is a combination of the columns `factors`. Its value on a day is the mean of
    its runs there. Every configuration must have been run on every day.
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

    Beside `mean_rank`, `friedman_p` tests that all are alike. `p_against_leader` is Conover's test,
    with Holm's correction over all pairs. `is_worse` holds where both are under 0.05. For two
    configurations both are the sign test; for one configuration or one day they are NaN.
    """
    loss = _losses(runs, by, factors)
    ranks = loss.rank(axis=1).to_numpy()
    mean_rank = ranks.mean(axis=0)
    overall, against_leader = _p_values(ranks, leader=int(mean_rank.argmin()))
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
    configurations = len(runs.drop_duplicates(list(CONFIGURATION)))
    return runs[runs.groupby(["instance", "seed"])["method"].transform("size") == configurations]


def check_measure(by: str) -> None:
    if by not in MEASURES:
        raise InputError(f"by is {quote(by)}; choose from {MEASURES}")


def _losses(runs: pd.DataFrame, by: Measure, factors: Sequence[str]) -> pd.DataFrame:
    """[days, configurations] means, signed so that lower is better, with near ties made exact."""
    check_measure(by)
    means = runs.pivot_table(by, index="instance", columns=list(factors), aggfunc="mean")
    if means.empty or means.isna().to_numpy().any():
        raise InputError("some configuration has no run on some day; finish the sweep first")
    values = means.to_numpy() * (-1 if by == "satisfaction" else 1)
    return pd.DataFrame([_with_exact_ties(day) for day in values], means.index, means.columns)


def _with_exact_ties(values: NDArray[np.float64]) -> NDArray[np.float64]:
    distinct = np.unique(values)
    stands_apart = np.diff(distinct, prepend=-np.inf) > _SAME * np.abs(distinct)
    levels = distinct[stands_apart]
    return levels[np.searchsorted(levels, values, side="right") - 1]


def _p_values(ranks: NDArray[np.float64], leader: int) -> tuple[float, NDArray[np.float64]]:
    """ranks: [days, configurations]."""
    import scikit_posthocs  # It takes a second or two, which a sweep need not pay.
    from scipy import stats

    days, count = ranks.shape
    if days < 2 or count < 2:
        return np.nan, np.full(count, np.nan)
    if (ranks == ranks[:, :1]).all():
        return 1.0, np.ones(count)
    if count == 2:
        wins, losses = (ranks == 1).sum(axis=0)
        sign_test = stats.binomtest(wins, wins + losses).pvalue
        return sign_test, np.where(np.arange(2) == leader, 1.0, sign_test)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # 0 / 0 if every day ranks them alike
        pairs = scikit_posthocs.posthoc_conover_friedman(ranks, p_adjust="holm").to_numpy()
    return stats.friedmanchisquare(*ranks.T).pvalue, np.nan_to_num(pairs[leader], nan=1.0)
