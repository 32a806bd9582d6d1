"""The paper's Tables 4, 5 and 6 for a study, and others about its configurations."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from wsrp_jax.ga_common.stages import ALL_CROSSOVERS, GA_METHODS, METHODS, members
from wsrp_jax.solving.result import Result
from wsrp_jax.study import Measure
from wsrp_jax.study.keys import Variant
from wsrp_jax.study.metrics import as_losses, compare_configurations, factors_of, feasible_first
from wsrp_jax.study.report.table import MEASURE_TITLES, Table, make_table, settings_in_words

_AGAINST_ALL = "Dev and #Best are against the best of all the study's configurations."


class StudyTables:
    """`runs` are balanced. As in the paper, operators are compared at the highest rates.

    They are compared in one variant of each method: the nearest to its usual stages.
    """

    def __init__(self, runs: pd.DataFrame, by: Measure) -> None:
        self.runs, self.by, self.factors = runs, by, factors_of(runs)
        self.variants = [column for column in self.factors if column in Variant._fields]
        rates = [column for column in self.factors[3:] if column not in self.variants]
        # The paper's two algorithms are compared at the same rates. Any other method has its own.
        kinds = runs.groupby(runs["method"].where(~runs["method"].isin(METHODS), ""))
        top = pd.concat(
            own[(own[rates] == max(own[rates].to_numpy().tolist())).all(axis=1)] for _, own in kinds
        )
        self.at_top_rates = pd.concat(self._plainest(own) for _, own in top.groupby("method"))
        self.basis = f"On {MEASURE_TITLES[by]}"
        for method in [method for method in GA_METHODS if (top["method"] == method).any()][:1]:
            first = self.at_top_rates[self.at_top_rates["method"] == method].iloc[0]
            self.basis += (
                f", at Pc = {first['crossover_rate']:g} and Pm = {first['mutation_rate']:g}"
            )
            if "population" in rates:
                self.basis += f", with a population of {first['population']:.0f}"
            if self.variants:
                changed = settings_in_words(method, {key: first[key] for key in self.variants})
                self.basis += f", with {changed or 'the usual stages'}"
        self.basis += "."
        self.compared = compare_configurations(runs, by=by)

    @cached_property
    def crossover_finals(self) -> pd.DataFrame:
        """For each GA and mutation: the best crossover of each kind, compared; best first."""
        finals = []
        for _, runs in self.at_top_rates.groupby(["method", "mutation"]):
            kinds = runs["crossover"].map(_kind).rename("kind")
            leaders = pd.concat(_first(self._compare(own)) for _, own in runs.groupby(kinds))
            final = self._compare(runs[runs["crossover"].isin(leaders["crossover"])])
            finals.append(final.merge(leaders[["crossover", "ties"]]))
        return pd.concat(finals, ignore_index=True)

    @cached_property
    def pair_finals(self) -> pd.DataFrame:
        """For each GA: each mutation with its best crossover, compared; best first."""
        by_mutation = self.crossover_finals.groupby(["method", "mutation"])
        winners = pd.concat(_first(own) for _, own in by_mutation)
        runs = self.at_top_rates.merge(winners[self.factors])
        finals = pd.concat(self._compare(own) for _, own in runs.groupby("method"))
        return finals.merge(winners[[*self.factors, "ties"]])

    def table_4(self) -> Table:
        finals = self.crossover_finals[self.crossover_finals["method"].isin(GA_METHODS)]
        frame = finals.assign(kind=finals["crossover"].map(_kind))
        return _table_of_winners(
            "table4",
            "Crossovers under each mutation (the paper's Table 4)",
            f"{self.basis} The best crossover of each kind, by Score. {_AGAINST_ALL} Score "
            "compares only the rows of one GA and mutation.",
            frame[["method", "mutation", "crossover", "kind", "dev", "best", "score", "ties"]],
        )

    def table_5(self) -> Table:
        return _table_of_winners(
            "table5",
            "The best operator pairs (the paper's Table 5)",
            f"{self.basis} Each mutation with its best crossover. {_AGAINST_ALL} Score compares "
            "only the rows of one GA.",
            self.pair_finals[["method", "mutation", "crossover", "dev", "best", "score", "ties"]],
        )

    def table_6(self) -> Table:
        figures = ["objective", "feasible", "best_generation", "best_seconds"]
        by_day = self.runs.astype({"best_generation": float}).groupby(["instance", *self.factors])
        means = by_day[figures].mean().assign(sd=by_day["objective"].std()).reset_index()
        best = []
        for _, own in means.groupby(["instance", "method"]):
            objective, feasible = own[["objective", "feasible"]].to_numpy(float).T[:, None]
            [losses] = feasible_first(as_losses(objective, "objective"), feasible)
            level = own[losses == losses.min()]
            best.append(level.head(1).assign(ties=len(level) - 1))
        columns = ["instance", "method", "mutation", "crossover", *self.factors[3:], *figures, "sd"]
        return _table_of_winners(
            "table6",
            "The best configuration for each day (the paper's Table 6)",
            "Of those most often feasible, the configuration of least mean f(S) over the seeds, at "
            "any rates, with the mean "
            "generation and time at which its runs found their best. SD is the standard deviation "
            "of f(S) over the seeds.",
            pd.concat(best)[[*columns, "ties"]],
        )

    def bounds(self, solved: Mapping[str, Result]) -> Table:
        rows = [(day, result.lower_bound, result.score.objective) for day, result in solved.items()]
        frame = pd.DataFrame(rows, columns=["instance", "lower_bound", "best_known"])
        caveat = (
            " A day with time windows has no bound." if frame["lower_bound"].isna().any() else ""
        )
        return make_table(
            "bounds",
            "Each day's optimum",
            "It lies between the lower bound and the best plan of the auto method. f(S) is the "
            f"least of any run.{caveat}",
            frame.join(self.runs.groupby("instance")["objective"].min(), on="instance"),
        )

    def gaps(self, solved: Mapping[str, Result]) -> Table:
        days = self.runs.groupby(["instance", *self.factors], as_index=False)[["objective"]].mean()
        bounds = {day: result.lower_bound for day, result in solved.items()}
        bound = days["instance"].map(bounds).astype(float)
        days["gap"] = (days["objective"] / bound - 1).where(bound > 0)
        spread = days.groupby(self.factors)["gap"].agg(["median", "mean", "max"])
        note = (
            "How far each configuration's mean f(S) is above a proven lower bound, over the days."
        )
        frame = spread.sort_values("median", kind="stable").add_suffix("_gap").reset_index()
        return make_table("gaps", "Distance from the optimum", note, frame)

    def feasibility(self) -> Table:
        note = "The share of all runs whose best plan is feasible."
        frame = self.runs.groupby(["instance", "method"], as_index=False)[["feasible"]].mean()
        return make_table("feasibility", "Feasibility by day", note, frame)

    def configurations(self) -> Table:
        feasible = self.runs.groupby(self.factors, as_index=False)[["feasible"]].mean()
        by_day = self.runs.groupby([*self.factors, "instance"])[self.by].agg(["mean", "std"])
        means = by_day.groupby(self.factors).mean().set_axis([self.by, "sd"], axis=1).reset_index()
        note = (
            f"On {MEASURE_TITLES[self.by]}, all compared with each other. SD is that measure's "
            "standard deviation over the seeds, averaged over the days."
        )
        frame = self.compared.merge(feasible).merge(means)
        return make_table("configurations", "Every configuration", note, frame)

    def _plainest(self, runs: pd.DataFrame) -> pd.DataFrame:
        """Of one method's runs, those of the variant that is unusual in fewest ways."""
        if not self.variants:
            return runs
        usual = [getattr(Variant.usual(runs["method"].iloc[0]), key) for key in self.variants]
        each = runs[self.variants].drop_duplicates().sort_values(self.variants)
        return runs.merge(each.iloc[[int((each != usual).sum(axis=1).argmin())]])

    def _compare(self, runs: pd.DataFrame) -> pd.DataFrame:
        """As in the paper, Score is among these, and the other two are absolute. Best first."""
        scores = compare_configurations(runs, by=self.by, factors=self.factors)
        table = scores.drop(columns=["dev", "best"]).merge(self.compared.drop(columns="score"))
        return table.sort_values(["score", "dev"], ascending=[False, True], kind="stable")


def _kind(crossover: str) -> str:
    if crossover in ALL_CROSSOVERS:
        return ALL_CROSSOVERS[crossover].kind
    return {0: "none", 1: "own"}.get(len(members(crossover)), "mixed")


def _first(table: pd.DataFrame) -> pd.DataFrame:
    """The best row, with how many others are level with it, here or in an earlier round."""
    level = table[np.isclose(table[["score", "dev"]], table[["score", "dev"]].iloc[0]).all(axis=1)]
    return table.head(1).assign(ties=len(level) - 1 + np.sum(level.get("ties", 0)))


def _table_of_winners(name: str, title: str, note: str, frame: pd.DataFrame) -> Table:
    if not frame["ties"].any():
        return make_table(name, title, note, frame.drop(columns="ties"))
    note += " Ties counts the others that are level with the one shown, which is not their leader."
    return make_table(name, title, note, frame)
