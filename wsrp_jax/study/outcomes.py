"""What is kept of a run."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wsrp_jax.evaluation.scoring import score
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.terms import TERMS
from wsrp_jax.study.keys import Group, Trial, Variant

KEY_COLUMNS = ("instance", "method", *Trial._fields, "population")
_OF_THE_RUN = ("objective", "satisfaction", "feasible", "best_generation", "generations")
FIGURE_COLUMNS = (*_OF_THE_RUN, *TERMS, "seconds", "best_seconds")
# The population is last, so that the other columns are where programs expect them.
COLUMNS = (*KEY_COLUMNS[:-1], *FIGURE_COLUMNS, KEY_COLUMNS[-1])
ALL_KEYS = (*KEY_COLUMNS, *Variant._fields)
STORED_COLUMNS = (*COLUMNS, *Variant._fields, "own_terms")

GENE = np.dtype("<i2")
CURVE_POINT = np.dtype([("generation", "<i4"), ("seconds", "<f4"), ("best", "<f8")])
# 0, 1, 2, 3, 4, 6, 8, 11, 16...: even on a logarithmic axis.
CURVE_GENERATIONS = np.unique(np.round(2 ** (np.arange(-2, 62) / 2))).astype(np.int64)
CURVE_TOLERANCE = 1e-3  # as a share of f(S): far more than a search's own rounding


def stored_form(day: Instance, plan: Plan) -> tuple[NDArray[np.int16], str | None]:
    """A plan's genes [slots], and as JSON any starts and breaks."""
    times = {"starts": dict(plan.starts), "breaks": dict(plan.breaks)}
    return plan.to_genes(day).astype(GENE), json.dumps(times) if any(times.values()) else None


def stored_plan(day: Instance, genes: bytes, times: str | None) -> Plan:
    return replace(Plan.from_genes(day, np.frombuffer(genes, GENE)), **json.loads(times or "{}"))


class Outcome(NamedTuple):
    trial: Trial
    figures: dict[str, float | None]  # by FIGURE_COLUMNS
    genes: NDArray[np.int16]  # [slots] the best plan
    curve: NDArray[np.void]  # [points] of CURVE_POINT
    times: str | None = None  # from `stored_form`
    own_terms: Mapping[str, float] | None = None  # the plan's value of each of the study's `terms`
    own_cost: float = 0.0  # what those add to f(S)
    dynamics: Mapping[str, list[float]] | None = None  # "generation", and each figure at those
    front: list[tuple[float, float]] | None = None  # from NSGA-II: costs with their satisfaction


class BatchResult(NamedTuple):
    group: Group
    outcomes: list[Outcome]
    compile_seconds: float
    run_seconds: float
    worker: dict[str, Any]  # its device and versions
    had_accelerator: bool

    def scored(self, day: Instance) -> "BatchResult":
        """With the checker's figures for each best plan, if they are not there yet."""

        @cache  # Many runs of a small day end on the same plan.
        def figures_of(genes: bytes, times: str | None) -> dict[str, float]:
            # A GA's row agrees with its own curve, and with the rows of earlier releases.
            strict = self.group.is_a_ga_on(day)
            found = score(day, stored_plan(day, genes, times), strict=strict)
            headline = ("objective", "satisfaction", "feasible")
            return {name: getattr(found, name) for name in headline} | dict(found.terms)

        def completed(run: Outcome) -> Outcome:
            if "objective" in run.figures:
                return run
            figures = figures_of(run.genes.tobytes(), run.times)
            objective = figures["objective"] + run.own_cost
            return run._replace(figures={**run.figures, **figures, "objective": objective})

        return self._replace(outcomes=[*map(completed, self.outcomes)])

    def row(self, run: Outcome) -> list[Any]:
        """By STORED_COLUMNS, for one of its outcomes, once scored."""
        cells = self.group.cells() | run.trial._asdict() | run.figures
        return [*(cells[name] for name in STORED_COLUMNS[:-1]), as_json(run.own_terms)]


def as_json(value: object) -> str | None:
    return None if value is None else json.dumps(value, separators=(",", ":"))
