"""The figures behind docs/paper-claims.md, from a study's folder.

python experiments/paper_claims.py DIR
"""

import sys

import pandas as pd

import wsrp_jax as wsrp

CONFIGURATION = ["method", "crossover", "mutation", "crossover_rate", "mutation_rate"]
LARGE_C_DAYS = ["synthetic-c1", "synthetic-c3", "synthetic-c6"]
PAPERS_LEADERS = {"ssga": ("rsm", "ox"), "genga": ("rsm", "ux")}


def show(title, table):
    print(f"\n{title}\n{table.to_string()}")


def genga_against_ssga(means):
    """As the paper's Table 6 does: each GA at its best configuration for the day."""
    best = means.groupby(["instance", "method"])["objective"].min().unstack()
    lead = best["ssga"] / best["genga"] - 1
    winner = pd.cut(lead, [-1, -1e-9, 1e-9, float("inf")], labels=["ssga", "tie", "genga"])
    show("Days won, on the least mean f(S)", winner.value_counts())
    show("SSGA's f(S) over GenGA's, less 1", lead.describe()[["min", "50%", "max"]])


def leaders(top, by):
    for method, runs in top.groupby("method"):
        pairs = wsrp.rank_configurations(runs, by=by, factors=["mutation", "crossover"])
        pairs.index += 1
        mutation, crossover = PAPERS_LEADERS[method]
        is_papers = (pairs["mutation"] == mutation) & (pairs["crossover"] == crossover)
        show(f"{method} pairs on {by}, and the paper's", pairs[(pairs.index <= 3) | is_papers])
        crossovers = wsrp.rank_configurations(runs, by=by, factors=["crossover"])
        show(f"{method} crossovers on {by}", crossovers)


def cbm_on_large_days(means):
    large = means[means["instance"].isin(LARGE_C_DAYS)]
    best = large.groupby(["instance", "method", "mutation"])["objective"].min().unstack()
    show("The least mean f(S) with each mutation", best.round(1))


def convergence(folder):
    curves = folder.curves(crossover_rate=1.0, mutation_rate=0.3)
    best = curves.pivot(
        index=["instance", *CONFIGURATION, "seed"], columns="generation", values="best"
    )
    last = best.columns[-1]
    earlier = best.columns[best.columns <= 0.75 * last][-1]
    gain = (1 - best[last] / best[earlier]).rename("gain").reset_index()
    days = gain["instance"].str[-2].where(~gain["instance"].isin(LARGE_C_DAYS), "large c")
    spread = gain.groupby(days)["gain"].quantile([0.5, 0.75, 0.9]).unstack()
    show(f"The share by which runs improve from generation {earlier} to {last}", spread)


if __name__ == "__main__":
    study = wsrp.StudyFolder(sys.argv[1])
    all_runs = study.runs()
    day_means = all_runs.groupby(["instance", *CONFIGURATION], as_index=False)["objective"].mean()
    genga_against_ssga(day_means)
    for measure in ("satisfaction", "objective"):
        leaders(all_runs.query("crossover_rate == 1 and mutation_rate == 0.3"), measure)
    cbm_on_large_days(day_means)
    convergence(study)
