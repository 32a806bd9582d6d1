"""A study's runs of ruin and recreate, or of its memetic method: each on one core."""

from collections.abc import Callable
from copy import copy

import jax
import numpy as np

from wsrp_jax.ga_common.algorithm import MAX_GENERATIONS
from wsrp_jax.kernels.draws import seed_key
from wsrp_jax.lns.chains import Chain, first_state
from wsrp_jax.lns.incumbent import Incumbent
from wsrp_jax.lns.steering import USUAL_PARAMS, Recipe
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import on_the_clock
from wsrp_jax.model.instance import Instance
from wsrp_jax.runtime.budget import Budget
from wsrp_jax.study.grid import Grid
from wsrp_jax.study.keys import Group, Trial
from wsrp_jax.study.outcomes import CURVE_GENERATIONS, CURVE_POINT, Outcome, stored_form
from wsrp_jax.study.running.objective import Objective


class LnsRuns:
    """Making one compiles. A round counts as a generation."""

    def __init__(self, day: Instance, objective: Objective, population: int | None) -> None:
        """day: with the weights to search by."""
        self._objective = objective
        self._day, self._first_plan = day, Incumbent(day, Commitments())
        self._problem = jax.device_put(self._first_plan.problem)
        self._state = first_state(self._problem, Recipe(population=population))

    def run(
        self, grid: Grid, group: Group, trial: Trial, checkpoint: Callable[[], None]
    ) -> Outcome:
        rounds, population = grid.generations_of(group.method, group.population), group.population
        params = USUAL_PARAMS if population else group.variant.params
        recipe = Recipe(params, population=population or None, patience=grid.patience)
        budget = Budget(grid.seconds_a_run or np.inf)
        rounds = MAX_GENERATIONS if rounds is None else rounds
        chain = Chain(seed_key(trial.seed), self._problem, self._state, rounds, budget, recipe)
        points = []
        for _ in chain.chunks(stops=CURVE_GENERATIONS.tolist()):
            checkpoint()
            seconds = budget.seconds_spent if chain.done else 0.0
            points.append((chain.done, seconds, float(chain.state.objective)))
        curve, incumbent = np.array(points, CURVE_POINT), copy(self._first_plan)
        incumbent.consider(chain.state.best)
        curve["best"][-1] = incumbent.value

        found_at = int(chain.state.best_round)
        figures = {
            "best_generation": found_at,
            "generations": chain.done,
            "seconds": float(curve["seconds"][-1]),
            "best_seconds": float(np.interp(found_at, curve["generation"], curve["seconds"])),
        }
        plan = on_the_clock(self._day, incumbent.plan)
        if self._day is not self._objective.day or self._objective.terms:
            return self._objective.outcome(trial, plan, figures)
        is_kept = np.isin(curve["generation"], [*CURVE_GENERATIONS, chain.done])
        genes, times = stored_form(self._day, plan)
        return Outcome(trial, dict(figures), genes, curve[is_kept], times)
