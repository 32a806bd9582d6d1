"""The accelerator form: it lowers for one, its loops have fixed lengths, and its memory a bound."""

from functools import partial

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

from tests.days import random_day
from tests.lowering import calls_the_host
from wsrp_jax import ga
from wsrp_jax.ga import memory
from wsrp_jax.names import CROSSOVER_NAMES, METHODS, MUTATION_NAMES
from wsrp_jax.study import programs

DAY = random_day(3, slots=30, workers=8)
KEY = jax.random.key(7)
EVERY_OPERATOR = list(zip(CROSSOVER_NAMES, MUTATION_NAMES * 2, strict=True))


def has_an_open_loop(function, *arguments):
    """JAX makes a `scan` of a loop of fixed length, and a `while` of any other."""
    return " while[" in str(jax.make_jaxpr(function)(*arguments))


@pytest.mark.parametrize("method", METHODS)
def test_step_lowers_for_cuda_and_tpu_without_a_host_callback(method):
    problem = ga.make_problem(DAY)
    state = jax.eval_shape(ga.GeneticAlgorithm().init, KEY, problem)
    for operators in EVERY_OPERATOR:
        step = jax.jit(ga.GeneticAlgorithm(method, *operators, batching="vmap").step)
        exported = jax.export.export(step, platforms=["cuda", "tpu"])(
            KEY, state, problem, ga.Rates()
        )
        assert exported.platforms == ("cuda", "tpu")
        assert not calls_the_host(exported.mlir_module())


def test_a_host_callback_would_be_noticed():
    noisy = jax.jit(lambda x: jax.pure_callback(np.sin, x, x))
    assert calls_the_host(noisy.lower(jnp.zeros(2)).as_text())


@pytest.mark.parametrize("shape", [(30, 8), (5000, 5000)])
def test_no_loop_has_a_length_that_depends_on_data(shape):
    problem = shaped_like(*shape)
    lockstep, one_by_one = (ga.GeneticAlgorithm(batching=form) for form in ("vmap", "map"))
    state = jax.eval_shape(lockstep.init, KEY, problem)
    assert has_an_open_loop(one_by_one.step, KEY, state, problem)
    assert not has_an_open_loop(lockstep.init, KEY, problem)
    for method in METHODS:
        for operators in EVERY_OPERATOR:
            step = ga.GeneticAlgorithm(method, *operators, batching="vmap").step
            assert not has_an_open_loop(step, KEY, state, problem), (method, operators)


def shaped_like(slots, workers):
    """A problem's shapes without its memory."""
    sizes = {97: slots, 99: workers + 1, 4: -(-slots // 32)}
    small = ga.make_problem(DAY, shape=(97, 98))

    def resized(leaf):
        kept = leaf.shape[2:]
        return jax.ShapeDtypeStruct((*(sizes.get(n, n) for n in leaf.shape[:2]), *kept), leaf.dtype)

    return jax.tree.map(resized, small)


@pytest.mark.parametrize(
    ("slots", "workers", "population"), [(100, 200, 50), (1000, 20, 100), (5000, 5000, 1000)]
)
def test_the_memory_estimate_covers_what_xla_plans_to_use(slots, workers, population):
    problem, runs = shaped_like(slots, workers), 4
    lanes = programs.make_lanes([(1.0, 0.3, seed) for seed in range(runs)])
    start = partial(programs.start_lanes, population, "vmap")
    states = jax.eval_shape(start, lanes.key_words, problem)
    recipe = programs.Recipe("genga", ("pmx",), ("sm",), population, "vmap")
    lowered = programs.advance_lanes.lower(recipe, jnp.zeros(2, int), lanes, states, problem, 1)
    plan = lowered.compile().memory_analysis()
    planned = plan.temp_size_in_bytes + 2 * plan.output_size_in_bytes
    assert planned < runs * ga.bytes_a_run(problem, population) < 10 * planned


def test_a_population_repaired_in_turns_gives_the_same_run(monkeypatch):
    def two_generations(problem):
        algorithm = ga.GeneticAlgorithm(population=20, batching="vmap")
        return algorithm.step(KEY, algorithm.init(KEY, problem), problem)

    problem = ga.make_problem(DAY)
    expected = two_generations(problem)
    monkeypatch.setattr(memory, "_MOST_ROSTER_BYTES", 1000)
    jax.clear_caches()
    assert memory.rosters_at_once(problem) == 6
    chex.assert_trees_all_equal(two_generations(problem), expected)
