"""What a study keeps of a batch of runs of a genetic algorithm."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import jax
import numpy as np

from wsrp_jax.ga.batch import Batch
from wsrp_jax.ga.state import Rates
from wsrp_jax.ga_common.algorithm import MAX_GENERATIONS
from wsrp_jax.ga_common.chunking import Chunk
from wsrp_jax.ga_common.stages import numbered, operator_name
from wsrp_jax.model.arrays import Ints
from wsrp_jax.solving.genetic import front_of
from wsrp_jax.study.grid import Grid
from wsrp_jax.study.keys import DAYS_WEIGHTS, Group, Trial
from wsrp_jax.study.outcomes import CURVE_GENERATIONS, CURVE_POINT, GENE, Outcome
from wsrp_jax.study.running.objective import Objective

_DYNAMICS_GENERATIONS = (0, *(4**power for power in range(16)))


class _Look(NamedTuple):
    """At N lanes, between two chunks."""

    diversity: np.ndarray  # [N]
    rates: Rates | None  # of [N, ...], from `adapt`
    best: Ints | None  # [N, T], if the curve is to be scored


class RecordedBatch:
    """Making one makes the runs, and notes their curves and dynamics on the way."""

    def __init__(
        self,
        batch: Batch,
        grid: Grid,
        group: Group,
        objective: Objective,
        checkpoint: Callable[[], None],
    ) -> None:
        self._batch, self._objective = batch, objective
        # Then the run's own fitness is not what the study compares, so the checker draws its curve.
        self._is_rescored = bool(objective.day.extensions) or group.variant.weights != DAYS_WEIGHTS
        stops = CURVE_GENERATIONS.tolist() if self._is_rescored else _DYNAMICS_GENERATIONS
        last = grid.generations_of(group.method, group.population)
        # Every run is charged the time that its immigrants took, so that runs can be compared.
        charge = batch.immigrants.seconds_a_generation if batch.immigrants else 0
        on_curve, self._clock, self._looks = [], [], {}
        for chunk in batch.chunks(
            MAX_GENERATIONS if last is None else last, grid.seconds_a_run, stops, grid.patience
        ):
            checkpoint()
            chunk = chunk._replace(seconds=chunk.seconds + charge * chunk.generations)
            on_curve.append(chunk.rows(np.isin(chunk.generations, CURVE_GENERATIONS)))
            self._clock.append((batch.generation, chunk.seconds[-1]))
            if batch.generation in stops:
                self._looks[batch.generation] = self._look()
        if batch.generation not in CURVE_GENERATIONS:
            on_curve.append(chunk.rows(slice(-1, None)))
        if batch.generation not in self._looks:
            self._looks[batch.generation] = self._look()
        self._curves = Chunk.join(on_curve)

    def outcomes(self, trials: Sequence[Trial]) -> Iterator[Outcome]:
        """trials: those that the batch's runs stand for."""
        states, (generations, seconds, values) = self._batch.states, self._curves
        slots = len(self._objective.day.slots)
        best_genes = np.asarray(states.best)[:, :slots]
        best_generations = np.asarray(states.best_generation).tolist()
        # Runs in lockstep share one clock, which says nothing about any one of them.
        is_timed = len(best_genes) == 1
        for lane, trial in enumerate(trials):
            best_seconds = float(np.interp(best_generations[lane], *np.transpose(self._clock)))
            figures = {
                "best_generation": best_generations[lane],
                "generations": int(generations[-1]),
                "seconds": float(seconds[-1]) if is_timed else None,
                "best_seconds": best_seconds if is_timed else None,
            }
            curve = np.empty(len(generations), CURVE_POINT)
            curve["generation"], curve["best"] = generations, values[:, lane, 0]
            curve["seconds"] = seconds if is_timed else np.nan
            if self._is_rescored:
                bests = (look.best for look in self._looks.values() if look.best is not None)
                curve["best"] = [self._objective.of_genes(best[lane, :slots]) for best in bests]
            genes, dynamics = best_genes[lane].astype(GENE), self._dynamics(lane)
            yield Outcome(trial, figures, genes, curve, dynamics=dynamics, front=self._front(lane))

    def _look(self) -> _Look:
        states = self._batch.states
        # Copied, since the next chunk uses up the states.
        seen = jax.tree.map(np.array, (states.rates, states.best if self._is_rescored else None))
        return _Look(self._batch.diversities(), *seen)

    def _dynamics(self, lane: int) -> dict[str, list[float]]:
        figures: dict[str, list[float]] = defaultdict(list)
        for generation, (diversity, rates, _) in self._looks.items():
            if generation in _DYNAMICS_GENERATIONS or generation == self._batch.generation:
                figures["generation"].append(generation)
                now = {"diversity": diversity[lane]}
                if rates is not None:
                    now |= self._adapted(rates, lane, generation)
                for name, value in now.items():
                    figures[name].append(round(float(value), 4))
        return dict(figures)

    def _adapted(self, rates: Rates, lane: int, generation: int) -> dict[str, float]:
        """What `adapt` chose. Before the first generation, the run's own rates hold."""
        run, chosen = self._batch.runs[lane], {}
        for kind in ("crossover", "mutation"):
            own = getattr(rates, kind)[lane] if generation else getattr(run.rates, kind)
            chosen[f"{kind} rate"] = own
            names = numbered(map(operator_name, getattr(run.algorithm, kind)))
            shares = getattr(rates, f"{kind}_shares")[lane]
            if len(names) > 1:
                for name, share in zip(names, shares, strict=True):
                    chosen[f"{kind} {name}"] = share / shares.sum()
        return chosen

    def _front(self, lane: int) -> list[tuple[float, float]] | None:
        if self._batch.runs[lane].algorithm.survival != "nsga2":
            return None
        day, genes = self._objective.day, np.asarray(self._batch.states.population)[lane]
        front = front_of(day, genes[:, : len(day.slots)], self._objective.own_cost)
        return [(plan.cost, plan.satisfaction) for plan in front]
