"""The paper's Tables 4, 5 and 6 for a study, and the tables that the paper lacks."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import pandas as pd

from wsrp_jax.ga_common.operators import CROSSOVERS, MUTATIONS
from wsrp_jax.report.table import Table
from wsrp_jax.solving.result import Result
from wsrp_jax.study.metrics import CONFIGURATION, compare_configurations, rank_configurations
from wsrp_jax.study.names import Measure

MEASURE_TITLES = {"satisfaction": "mean satisfaction", "objective": "mean f(S)"}

_TITLES = {
    "genga": "GenGA",
    "ssga": "SSGA",
    **{name: name.upper() for name in (*CROSSOVERS, *MUTATIONS)},
}
_KINDS = {name: row.kind for name, row in CROSSOVERS.items()}
_HEADINGS = {
    "instance": "Day",
    "method": "GA",
    "crossover": "Crossover",
    "mutation": "Mutation",
    "kind": "Kind",
    "crossover_rate": "Pc",
    "mutation_rate": "Pm",
    "dev": "Dev",
    "best": "#Best",
    "score": "Score",
    "objective": "f(S)",
    "feasible": "Feasible",
    "best_generation": "Generation",
    "best_seconds": "Seconds",
    "median_gap": "Median gap",
    "mean_gap": "Mean gap",
    "max_gap": "Worst gap",
    "lower_bound": "Lower bound",
    "best_known": "Best by auto",
    "mean_rank": "Mean rank",
    "friedman_p": "Friedman p",
    "p_against_leader": "p against leader",
}
_FORMATS = {
    "Pc": "{:g}",
    "Pm": "{:g}",
    "Dev": "{:.2f}%",
    "#Best": "{:.2f}",
    "Score": "{:.2f}",
    "f(S)": "{:.2f}",
    "Feasible": "{:.1%}",
    "Generation": "{:.0f}",
    "Seconds": "{:.3f}",
    **dict.fromkeys(("Median gap", "Mean gap", "Worst gap"), "{:.1%}"),
    **dict.fromkeys(("Lower bound", "Best by auto"), "{:.2f}"),
    "Mean rank": "{:.2f}",
    "Friedman p": "{:.2g}",
    "p against leader": "{:.2g}",
}


class StudyTables:
    """`runs` are balanced. As in the paper, operators are compared at the highest rates."""

    def __init__(self, runs: pd.DataFrame, by: Measure) -> None:
        self.runs, self.by = runs, by
        crossover_rate, mutation_rate = max(
            zip(runs["crossover_rate"], runs["mutation_rate"], strict=True)
        )
        self.at_top_rates = runs[
            (runs["crossover_rate"] == crossover_rate) & (runs["mutation_rate"] == mutation_rate)
        ]
        self._basis = (
            f"On {MEASURE_TITLES[by]}, at Pc = {crossover_rate:g} and Pm = {mutation_rate:g}."
        )

    @cached_property
    def crossover_finals(self) -> pd.DataFrame:
        """For each GA and mutation: the best crossover of each kind, compared; best first."""
        finals = []
        for _, runs in self.at_top_rates.groupby(["method", "mutation"]):
            kinds = runs["crossover"].map(_KINDS).fillna("own").rename("kind")
            leaders = [self._compare(heat)["crossover"][0] for _, heat in runs.groupby(kinds)]
            finals.append(self._compare(runs[runs["crossover"].isin(leaders)]))
        return pd.concat(finals, ignore_index=True)

    @cached_property
    def pair_finals(self) -> pd.DataFrame:
        """For each GA: each mutation with its best crossover, compared; best first."""
        winners = self.crossover_finals.drop_duplicates(["method", "mutation"])
        runs = self.at_top_rates.merge(winners[list(CONFIGURATION)])
        return pd.concat(
            [self._compare(own) for _, own in runs.groupby("method")], ignore_index=True
        )

    def table_4(self) -> Table:
        frame = self.crossover_finals.assign(
            kind=self.crossover_finals["crossover"].map(_KINDS).fillna("own")
        )
        return _table(
            "table4",
            "Crossovers under each mutation (the paper's Table 4)",
            f"{self._basis} The best crossover of each kind, by Score. Figures compare only the "
            "rows of one GA and mutation.",
            frame[["method", "mutation", "crossover", "kind", "dev", "best", "score"]],
        )

    def table_5(self) -> Table:
        return _table(
            "table5",
            "The best operator pairs (the paper's Table 5)",
            f"{self._basis} Each mutation with its best crossover. Figures compare only the rows "
            "of one GA.",
            self.pair_finals[["method", "mutation", "crossover", "dev", "best", "score"]],
        )

    def table_6(self) -> Table:
        figures = ["objective", "feasible", "best_generation", "best_seconds"]
        means = self.runs.groupby(["instance", *CONFIGURATION], as_index=False)[figures].mean()
        best = means.loc[means.groupby(["instance", "method"])["objective"].idxmin()]
        return _table(
            "table6",
            "The best configuration for each day (the paper's Table 6)",
            "The configuration of least mean f(S) over the seeds, at any rates, with the mean "
            "generation and time at which its runs found their best.",
            best[["instance", "method", "mutation", "crossover", *CONFIGURATION[3:], *figures]],
        )

    def ranks(self) -> Table:
        return _table(
            "ranks",
            "Which differences are noise",
            f"{self._basis} Rates are compared over all runs. Each day ranks the choices, 1 being "
            "best. The test against the leader is Conover's, with Holm's correction over all pairs "
            "(the sign test for two choices). A choice is worse if both p are under 0.05.",
            pd.concat(self._rankings(), ignore_index=True),
        )

    def bounds(self, solved: Mapping[str, Result]) -> Table:
        rows = [(day, result.lower_bound, result.score.objective) for day, result in solved.items()]
        frame = pd.DataFrame(rows, columns=["instance", "lower_bound", "best_known"])
        return _table(
            "bounds",
            "Each day's optimum",
            "It lies between the lower bound and the best plan of the auto method. f(S) is the "
            "least of any run.",
            frame.join(self.runs.groupby("instance")["objective"].min(), on="instance"),
        )

    def gaps(self, solved: Mapping[str, Result]) -> Table:
        days = self.runs.groupby(["instance", *CONFIGURATION], as_index=False)[["objective"]].mean()
        bound = days["instance"].map({day: result.lower_bound for day, result in solved.items()})
        days["gap"] = (days["objective"] / bound - 1).where(bound > 0)
        spread = days.groupby(list(CONFIGURATION))["gap"].agg(["median", "mean", "max"])
        return _table(
            "gaps",
            "Distance from the optimum",
            "How far each configuration's mean f(S) is above a proven lower bound, over the days.",
            spread.sort_values("median", kind="stable").add_suffix("_gap").reset_index(),
        )

    def feasibility(self) -> Table:
        return _table(
            "feasibility",
            "Feasibility by day",
            "The share of all runs whose best plan is feasible.",
            self.runs.groupby(["instance", "method"], as_index=False)[["feasible"]].mean(),
        )

    def configurations(self) -> Table:
        feasible = self.runs.groupby(list(CONFIGURATION), as_index=False)[["feasible"]].mean()
        return _table(
            "configurations",
            "Every configuration",
            f"On {MEASURE_TITLES[self.by]}, all compared with each other.",
            self._compare(self.runs).merge(feasible),
        )

    def _compare(self, runs: pd.DataFrame) -> pd.DataFrame:
        return compare_configurations(runs, by=self.by)

    def _rankings(self) -> Iterator[pd.DataFrame]:
        yield self._ranking("GA", self.at_top_rates, ["method"])
        for question, runs, factors in (
            ("crossover", self.at_top_rates, ["crossover"]),
            ("mutation", self.at_top_rates, ["mutation"]),
            ("rates, Pc/Pm", self.runs, ["crossover_rate", "mutation_rate"]),
            ("pair", self.at_top_rates, ["mutation", "crossover"]),
        ):
            for method, own in runs.groupby("method"):
                yield self._ranking(f"{label(str(method))} {question}", own, factors)

    def _ranking(self, question: str, runs: pd.DataFrame, factors: list[str]) -> pd.DataFrame:
        """No rows if there is only one choice."""
        ranked = rank_configurations(runs, by=self.by, factors=factors)
        verdicts = ranked["is_worse"].map({True: "worse", False: "within noise"})
        verdicts[ranked["friedman_p"].isna()] = "too few days"
        verdicts[0] = "leader"
        choices = [label(*levels) for levels in ranked[factors].itertuples(index=False)]
        figures = ranked[["mean_rank", "friedman_p", "p_against_leader"]]
        table = pd.DataFrame({"Question": question, "Choice": choices}).join(figures)
        return table.assign(Verdict=verdicts).head(len(table) if len(table) > 1 else 0)


def label(*levels: str | float) -> str:
    """As the paper writes them: GenGA, RSM-OX, 1/0.3. A user's operator keeps its name."""
    if not isinstance(levels[0], str):
        return "/".join(f"{level:g}" for level in levels)
    return "-".join(_TITLES.get(str(level), str(level)) for level in levels)


def _table(name: str, title: str, note: str, frame: pd.DataFrame) -> Table:
    named = {column: frame[column].map(label) for column in CONFIGURATION[:3] if column in frame}
    return Table(name, title, note, frame.assign(**named).rename(columns=_HEADINGS), _FORMATS)
