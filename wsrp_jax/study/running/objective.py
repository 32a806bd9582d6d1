"""The one objective that a study compares by: the checker's f(S), with the study's own terms."""

import math
from collections.abc import Mapping
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from wsrp_jax.errors import InputError
from wsrp_jax.evaluation.scoring import score
from wsrp_jax.ga.fitness import own_terms_of
from wsrp_jax.ga.problem import Problem, problem_of
from wsrp_jax.ga_common.fixed_point import check_own_terms
from wsrp_jax.model.arrays import Ints
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.terms import OwnTerms
from wsrp_jax.study.keys import Trial
from wsrp_jax.study.outcomes import (
    CURVE_GENERATIONS,
    CURVE_POINT,
    CURVE_TOLERANCE,
    Outcome,
    stored_form,
)


def _as_a_curve(history: Any) -> NDArray[np.void]:
    """history: a table of `best`, with `seconds` or `generation`. A long one is thinned."""
    table = pd.DataFrame(history)
    if table.empty or "best" not in table or not {"seconds", "generation"} & {*table}:
        raise InputError("its history needs rows of best, with seconds or generation; give those")
    rows = np.unique([*CURVE_GENERATIONS[len(table) > CURVE_GENERATIONS], len(table) - 1])
    table = table.iloc[rows] if len(table) > len(CURVE_GENERATIONS) else table
    curve = np.empty(len(table), CURVE_POINT)
    curve["best"], curve["seconds"] = table["best"], table.get("seconds", np.nan)
    curve["generation"] = table.get("generation", 0)
    return curve


class Objective:
    """Of one day, under its own weights, whatever weights a run searched with."""

    def __init__(self, day: Instance, terms: OwnTerms) -> None:
        self.day, self.terms = day, terms
        self._of_genes = cache(lambda genes: self._of_plan(Plan.from_genes(day, genes), True))

    def searched_day(self, weights: Mapping[str, float]) -> Instance:
        return self.day.with_weights(**weights) if weights else self.day

    def of_genes(self, genes: Ints) -> float:
        """genes: [T]. Many runs, and many points of one run, have the same."""
        return self._of_genes(tuple(genes.tolist()))

    def own_cost(self, genes: ArrayLike) -> float:
        return self._weighted(self._own_terms(genes))

    def with_own_terms(self, run: Outcome) -> Outcome:
        if not self.terms:
            return run
        check_own_terms(values := self._own_terms(run.genes))
        return run._replace(own_terms=values, own_cost=self._weighted(values))

    def outcome(
        self, trial: Trial, plan: Plan, figures: dict[str, Any], history: Any = None
    ) -> Outcome:
        """Its curve is one point, unless a solver's own `history` ends at the plan's objective."""
        end = figures["generations"] or 0, figures["seconds"], self._of_plan(plan)
        curve = np.array([end], CURVE_POINT) if history is None else _as_a_curve(history)
        if not math.isclose(curve["best"][-1], end[-1], rel_tol=CURVE_TOLERANCE, abs_tol=1e-6):
            curve = np.array([end], CURVE_POINT)
        genes, times = stored_form(self.day, plan)
        return Outcome(trial, figures, genes, curve, times)

    def _of_plan(self, plan: Plan, strict: bool = False) -> float:
        return score(self.day, plan, strict=strict).objective + self.own_cost(
            plan.to_genes(self.day)
        )

    def _weighted(self, values: Mapping[str, float]) -> float:
        return sum(weight * values[name] for name, (_, weight) in self.terms.items())

    def _own_terms(self, genes: ArrayLike) -> dict[str, float]:
        values = (
            own_terms_of(self._problem, np.asarray(genes, np.int32)).tolist() if self.terms else []
        )
        return dict(zip(self.terms, values, strict=True))

    @cached_property
    def _problem(self) -> Problem:
        return problem_of(self.day, None, self.terms)
