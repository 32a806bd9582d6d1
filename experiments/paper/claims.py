"""The tables behind docs/reference/paper.md that a study's report lacks, as Markdown.

python -m experiments claims DIR > claims.md
"""

import sys
from collections.abc import Iterator

import pandas as pd

import wsrp_jax as wsrp
from wsrp_jax.study.metrics import CONFIGURATION
from wsrp_jax.study.report.table import Table, label, make_table
from wsrp_jax.study.report.tables import StudyTables

LARGE_C_DAYS = ["synthetic-c1", "synthetic-c3", "synthetic-c6"]
PAPERS_LEADERS = {"ssga": ["rsm", "ox"], "genga": ["rsm", "ux"]}


def plain_table(title: str, note: str, frame: pd.DataFrame, form: str) -> Table:
    frame = frame.rename(columns=lambda name: label(name).replace("instance", "Day"))
    return Table("", title, note, frame, dict.fromkeys(frame.select_dtypes("number"), form))


def genga_against_ssga(best: pd.DataFrame) -> Iterator[Table]:
    """best: each day's and GA's best configuration, as in Table 6."""
    by_day = best.pivot(index="instance", columns="method", values="objective")
    lead = (by_day["ssga"] / by_day["genga"] - 1).rename("SSGA above GenGA")
    note = (
        f"Each at its best configuration. GenGA wins {(lead > 1e-9).sum()}, SSGA "
        f"{(lead < -1e-9).sum()}, of {len(lead)}. The median is {lead.median():.1%}."
    )
    yield plain_table("GenGA against SSGA", note, lead.reset_index(), "{:.2%}")


def when_the_best_is_found(best: pd.DataFrame) -> Iterator[Table]:
    rows = []
    for column, unit in (("best_generation", "generations"), ("best_seconds", "seconds")):
        by_day = best.pivot(index="instance", columns="method", values=column)
        lateness = by_day.stack().rename("objective").reset_index()
        p = wsrp.rank_configurations(lateness, by="objective", factors=["method"])["friedman_p"][0]
        earlier = (by_day["ssga"] < by_day["genga"]).sum()
        rows.append((unit, by_day["ssga"].mean(), by_day["genga"].mean(), earlier, p))
    columns = ["In", "SSGA's mean", "GenGA's mean", "Days that SSGA is earlier", "Sign test's p"]
    note = "For each day's best configuration, as in Table 6."
    yield plain_table("When the best is found", note, pd.DataFrame(rows, columns=columns), "{:.3g}")


def leaders(top: pd.DataFrame, by: str) -> Iterator[Table]:
    for method, runs in top.groupby("method"):
        for factors in (["mutation", "crossover"], ["crossover"]):
            ranked = wsrp.rank_configurations(runs, by=by, factors=factors)
            ranked.insert(0, "Place", ranked.index + 1)
            title, note = f"{label(method)}'s crossovers on {by}", "Averaged over the mutations."
            if "mutation" in factors:
                is_papers = (ranked[factors] == PAPERS_LEADERS[method]).all(axis=1)
                ranked = ranked[(ranked["Place"] <= 3) | is_papers]
                title, note = (
                    f"{label(method)}'s pairs on {by}",
                    "The first three, and the paper's.",
                )
            yield make_table("", title, note, ranked.drop(columns=["friedman_p", "is_worse"]))


def cbux_in_table_4(runs: pd.DataFrame) -> Iterator[Table]:
    rows = []
    for by in ("satisfaction", "objective"):
        finals = StudyTables(runs, by).crossover_finals
        last = finals.groupby(["method", "mutation"]).tail(1)
        rows.append((by, (last["crossover"] == "cbux").sum(), len(last)))
    frame = pd.DataFrame(rows, columns=["On", "Groups in which CBUX is last", "Groups"])
    yield plain_table("CBUX in Table 4", "By Score.", frame, "{}")


def cbm_on_large_days(means: pd.DataFrame) -> Iterator[Table]:
    large = means[means["instance"].isin(LARGE_C_DAYS)]
    large = large.assign(GA=large["method"].map(label))
    best = large.pivot_table("objective", ["instance", "GA"], "mutation", "min").reset_index()
    yield plain_table("The large C days", "The least mean f(S) with each mutation.", best, "{:.0f}")


def convergence(folder: wsrp.StudyFolder) -> Iterator[Table]:
    curves = folder.curves(crossover_rate=1.0, mutation_rate=0.3)
    best = curves.pivot(
        index=["instance", *CONFIGURATION, "seed"], columns="generation", values="best"
    )
    last = best.columns[-1]
    earlier = best.columns[best.columns <= 0.75 * last][-1]
    gain = (1 - best[last] / best[earlier]).rename("gain").reset_index()
    days = gain["instance"].isin(LARGE_C_DAYS).map({True: "large C", False: "the others"})
    spread = gain.groupby(days.rename("Days"))["gain"].quantile([0.5, 0.75]).unstack()
    spread.columns = ["Median", "Upper quartile"]
    note = f"The share by which runs improve from generation {earlier} to {last}."
    yield plain_table("Convergence", note, spread.reset_index(), "{:.1%}")


def tables(folder: wsrp.StudyFolder) -> Iterator[Table]:
    runs, figures = folder.runs(), ["objective", "best_generation", "best_seconds"]
    means = runs.groupby(["instance", *CONFIGURATION], as_index=False)[figures].mean()
    best = means.loc[means.groupby(["instance", "method"])["objective"].idxmin()]
    yield from genga_against_ssga(best)
    yield from when_the_best_is_found(best)
    for by in ("satisfaction", "objective"):
        yield from leaders(runs.query("crossover_rate == 1 and mutation_rate == 0.3"), by)
    yield from cbux_in_table_4(runs)
    yield from cbm_on_large_days(means)
    yield from convergence(folder)


if __name__ == "__main__":
    print(
        *(table.to_markdown() for table in tables(wsrp.StudyFolder(sys.argv[1]))), sep="\n", end=""
    )
