"""Batches of runs, to time without the rest of a sweep."""

import time
from collections.abc import Callable, Iterable, Iterator

import wsrp_jax as wsrp
from wsrp_jax import ga
from wsrp_jax.ga.batch import Batch, Run, compiled_batches
from wsrp_jax.ga.pinning import pinned
from wsrp_jax.study.grid import Grid
from wsrp_jax.study.running.batches import padded_shape


def problem_for(day: wsrp.Instance, mode: str) -> ga.Problem:
    """Only lockstep pads the day, as a study would."""
    return ga.make_problem(day, shape=padded_shape(day, Grid(), mode) if mode == "vmap" else None)


def batches_of(
    problem: ga.Problem, method: str, seeds: Iterable[int], mode: str
) -> Iterator[Batch]:
    """The method as `solve` has it by default, compiled. In lockstep there is one batch."""
    algorithm = pinned(ga.GeneticAlgorithm(method, batching=mode), problem)
    runs = [Run(algorithm, algorithm.usual_rates, seed) for seed in seeds]
    return compiled_batches(problem, runs, len(runs) if mode == "vmap" else 1)


def seconds_of(
    batch: Batch, generations: int, clock: Callable[[], float] = time.perf_counter
) -> float:
    """Of so many more generations, without the first population."""
    chunks = batch.chunks(generations)
    next(chunks)
    began = clock()
    for _ in chunks:
        pass
    return clock() - began
