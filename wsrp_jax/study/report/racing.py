"""What a report says of a race. Each comparison is on days and seeds that both sides have run."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from wsrp_jax.errors import counted
from wsrp_jax.study import Measure
from wsrp_jax.study.metrics import balanced, factors_of
from wsrp_jax.study.race import Race
from wsrp_jax.study.report.findings import (
    FIGURES,
    infeasible_share,
    margin,
    too_few_days,
    what_is_noise,
    who_won,
    with_verdicts,
)
from wsrp_jax.study.report.table import MEASURE_TITLES, Table, describe, make_table

RACE_TABLES = ("finalists", "stages", "dropouts")


class RaceReport:
    def __init__(self, race: Race, stored: pd.DataFrame, by: Measure) -> None:
        self._race, self._by, self.runs = race, by, race.own_runs(stored)
        self._factors = factors_of(self.runs)
        self._final = balanced(self.runs[self.runs["dropped_out"].isna()])
        self._ranked = with_verdicts(self._final, by, self._factors)
        rows = [entrant.cells() | out._asdict() for entrant, out in race.dropouts.items()]
        columns = [*self._factors, "stage", "runs", "rivals", "mean_rank", "p"]
        dropped = pd.DataFrame(rows, columns=columns)
        self._dropped = dropped.sort_values(["stage", "mean_rank"], ascending=[False, True])

    def findings(self) -> list[str]:
        """Paragraphs."""
        days = self._final["instance"].nunique()
        noise = [*what_is_noise(self._ranked), *too_few_days(days)]
        paragraphs = [[*self._winner()], noise if len(self._ranked) > 1 else [], [*self._course()]]
        return [" ".join(sentences) for sentences in paragraphs if sentences]

    def tables(self) -> list[Table]:
        return [self._finalists(), self._stages(), self._dropouts()]

    def _winner(self) -> Iterator[str]:
        race, ranked, keys = self._race, self._ranked, self._ranked[self._factors]
        if not race.is_over:
            yield "The race is not over, so this is how it stands."
        if len(ranked) == 1:
            yield f"{describe(keys.iloc[0])} is the only configuration left."
        else:
            yield who_won(ranked, keys, "configurations left")
        first = int((ranked["mean_rank"] == ranked["mean_rank"].min()).sum())
        in_order = pd.concat([keys, self._dropped[self._factors]]) if race.dropouts else keys
        if first < len(in_order):
            yield margin(self.runs, self._by, in_order.iloc[[0, first]], "the next")
        yield from infeasible_share(self._final.merge(keys.head(first)))

    def _course(self) -> Iterator[str]:
        race = self._race
        yield (
            f"In {counted(race.stages, 'stage')}, {len(race.dropouts)} of {len(race.entrants)} "
            f"configurations dropped out as significantly worse in {MEASURE_TITLES[race.by]}."
        )
        yield f"That took {len(self.runs):,} of the grid's {race.full_count:,} runs."
        if race.by != self._by:
            yield f"One that dropped out may be the best in {MEASURE_TITLES[self._by]}."

    def _finalists(self) -> Table:
        runs = len(self._final) // len(self._ranked)
        return make_table(
            "finalists",
            "The race's finalists",
            f"On {MEASURE_TITLES[self._by]}, over the same {counted(runs, 'run')} each. These "
            "runs also chose them, so confirm a close result with new seeds or days.",
            self._ranked[[*self._factors, *FIGURES, "Verdict"]],
        )

    def _stages(self) -> Table:
        rows, left = [], len(self._race.entrants)
        for stage, runs in enumerate(self._race.runs_by_stage, start=1):
            dropped = int((self._dropped["stage"] == stage).sum())
            rows.append((stage, runs, dropped, left := left - dropped))
        note = "Runs is how many each configuration had by the end of the stage."
        frame = pd.DataFrame(rows, columns=["Stage", "Runs", "Dropped", "Left"])
        return make_table("stages", "The race, stage by stage", note, frame)

    def _dropouts(self) -> Table:
        names = {"stage": "Stage", "runs": "Runs", "rivals": "Of", "p": "p_against_leader"}
        return make_table(
            "dropouts",
            "Who dropped out when",
            "The last to go are first. A mean rank is among those who began that stage, on the "
            "runs that they all had by then, so it does not compare with another stage's.",
            self._dropped[[*self._factors, "stage", "runs", "mean_rank", "rivals", "p"]].rename(
                columns=names
            ),
        )


def last_race(manifest: Mapping[str, Any], stored: pd.DataFrame, by: Measure) -> RaceReport | None:
    """None if the folder has no race past its first stage, or a later sweep has filled its grid."""
    races = [sweep for sweep in manifest["sweeps"] if sweep["settings"].get("race")]
    if not races:
        return None
    race = Race(races[-1]["instances"], races[-1]["settings"])
    race.advance(stored)
    is_filled_in = races[-1] is not manifest["sweeps"][-1] and race.has_the_whole_grid
    return None if is_filled_in or not race.stages else RaceReport(race, stored, by)
