"""An algorithm's stages, in the form that JAX compiles for: hashable, and known by what they do."""

from dataclasses import dataclass, replace
from typing import Any, Self

import jax
import numpy as np
from jax import Array

from wsrp_jax.ga.batching import batching_mode, choose_kernels
from wsrp_jax.ga.kernels import Kernels
from wsrp_jax.ga.lockstep.compiler import compiler_options
from wsrp_jax.ga.operators.user import OwnOperator, traced
from wsrp_jax.ga.problem import Problem, as_a_user_sees_it, identify_term
from wsrp_jax.ga.stages.adaptation import ByDiversity, Pursuit
from wsrp_jax.ga.state import Info, Population, Rates
from wsrp_jax.ga_common.names import BatchingMode, Method
from wsrp_jax.ga_common.operators import Operator, operator_name
from wsrp_jax.ga_common.settings import GASettings
from wsrp_jax.ga_common.stages import (
    KINDS,
    NONE,
    Kind,
    child_count,
    immigrant_count,
    members,
    own_survival,
    restarts,
)
from wsrp_jax.runtime.devices import default_device


@dataclass(frozen=True)
class Pipeline:
    """Its stages are as in `GASettings`, but a user's function is an `OwnOperator`."""

    method: Method
    population: int
    batching: BatchingMode
    initial: Operator = "random"
    first_repairs: tuple[Operator, ...] = ("tcr", "wsr")
    selection: Operator = "tournament"
    crossover: tuple[Operator, ...] = ("ux",)
    mutation: tuple[Operator, ...] = ("rsm",)
    repairs: tuple[Operator, ...] = ("wsr",)
    survival: Operator = "method"
    adapt: Operator = NONE

    @classmethod
    def of(cls, settings: GASettings, problem: Problem) -> Self:
        """It traces each of a user's functions, and warns of any that is erratic."""

        def pinned(stage: Any, kind: Kind) -> Any:
            if isinstance(stage, tuple):
                return tuple(pinned(each, kind) for each in stage)
            if not isinstance(stage, str):
                name = operator_name(stage)
                stage = identify(name, stage, kind, problem, settings.method, settings.population)
                stage.warn_if_erratic()
            return stage

        stages = {name: pinned(getattr(settings, name), kind) for name, kind in KINDS.items()}
        return cls(settings.method, settings.population, batching_mode(settings.batching), **stages)

    @property
    def kernels(self) -> Kernels:
        return choose_kernels(self.batching)

    @property
    def immigrants(self) -> int:
        return immigrant_count(self.method, self.population)

    @property
    def survival_rule(self) -> Operator:
        return own_survival(self.method) if self.survival == "method" else self.survival

    @property
    def restarts(self) -> bool:
        return restarts(self.method, self.survival, self.repairs)

    @property
    def adapter(self) -> Any:
        """An object with `init` and `update`, or None."""
        if isinstance(self.adapt, OwnOperator):
            return self.adapt.function
        pursuit = Pursuit(len(self.crossover), len(self.mutation))
        return {NONE: None, "pursuit": pursuit, "diversity": ByDiversity()}[str(self.adapt)]

    def compiler_options(self, problem: Problem, *others: Operator) -> dict[str, Any] | None:
        """On the default device. others: any operators that the program has besides."""
        if self.batching != "vmap":
            return None
        stages = (stage for name in KINDS for stage in members(getattr(self, name)))
        return compiler_options(default_device().platform, (*stages, *others, *problem.own_terms))

    @property
    def at_first(self) -> "Pipeline":
        """With only what `init` depends on, so that many algorithms share its program."""
        first = Pipeline("genga", self.population, self.batching, self.initial, self.first_repairs)
        if self.adapt == NONE:
            return first
        return replace(first, adapt=self.adapt, crossover=self.crossover, mutation=self.mutation)


def identify(
    name: str, function: Any, kind: Kind, problem: Problem, method: str = "genga", size: int = 100
) -> OwnOperator:
    """Trace a user's function on arguments like those that it will get."""
    if kind == "term":
        return identify_term(name, function, problem)
    problem = as_a_user_sees_it(problem)
    slots, children = len(problem.minutes), child_count(size)

    def of(*shape: int, dtype: Any = np.int32) -> Any:
        return jax.ShapeDtypeStruct(shape, dtype)

    def population(count: int) -> Population:
        return Population(of(count, slots), of(count, 2, dtype=np.uint32), of(count, dtype=bool))

    def adapt(_: Array, info: Info) -> Any:
        memory = function.init()
        return memory, function.update(memory, info)

    each, offspring = of(children), population(children + immigrant_count(method, size))
    figures = of(), of(dtype=np.float32), Rates()
    examples = {
        "initial": [problem],
        "repair": [problem, of(slots)],
        "selection": [of(size)],
        "crossover": [problem, of(slots), of(slots)],
        "mutation": [problem, of(slots)],
        "survival": [population(size), offspring, of(size // 2, 2)],
        "adapt": [Info(of(children, 2), each, each, of(children, dtype=bool), each, *figures)],
    }
    return traced(name, function, adapt if kind == "adapt" else function, *examples[kind])
