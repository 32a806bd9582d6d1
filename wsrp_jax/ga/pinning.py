"""An algorithm as JAX compiles it: with its device's kernels, and a user's stages hashable."""

from typing import Any

import jax
import numpy as np
from jax import Array

from wsrp_jax.errors import InputError, quote
from wsrp_jax.ga import incremental, lockstep
from wsrp_jax.ga.kernel_sets import Kernels
from wsrp_jax.ga.operators.user import OwnOperator, traced
from wsrp_jax.ga.problem import Problem, as_a_user_sees_it, identify_term
from wsrp_jax.ga.state import Info, Population, Rates
from wsrp_jax.ga_common.algorithm import Algorithm
from wsrp_jax.ga_common.stages import (
    KINDS,
    Batching,
    BatchingMode,
    Kind,
    child_count,
    immigrant_count,
    operator_name,
    resolve_batching,
)
from wsrp_jax.runtime.devices import default_device


def batching_mode(batching: Batching) -> BatchingMode:
    if batching not in ("auto", "map", "vmap"):
        raise InputError(f"batching is {quote(batching)}; choose 'auto', 'map' or 'vmap'")
    return resolve_batching(batching, batching == "auto" and default_device().platform != "cpu")


def choose_kernels(batching: Batching) -> Kernels:
    return lockstep.KERNELS if batching_mode(batching) == "vmap" else incremental.KERNELS


def pinned(algorithm: Algorithm, problem: Problem) -> Algorithm:
    """As JAX compiles for it: with its batching chosen, and an `OwnOperator` for each function.

    It traces each of those, and warns of any that is erratic.
    """

    def known(stage: Any, kind: Kind) -> Any:
        if isinstance(stage, tuple):
            return tuple(known(each, kind) for each in stage)
        if not isinstance(stage, str):
            sizes = algorithm.method, algorithm.population
            stage = identify(operator_name(stage), stage, kind, problem, *sizes)
            stage.warn_if_erratic()
        return stage

    stages = {name: known(getattr(algorithm, name), kind) for name, kind in KINDS.items()}
    plain = Algorithm(algorithm.method, population=algorithm.population)
    return plain.changed(batching=batching_mode(algorithm.batching), **stages)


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
