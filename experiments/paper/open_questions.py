"""The studies behind the open questions in docs/reference/paper.md.

    python -m experiments open-questions {repairs,rates,parts,restarts} FOLDER [--figure FILE.svg]

Each runs what FOLDER lacks, on synthetic days, and prints its tables as Markdown.
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

import wsrp_jax as wsrp
from experiments.generators.tuning_days import question_days, scarce_days
from experiments.timing.measuring import print_head, print_row
from wsrp_jax.report.drawing import FIGURE_STYLE, as_svg
from wsrp_jax.runtime.compiling import enable_compile_cache

# In this process, which then compiles each program once.
sweep = partial(wsrp.sweep, jobs=1)

GENGA = {"methods": ["genga"], "crossovers": ["ux"], "mutations": ["rsm"]}
GENGA |= {"crossover_rates": [1.0], "mutation_rates": [0.3]}
MEMETIC = {"methods": ["memetic"]}
MIXED = {"crossovers": ["ux+2px+ox"], "mutations": ["rsm+cbm"]}


def with_only(*repairs: str) -> dict:
    """In the first population too."""
    return GENGA | {"first_repairs": [repairs], "repairs": [repairs]}


REPAIRS = {
    "none": with_only(),
    "TCR": with_only("tcr"),
    "WSR": with_only("wsr"),
    "TCR, then WSR": with_only("tcr", "wsr"),
    "the paper's": GENGA,
    "the paper's, half of the time": GENGA | {"repair_rates": [0.5]},
    "the paper's, a tenth of the time": GENGA | {"repair_rates": [0.1]},
    "cheapest insertion": with_only("insertion"),
}
RATES = {
    **{
        f"Pc {crossover:g}, Pm {mutation:g}": GENGA
        | {"crossover_rates": [crossover], "mutation_rates": [mutation]}
        for crossover in (0.1, 0.5, 1.0)
        for mutation in (0.01, 0.1, 0.3, 1.0)
    },
    "adapted by diversity": GENGA | {"adapt": ["diversity"]},
    "five operators, in equal shares": GENGA | MIXED,
    "five operators, by pursuit": GENGA | MIXED | {"adapt": ["pursuit"]},
}
PARTS = {
    "memetic": MEMETIC,
    "with a random start": MEMETIC | {"initials": ["random"], "first_repairs": ["tcr+wsr"]},
    "without crossover": MEMETIC | {"crossover_rates": [0]},
    "without strings": MEMETIC | {"mutations": ["tails"]},
    "without tails": MEMETIC | {"mutations": ["strings"]},
    "with WSR for insertion": MEMETIC | {"repairs": ["wsr"]},
    "without annealing": MEMETIC | {"survivals": ["parent"]},
    "with the best of both surviving": MEMETIC | {"survivals": ["best"]},
    "GenGA": GENGA,
    "lns": {"methods": ["lns"]},
}
RESTARTS = {"memetic": MEMETIC, "without restarts": MEMETIC | {"survivals": ["annealing"]}}
COUNTED, TIMED = {"evaluations": 50_000}, {"time_limit": 0.3}


class Question(NamedTuple):
    choices: dict[str, dict]
    budgets: list[dict]
    days: Callable[[], list[wsrp.Instance]] = question_days
    gap: str = "median"  # of the runs, infeasible ones included


QUESTIONS = {
    "repairs": Question(REPAIRS, [COUNTED]),
    "rates": Question(RATES, [COUNTED]),
    "parts": Question(PARTS, [COUNTED, TIMED]),
    # Restarts are for the unlucky run, and a short one makes none.
    "restarts": Question(RESTARTS, [{"evaluations": 1_000_000}], scarce_days, "max"),
}


def runs_of(choices: dict, shared: dict, folder: Path) -> pd.DataFrame:
    """All of one budget share a folder, so `wsrp report` can compare them too."""
    each = (sweep(shared | study, folder).assign(choice=name) for name, study in choices.items())
    return pd.concat(each, ignore_index=True)


def rows(runs: pd.DataFrame, gap: str) -> Iterator[list[str]]:
    """Best first."""
    ranked = wsrp.rank_configurations(runs, by="objective", factors=["choice"])
    for row in ranked.itertuples():
        own = runs[runs["choice"] == row.choice]
        gaps = own.groupby("kind")["gap"].agg(gap)
        test = "" if row.Index == 0 else f"{row.p_against_leader:.2g}" + ", worse" * row.is_worse
        shown = (
            f"{gaps[kind]:+.2%}" if gaps[kind] < 1 else f"{1 + gaps[kind]:.0f} times"
            for kind in gaps.index
        )
        yield [row.choice, *shown, f"{own['feasible'].mean():.0%}", f"{row.mean_rank:.1f}", test]


def figure_of(tables: dict[str, pd.DataFrame]) -> str:
    """A dot for each day's mean gap."""
    [first, *_] = tables.values()
    order = first.groupby("choice")["gap"].median().sort_values(ascending=False).index.tolist()
    with mpl.rc_context(FIGURE_STYLE):
        figure = Figure(
            figsize=(3 + 3.5 * len(tables), 1 + 0.28 * len(order)), layout="constrained"
        )
        panels = figure.subplots(1, len(tables), sharey=True, squeeze=False)[0]
        for axes, (title, runs) in zip(panels, tables.items(), strict=True):
            means = runs.groupby(["kind", "instance", "choice"], as_index=False)["gap"].mean()
            for shift, (kind, own) in zip((0.15, -0.15), means.groupby("kind"), strict=False):
                axes.plot(
                    100 * own["gap"],
                    own["choice"].map(order.index) + shift,
                    "o",
                    ms=3.5,
                    alpha=0.7,
                    label=kind,
                )
            axes.set_xscale("symlog", linthresh=0.1)
            axes.xaxis.set_major_formatter("{x:g}")  # the style shows no mathtext
            axes.set(title=title, xlabel="% over the best known", xlim=(-0.02, None))
            axes.set_yticks(range(len(order)), order)
        figure.legend(
            *axes.get_legend_handles_labels(), loc="outside lower right", ncols=2, frameon=False
        )
        return as_svg(figure)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("question", choices=QUESTIONS)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--figure", type=Path)
    parser.add_argument("--seeds", type=int, default=2)
    options = parser.parse_args()
    enable_compile_cache()
    question = QUESTIONS[options.question]
    days = question.days()

    optima = sweep(
        {
            "instances": days,
            "methods": [],
            "solvers": {"auto": by_auto},
            "seeds": 1,
            "time_limit": 10,
        },
        options.folder / "auto",
    )
    tables = {}
    for budget in question.budgets:
        [(unit, amount)] = budget.items()
        shared = {"instances": days, "seeds": options.seeds, **budget}
        runs = runs_of(question.choices, shared, options.folder / unit)
        best = pd.concat([runs, optima]).groupby("instance")["objective"].min()
        kinds = runs["instance"].str.extract("(tight|scarce)")[0].fillna("care") + " days"
        title = f"{amount:,} evaluations" if unit == "evaluations" else f"{amount} seconds"
        tables[title] = runs.assign(
            gap=runs["objective"] / runs["instance"].map(best) - 1, kind=kinds
        )
        gaps = sorted(set(kinds.str.capitalize()))
        print_head(f"In {title}", *gaps, "Feasible", "Mean rank", "p against the first")
        for row in rows(tables[title], question.gap):
            print_row(row)
    if options.figure:
        options.figure.write_text(figure_of(tables), "utf-8")


def by_auto(day, seed, budget):
    return wsrp.solve(day, seed=seed, **budget)


if __name__ == "__main__":
    main()
