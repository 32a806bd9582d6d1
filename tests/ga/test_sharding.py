"""Runs on a mesh equal one device's, and no device asks anything of another."""

import os
import re
import subprocess
import sys

import jax
import numpy as np
import pytest
from jax.sharding import Mesh, NamedSharding
from jax.sharding import PartitionSpec as P

from tests.support.days import ROOT, random_day
from tests.support.stages import EVERY_STAGE
from wsrp_jax import ga

COLLECTIVE = "all-reduce|all-gather|all-to-all|collective-permute|reduce-scatter"


def compare(batching, stages, ways):
    """In a process with four devices."""
    problem, keys = ga.make_problem(random_day(1)), jax.random.split(jax.random.key(0), 8)
    algorithm = ga.GeneticAlgorithm(population=10, batching=batching, **stages)

    def run(key, problem):
        def generation(state, _):
            state = algorithm.step(key, state, problem)
            return state, ga.objective(problem, state.best_fitness)

        state, curve = jax.lax.scan(generation, algorithm.init(key, problem), length=3)
        return state, curve, ga.evaluate(problem, state.best, batching=batching)

    line, square = jax.make_mesh((4,), ("runs",)), jax.make_mesh((2, 2), ("runs", "other"))
    batch, specs = jax.vmap(run, (0, None)), {"in_specs": (P("runs"), P()), "out_specs": P("runs")}
    programs = {
        "shard_map": (line, jax.shard_map(batch, mesh=line, **specs)),
        "shard_map on one axis of two": (square, jax.shard_map(batch, mesh=square, **specs)),
        "explicit": (line, batch),
        "explicit on one axis of two": (square, batch),
        "automatic": (Mesh(jax.devices(), ("runs",)), batch),
    }
    expected = jax.tree.leaves(jax.jit(batch)(keys, problem))
    for mesh, program in map(programs.get, ways or programs):
        sharded = jax.device_put(keys, NamedSharding(mesh, P("runs")))
        compiled = jax.jit(program).lower(sharded, problem).compile()
        assert not re.search(COLLECTIVE, compiled.as_text())
        made = jax.tree.leaves(compiled(sharded, problem))
        assert all(map(np.array_equal, made, expected))
        assert len(made[0].addressable_shards[0].data) == 8 // mesh.shape["runs"]

    sharded = jax.device_put(keys, NamedSharding(line, P("runs")))
    without_jit = jax.vmap(algorithm.init, (0, None))(sharded, problem)
    assert np.array_equal(np.asarray(without_jit.best)[5], algorithm.init(keys[5], problem).best)
    summed = jax.jit(lambda states: states.population.sum()).lower(without_jit).compile()
    assert re.search(COLLECTIVE, summed.as_text())  # So the search for them can find one.


@pytest.mark.slow
@pytest.mark.parametrize(
    ("batching", "stages", "ways"),
    [
        ("map", {}, []),
        ("vmap", {}, ["shard_map", "explicit", "automatic"]),
        pytest.param("map", EVERY_STAGE[0], ["shard_map"], marks=pytest.mark.exhaustive),
        ("vmap", EVERY_STAGE[0], ["shard_map"]),
        ("map", EVERY_STAGE[1], ["shard_map"]),
        ("vmap", EVERY_STAGE[2], ["shard_map"]),
        ("map", EVERY_STAGE[3], ["shard_map"]),
        pytest.param("vmap", EVERY_STAGE[3], ["shard_map"], marks=pytest.mark.exhaustive),
    ],
)
def test_four_devices_give_what_one_does_with_no_collective(batching, stages, ways):
    flags = os.environ.get("XLA_FLAGS", "") + " --xla_force_host_platform_device_count=4"
    script = f"from {__name__} import compare; compare({batching!r}, {stages}, {ways})"
    environment = os.environ | {"XLA_FLAGS": flags}
    subprocess.run([sys.executable, "-c", script], env=environment, cwd=ROOT, check=True)
