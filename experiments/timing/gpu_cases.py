"""What `benchmarks/gpu.py` times. Each case runs in a process of its own, on one device.

A case is a generator. It compiles, and yields. When the machine is quiet it is resumed, and yields
its figures.
"""

import re
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import wsrp_jax as wsrp
from experiments.rivals import genga_in_c
from experiments.timing.batches import batches_of, problem_for, seconds_of
from experiments.timing.measuring import clock, time_solve
from wsrp_jax import ga, lns
from wsrp_jax.ga.batch import Batch
from wsrp_jax.ga.lockstep.device import _LOOPS_IN_GRAPHS

Case = Iterator[dict[str, Any] | None]

SEEDS_ON_A_CORE = 3
_PROFILED_GENERATIONS = 8


def study(day: wsrp.Instance, runs: int, generations: int, method: str) -> Case:
    """A study's batch, in which each run has a seed of its own."""
    [batch] = batches_of(problem := problem_for(day, "vmap"), method, range(runs), "vmap")
    yield None
    seconds = seconds_of(batch, generations)
    problem_bytes = sum(table.nbytes for table in jax.tree.leaves(problem))
    yield {
        "per_second": runs * generations / seconds,
        "allowed_bytes": runs * ga.bytes_a_run(problem) + problem_bytes,
        "fitness": np.asarray(batch.states.fitness)[:SEEDS_ON_A_CORE].tolist(),
    }


def without_graph_loops(day: wsrp.Instance, runs: int, generations: int) -> Case:
    """GenGA as it is compiled beside a user's own stage, and a profile of its next generations.

    The profiler would see only one trip of a loop that is in a CUDA graph.
    """
    _LOOPS_IN_GRAPHS.clear()
    [batch] = batches_of(problem_for(day, "vmap"), "genga", range(runs), "vmap")
    yield None
    seconds = seconds_of(batch, generations)
    yield {"per_second": runs * generations / seconds, "profile": _profile(batch)}


def one_by_one(day: wsrp.Instance, runs: int, generations: int, method: str) -> Case:
    """A study's runs with the CPU's kernels."""
    alone = [*batches_of(problem_for(day, "map"), method, range(runs), "map")]
    yield None
    seconds = [seconds_of(batch, generations, clock) for batch in alone]
    fitness = [batch.states.fitness[0].tolist() for batch in alone]
    yield {"per_second": runs * generations / sum(seconds), "fitness": fitness}


def solve(day: wsrp.Instance, runs: int, generations: int, population: int) -> Case:
    """One run as `wsrp.solve` makes it, but on this process's device whatever its size."""
    with jax.default_device(jax.devices()[0]):
        time_solve(day, 1, 0, population=population)
        yield None
        yield {"per_second": 1 / time_solve(day, generations, 0, population=population).seconds}


def in_cuda(day: wsrp.Instance, runs: int, generations: int) -> Case:
    with tempfile.TemporaryDirectory() as folder:
        rival = genga_in_c.build_for_cuda(Path(folder))
    yield None
    seconds, best = genga_in_c.time_cuda(rival, day, generations, runs)
    yield {"per_second": 1 / seconds, "objective": best}


def in_c(day: wsrp.Instance, runs: int, generations: int) -> Case:
    with tempfile.TemporaryDirectory() as folder:
        rival = genga_in_c.build(Path(folder))
    yield None
    timings = [genga_in_c.time_c(rival, day, generations, seed) for seed in range(runs)]
    yield {"per_second": 1 / np.mean([timing.seconds for timing in timings])}


def own_step(day: wsrp.Instance, runs: int, generations: int) -> Case:
    """GenGA in a loop of a user's own."""
    algorithm, problem = ga.GeneticAlgorithm(batching="vmap"), ga.make_problem(day)
    keys = jax.vmap(jax.random.key)(jnp.arange(runs))
    states = jax.vmap(algorithm.init, (0, None))(keys, problem)
    step = jax.vmap(algorithm.step, (0, 0, None))
    yield from _loop(
        lambda _, states, problem: step(keys, states, problem), states, problem, generations, runs
    )


def own_evaluate(day: wsrp.Instance, runs: int, generations: int) -> Case:
    """So many random plans at once, a number of times."""
    problem, evaluate = ga.make_problem(day), jax.vmap(ga.evaluate, (None, 0))
    genes = np.random.default_rng(0).integers(0, len(day.workers), (runs, len(day.slots)), np.int32)

    def again(_: jax.Array, genes: jax.Array, problem: ga.Problem) -> jax.Array:
        # Each plan's first gene comes from its last score, so that no evaluation can be skipped.
        scores = evaluate(problem, genes).fitness.sum(axis=1) % len(day.workers)
        return genes.at[:, 0].set(jnp.int32(scores))

    yield from _loop(again, jnp.asarray(genes), problem, generations, runs)


def own_lns(day: wsrp.Instance, runs: int, generations: int) -> Case:
    """So many chains of ruin and recreate. One alone is not vmapped."""
    problem, keys = lns.make_problem(day), jax.random.split(jax.random.key(0), runs)
    states = jax.vmap(lambda _: lns.init(problem))(keys)

    def step(number: jax.Array, states: lns.State, problem: lns.Problem) -> lns.State:
        def one(key: jax.Array, state: lns.State) -> lns.State:
            return lns.step(jax.random.fold_in(key, number), problem, state, number / generations)

        return (
            jax.vmap(one)(keys, states)
            if runs > 1
            else jax.lax.map(lambda it: one(*it), (keys, states))
        )

    yield from _loop(step, states, problem, generations, runs)


def _loop(step: Callable[..., Any], start: Any, problem: Any, count: int, runs: int) -> Case:
    @jax.jit
    def repeated(carry: Any, problem: Any, count: int) -> Any:
        return jax.lax.fori_loop(0, count, partial(step, problem=problem), carry)

    jax.block_until_ready(repeated(start, problem, 0))
    yield None
    began = clock()
    jax.block_until_ready(repeated(start, problem, count))
    yield {"per_second": runs * count / (clock() - began)}


def _profile(batch: Batch) -> list[dict[str, Any]]:
    """A row for each kernel on the device, the dearest first. The figures are for a generation."""
    with tempfile.TemporaryDirectory() as folder:
        with jax.profiler.trace(folder):
            batch.advance(_PROFILED_GENERATIONS)
        [file] = Path(folder).rglob("*.xplane.pb")
        trace = jax.profiler.ProfileData.from_file(str(file))
    launches, microseconds = Counter(), Counter()
    devices = [plane for plane in trace.planes if plane.name.startswith("/device:GPU")]
    for event in (event for plane in devices for line in plane.lines for event in line.events):
        name = re.split("[<(]", event.name)[0]
        launches[name] += 1 / _PROFILED_GENERATIONS
        microseconds[name] += event.duration_ns / 1000 / _PROFILED_GENERATIONS
    sources = _sources(batch._programs.advance.as_text())
    return [
        {
            "kernel": name,
            "launches": launches[name],
            "microseconds": spent,
            "source": sources.get(name),
        }
        for name, spent in microseconds.most_common()
    ]


def _sources(program: str) -> dict[str, str]:
    """By kernel: its result's shape, and the scopes and the operation that it came from."""
    fusions = re.findall(r'%(\S+) = \(?(\w+\[.*?\]).* fusion\(.*op_name="(.*?)"', program)
    return {
        name.replace(".", "_"): f"{shape} {'/'.join(_plain_scopes(scopes))}"
        for name, shape, scopes in fusions
    }


def _plain_scopes(scopes: str) -> list[str]:
    names = (re.sub(r"\w+\(|\)", "", scope) for scope in scopes.split("/")[2:])
    return [name for name in names if name not in ("", "body", "eval_jaxpr", "closed_call")]


_waiting: list[tuple[Case, float]] = []


def prepare(case: Callable[..., Case], path: Path, runs: int, generations: int) -> None:
    day, _ = wsrp.load_instance(path), jax.devices()
    began, running = time.perf_counter(), case(day, runs, generations)
    next(running)
    _waiting.append((running, time.perf_counter() - began))


def measure() -> dict[str, Any]:
    """The case that this process has prepared."""
    [(running, seconds)], device = _waiting, jax.devices()[0]
    figures = next(running)
    peak = (device.memory_stats() or {}).get("peak_bytes_in_use")
    return {"device": device.device_kind, "compile_seconds": seconds, "peak_bytes": peak, **figures}
