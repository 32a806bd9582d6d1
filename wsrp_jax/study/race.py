"""Racing configurations: F-Race, of Birattari, Stützle, Paquete and Varrentrapp (2002).

A race is a pure function of its study and its runs' results. So nothing about it is stored, and
playing it again over a folder's runs finds where it stands, whichever workers made them.
"""

import hashlib
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wsrp_jax.model.arrays import Floats
from wsrp_jax.study import Measure
from wsrp_jax.study.keys import Configuration, Group, Trial, configurations_in, configurations_of
from wsrp_jax.study.metrics import as_losses, feasible_first

_BLOCKS_IN_THE_FIRST_STAGE = 5
_GROWTH = 0.4  # a later stage adds this share to the blocks so far
_RUNS_A_BATCH = 256  # enough to keep an accelerator busy
_FEWEST_BLOCKS = 20  # a small study's days and seeds are not used up in fewer

RunKey = tuple[str, int, Configuration]  # day, seed, configuration


class Block(NamedTuple):
    """Each configuration left runs this day with these seeds, and is ranked on its mean."""

    day: str
    seeds: tuple[int, ...]


class Dropout(NamedTuple):
    stage: int  # from 1
    runs: int  # that it had, as did all that were left
    rivals: int  # how many were left, itself included
    mean_rank: float  # among those
    p: float


class Race:
    """Call `advance` with the runs so far, do those that it asks for, and repeat."""

    def __init__(self, days: Sequence[str], settings: Mapping[str, Any]) -> None:
        """settings: as `Grid.to_dict` gives them."""
        self.by: Measure = settings["race"]
        self._minds_feasibility = "rank_by" in settings  # Before version 4, no race did.
        self.entrants = sorted(configurations_of(settings))
        self.dropouts: dict[Configuration, Dropout] = {}
        self.blocks: list[Block] = []  # of the stages that have been judged
        self.runs_by_stage: list[int] = []  # that each one left had by the end of those
        # Names often sort by size or kind, so their hashes make the first days a fairer sample.
        days = sorted(days, key=lambda name: hashlib.sha256(name.encode()).digest())
        self._to_come = deque(Block(day, tuple(sorted(settings["seeds"]))) for day in days)
        self._most_seeds = max(1, len(days) * len(settings["seeds"]) // _FEWEST_BLOCKS)
        self._samples = [*product(days, settings["seeds"])]
        self.full_count = len(self.entrants) * len(self._samples)
        self.left = self.entrants
        self._stage = self._next_stage()
        self._results: dict[RunKey, list[float]] = {}  # the measure, and 1 if it is feasible

    def advance(self, runs: pd.DataFrame) -> dict[Group, list[Trial]]:
        """Judge each stage that `runs` complete. Returns what the next one lacks, if any."""
        figures = runs[[self.by, "feasible"]].to_numpy(float).tolist()
        self._results = dict(zip(_keys_of(runs), figures, strict=True))
        while self._stage and not self._missing(self._stage):
            self._judge()
            self._stage = self._next_stage()
        return self._missing(self._stage)

    @property
    def stages(self) -> int:
        return len(self.runs_by_stage)

    @property
    def has_the_whole_grid(self) -> bool:
        return all((*at, one) in self._results for at, one in product(self._samples, self.entrants))

    @property
    def is_over(self) -> bool:
        return not self._stage

    def most_to_do(self) -> dict[Group, int]:
        """The runs that are missing, if nobody else drops out."""
        blocks = [] if self.is_over else [*self._stage, *self._to_come]
        return {group: len(trials) for group, trials in self._missing(blocks).items()}

    def own_runs(self, runs: pd.DataFrame) -> pd.DataFrame:
        """Those that it has used, with the stage at which their configuration `dropped_out`."""
        samples = [(day, seed) for day, seeds in (*self.blocks, *self._stage) for seed in seeds]
        stage_of: dict[RunKey, float] = {}
        for entrant in self.entrants:
            out = self.dropouts.get(entrant)
            for sample in samples[: out.runs] if out else samples:
                stage_of[*sample, entrant] = out.stage if out else np.nan
        keys = _keys_of(runs)
        runs = runs.assign(dropped_out=[stage_of.get(key, np.nan) for key in keys])
        return runs[np.array([key in stage_of for key in keys], bool)].reset_index(drop=True)

    def _next_stage(self) -> list[Block]:
        """The days take turns. As configurations drop out, more seeds keep a batch as large."""
        if self.stages and len(self.left) == 1:
            return []
        in_a_batch = max(Counter(each.group("") for each in self.left).values())
        seed_count = min(-(-_RUNS_A_BATCH // in_a_batch), self._most_seeds)
        count = round(_GROWTH * len(self.blocks)) if self.blocks else _BLOCKS_IN_THE_FIRST_STAGE
        stage: list[Block] = []
        while self._to_come and len(stage) < count:
            day, seeds = self._to_come.popleft()
            stage.append(Block(day, seeds[:seed_count]))
            if seeds[seed_count:]:
                self._to_come.append(Block(day, seeds[seed_count:]))
        return stage

    def _judge(self) -> None:
        from scipy.stats import rankdata  # SciPy is slow to load, and a plain sweep has no need.

        from wsrp_jax.study.significance import SIGNIFICANCE, friedman_p, p_against_leader

        self.blocks += self._stage
        self.runs_by_stage.append(sum(len(block.seeds) for block in self.blocks))
        means, feasible = np.stack([*map(self._means, self.blocks)]).transpose(2, 0, 1)
        losses = feasible_first(as_losses(means, self.by), feasible * self._minds_feasibility)
        if friedman_p(losses) >= SIGNIFICANCE:
            return
        p = p_against_leader(losses, over_all_pairs=False, up_to=SIGNIFICANCE)
        mean_ranks = rankdata(losses, axis=1).mean(axis=0)
        so_far = self.stages, self.runs_by_stage[-1], len(self.left)
        for index in np.flatnonzero(p < SIGNIFICANCE):
            self.dropouts[self.left[index]] = Dropout(*so_far, mean_ranks[index], p[index])
        self.left = [each for each in self.left if each not in self.dropouts]

    def _means(self, block: Block) -> Floats:
        """[configurations left, 2]"""
        day, left = block.day, self.left
        results = [[self._results[day, seed, one] for one in left] for seed in block.seeds]
        return np.mean(results, axis=0)

    def _missing(self, blocks: Sequence[Block]) -> dict[Group, list[Trial]]:
        missing: dict[Group, list[Trial]] = {}
        for day, seed, one in self._runs_of(blocks):
            if (day, seed, one) not in self._results:
                missing.setdefault(one.group(day), []).append(one.trial(seed))
        return missing

    def _runs_of(self, blocks: Sequence[Block]) -> Iterator[RunKey]:
        for day, seeds in blocks:
            yield from ((day, seed, one) for one, seed in product(self.left, seeds))


def _keys_of(runs: pd.DataFrame) -> list[RunKey]:
    keys = runs["instance"].tolist(), runs["seed"].tolist(), configurations_in(runs)
    return [*zip(*keys, strict=True)]
