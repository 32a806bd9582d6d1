"""Running JAX and the NumPy reference side by side."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wsrp_jax.errors import InputError
from wsrp_jax.ga.algorithm import init_in_stages, step_in_stages
from wsrp_jax.ga.batching import choose_kernels
from wsrp_jax.ga.problem import make_problem
from wsrp_jax.ga.run import configure
from wsrp_jax.ga_common.names import Batching, Method
from wsrp_jax.ga_common.operators import Operator
from wsrp_jax.ga_common.settings import GASettings
from wsrp_jax.kernels.draws import seed_key
from wsrp_jax.model.instance import Instance
from wsrp_jax.reference import algorithm as reference


@dataclass(frozen=True, kw_only=True)
class Difference:
    """Where two runs first part, and what each made there.

    `index` counts the stage's individuals, or for "selection" its pairs.
    """

    generation: int
    stage: str
    index: int
    jax: list[int] | int
    reference: list[int] | int

    def __str__(self) -> str:
        place = f"generation {self.generation}, stage {self.stage}, index {self.index}"
        ours, theirs = np.atleast_1d(self.jax), np.atleast_1d(self.reference)
        if isinstance(self.jax, int) or ours.shape != theirs.shape:
            return f"{place}: JAX has {self.jax}, the reference {self.reference}"
        at = np.flatnonzero(ours != theirs)[0]
        return f"{place}, position {at}: JAX has {ours[at]}, the reference {theirs[at]}"


def first_difference(
    instance: Instance,
    *,
    method: Method = "genga",
    crossover: Operator = "ux",
    mutation: Operator = "rsm",
    reference_crossover: Operator | None = None,
    reference_mutation: Operator | None = None,
    crossover_rate: float = 1.0,
    mutation_rate: float = 0.3,
    population: int = 100,
    generations: int = 10,
    seed: int = 0,
    batching: Batching = "auto",
) -> Difference | None:
    """The first generation and stage at which the two backends differ, or None if they never do.

    A JAX operator of your own is compared with its `reference_` twin: a built-in's name, or a
    function written for the reference.
    """
    rates = {"crossover_rate": crossover_rate, "mutation_rate": mutation_rate}
    sizes = {"population": population, "generations": generations}
    shared = {"method": method, "seed": seed, "batching": batching, **rates, **sizes}
    ours = GASettings.check(**shared, crossover=crossover, mutation=mutation)
    theirs = GASettings.check(
        **shared,
        crossover=_twin("crossover", crossover, reference_crossover),
        mutation=_twin("mutation", mutation, reference_mutation),
    )
    both = zip(jax_stages(instance, ours), reference_stages(instance, theirs), strict=True)
    for generation, (stages, expected) in enumerate(both):
        for stage, made in stages.items():
            pairs = zip(_plain(stage, made), expected[stage], strict=True)
            for index, (one, other) in enumerate(pairs):
                if one != other:
                    return Difference(
                        generation=generation, stage=stage, index=index, jax=one, reference=other
                    )
    return None


def _twin(kind: str, operator: Operator, twin: Operator | None) -> Operator:
    if twin is None and callable(operator):
        raise InputError(f"{kind} is a function; give reference_{kind} to compare it with")
    return operator if twin is None else twin


def jax_stages(instance: Instance, settings: GASettings) -> Iterator[Mapping[str, Any]]:
    problem = make_problem(instance)
    key, (algorithm, rates) = seed_key(settings.seed), configure(settings, problem)
    kernels = choose_kernels(algorithm.batching)
    state, stages = init_in_stages(kernels, key, problem, algorithm.population)
    yield stages
    for _ in range(settings.last_generation):
        state, stages = step_in_stages(algorithm, key, state, problem, rates)
        yield stages


def reference_stages(instance: Instance, settings: GASettings) -> Iterator[Mapping[str, Any]]:
    run = reference.Run(instance, settings)
    yield run.stages
    for _ in range(settings.last_generation):
        run.step()
        yield run.stages


def _plain(stage: str, made: Any) -> list[Any]:
    rows: list[Any] = np.asarray(made).tolist()
    return [high << 32 | low for high, low in rows] if stage == "score" else rows
