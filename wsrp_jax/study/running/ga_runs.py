"""A study's runs of a genetic algorithm, some lanes at a time."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray

from wsrp_jax.ga.lockstep.memory import GENERATIONS_AHEAD
from wsrp_jax.ga.run import best_in_log, tick_of
from wsrp_jax.ga.state import Rates
from wsrp_jax.ga_common.operators import operator_name
from wsrp_jax.ga_common.settings import MAX_GENERATIONS
from wsrp_jax.ga_common.stages import numbered
from wsrp_jax.model.arrays import Floats, Ints
from wsrp_jax.solving.chunking import Chunk, ChunkSize, chunks
from wsrp_jax.solving.front import front_of
from wsrp_jax.study.grid import Grid
from wsrp_jax.study.keys import DAYS_WEIGHTS, Group, Trial
from wsrp_jax.study.outcomes import CURVE_GENERATIONS, CURVE_POINT, GENE, Outcome
from wsrp_jax.study.running import compiled
from wsrp_jax.study.running.objective import Objective
from wsrp_jax.study.running.shared_immigrants import Immigrants, SharedImmigrants, are_worth_sharing

# Between chunks the device waits for Python, which may be busy scoring the batch before. And a
# short chunk would waste the immigrants that are made ahead.
_LOCKSTEP_PACE = ChunkSize(seconds=1.0, fewest=GENERATIONS_AHEAD)
_DYNAMICS_GENERATIONS = frozenset({0, *(4**power for power in range(16))})


class _Look(NamedTuple):
    """At N lanes, between two chunks."""

    diversity: Floats  # [N]
    rates: Rates | None  # of [N, ...], from `adapt`
    best: Ints | None  # [N, T], if the curve is to be scored


class GaRuns:
    """Those of one group that share a program."""

    def __init__(
        self,
        grid: Grid,
        group: Group,
        config: compiled.StaticConfig,
        shared: SharedImmigrants,
        objective: Objective,
        checkpoint: Callable[[], None],
    ) -> None:
        self.grid, self.group, self.config, self.problem = grid, group, config, shared.problem
        last = grid.generations_of(group.method, group.population)
        self.shared, self.last = shared, MAX_GENERATIONS if last is None else last
        self.objective, self.checkpoint, self.tick = objective, checkpoint, tick_of(self.problem)
        # Then the run's own fitness is not what the study compares, so the checker draws its curve.
        self.is_rescored = bool(objective.day.extensions) or group.variant.weights != DAYS_WEIGHTS

    def compile(self, trials: tuple[Trial, ...], width: int) -> float:
        """The seconds that it took: next to none if an earlier batch had the same shapes."""
        began = time.perf_counter()
        lanes = self._lanes(trials, width)
        shares = self._shares_immigrants(lanes)
        self.programs = compiled.compile_for(self.config, lanes, self.problem, shares)
        return time.perf_counter() - began

    def run(self, trials: tuple[Trial, ...], width: int) -> Iterator[Outcome]:
        """After `compile`, for lanes of the same shape."""
        self.lanes, self.generation = self._lanes(trials, width), 0
        self.immigrants: Immigrants | None = None
        if self._shares_immigrants(self.lanes):
            self.immigrants = self.shared.of(self.group.population, trials[0].seed, self.last)
        self.states = self.programs.start(self.lanes, self.problem)
        (generations, seconds, bests), clock, looks = self._search(width)

        # Runs in lockstep share one clock, which says nothing about any one of them.
        is_timed, slots = width == 1, len(self.objective.day.slots)
        best_genes = np.asarray(self.states.best)[:, :slots]
        best_generations = np.asarray(self.states.best_generation).tolist()
        for lane, trial in enumerate(trials):
            best_seconds = float(np.interp(best_generations[lane], *np.transpose(clock)))
            figures = {
                "best_generation": best_generations[lane],
                "generations": int(generations[-1]),
                "seconds": float(seconds[-1]) if is_timed else None,
                "best_seconds": best_seconds if is_timed else None,
            }
            curve = np.empty(len(generations), CURVE_POINT)
            curve["generation"], curve["best"] = generations, bests[:, lane]
            curve["seconds"] = seconds if is_timed else np.nan
            if self.is_rescored:
                so_far = (
                    look.best[lane, :slots] for look in looks.values() if look.best is not None
                )
                curve["best"] = [*map(self.objective.of_genes, so_far)]
            genes, dynamics = best_genes[lane].astype(GENE), self._dynamics(looks, lane, trial)
            yield Outcome(trial, figures, genes, curve, dynamics=dynamics, front=self._front(lane))

    def _search(self, width: int) -> tuple[Chunk, list[tuple[int, float]], dict[int, _Look]]:
        """The curves' points, each chunk's last generation and time, and looks by generation."""
        pace = _LOCKSTEP_PACE if width > 1 else ChunkSize()
        most = compiled.generations_a_call(self.config, self.lanes)
        pace = pace._replace(most=compiled.SHARED_GENERATIONS if self.immigrants else most)
        stops = {*CURVE_GENERATIONS.tolist()} if self.is_rescored else _DYNAMICS_GENERATIONS
        budget = self.last, self.grid.seconds_a_run
        on_curve, clock, looks = [], [], {}
        for chunk in map(self._as_if_alone, chunks(self._advance, *budget, pace, stops)):
            self.checkpoint()
            on_curve.append(chunk.rows(np.isin(chunk.generations, CURVE_GENERATIONS)))
            clock.append((generation := int(chunk.generations[-1]), chunk.seconds[-1]))
            if generation in stops:
                looks[generation] = self._look()
        if generation not in CURVE_GENERATIONS:
            on_curve.append(chunk.rows(slice(-1, None)))
        if generation not in looks:
            looks[generation] = self._look()
        return Chunk.join(on_curve), clock, looks

    def _shares_immigrants(self, lanes: compiled.RunBatch) -> bool:
        can = self.config.mode == "map" and compiled.can_have_immigrants_ahead(self.config, lanes)
        return can and self._is_sharing_worth_it

    @cached_property
    def _is_sharing_worth_it(self) -> bool:
        return are_worth_sharing(self.grid, self.group, self.problem)

    def _as_if_alone(self, chunk: Chunk) -> Chunk:
        """Every run is charged the time that its immigrants took, so that runs can be compared."""
        each = self.immigrants.seconds_a_generation if self.immigrants else 0
        return chunk._replace(seconds=chunk.seconds + each * chunk.generations)

    def _look(self) -> _Look:
        states = self.states
        diversity = self.programs.diversities(self.problem, states.population)
        # Copied, since the next call uses up the states.
        seen = diversity, states.rates, states.best if self.is_rescored else None
        return _Look(*jax.tree.map(np.array, seen))

    def _dynamics(self, looks: dict[int, _Look], lane: int, trial: Trial) -> dict[str, list[float]]:
        figures: dict[str, list[float]] = defaultdict(list)
        for generation, (diversity, rates, _) in looks.items():
            if generation in _DYNAMICS_GENERATIONS or generation == max(looks):
                figures["generation"].append(generation)
                now = {
                    "diversity": diversity[lane],
                    **self._chosen(rates, lane, None if generation else trial),
                }
                for name, value in now.items():
                    figures[name].append(round(float(value), 4))
        return dict(figures)

    def _chosen(self, rates: Rates | None, lane: int, given: Trial | None) -> dict[str, float]:
        """What `adapt` chose. given: the trial, if its own rates still hold."""
        chosen = {}
        for kind in ("crossover", "mutation") if rates is not None else ():
            chosen[f"{kind} rate"] = (
                getattr(given, f"{kind}_rate") if given else getattr(rates, kind)[lane]
            )
            names = numbered(map(operator_name, getattr(self.config.pipeline, kind)))
            shares = getattr(rates, f"{kind}_shares")[lane]
            if len(names) > 1:
                chosen |= {
                    f"{kind} {name}": share / shares.sum()
                    for name, share in zip(names, shares, strict=True)
                }
        return chosen

    def _front(self, lane: int) -> list[tuple[float, float]] | None:
        if self.group.variant.survival != "nsga2":
            return None
        day, genes = self.objective.day, np.asarray(self.states.population)[lane]
        return [
            plan[:2] for plan in front_of(day, genes[:, : len(day.slots)], self.objective.own_cost)
        ]

    def _lanes(self, trials: tuple[Trial, ...], width: int) -> compiled.RunBatch:
        # Spare lanes repeat a run, so that every batch has one shape.
        filled = [*trials, *[trials[0]] * (width - len(trials))]
        return jax.device_put(
            compiled.make_lanes(self.config, filled, self.group.variant.repair_rate)
        )

    def _advance(self, count: int) -> NDArray[np.float64]:
        """[count + 1, lanes] the best f(S)."""
        shared = self.immigrants and self.immigrants.after(self.generation)
        self.states, log = self.programs.advance(
            self.lanes, self.states, self.problem, np.int32(count), shared
        )
        self.generation += count
        return best_in_log(np.asarray(log)[:, : count + 1], self.tick).T
