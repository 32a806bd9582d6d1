"""The accelerator's form: it lowers for one, and pooling, waves and padding change no result."""

import dataclasses
import math
from itertools import product

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jax.extend.core import subjaxprs

from tests.support.days import random_day, tiny_day
from tests.support.lowering import calls_the_host, each_operator_once, shaped_like, study_batch
from tests.support.matrices import first_is_quick
from wsrp_jax import ga, reference
from wsrp_jax.ga import batch, lockstep
from wsrp_jax.ga.lanes import advance_lanes
from wsrp_jax.ga.lockstep import bitsets
from wsrp_jax.ga_common.algorithm import GASettings
from wsrp_jax.ga_common.fixed_point import fixed_point_tables
from wsrp_jax.ga_common.stages import CROSSOVER_NAMES, METHODS, MUTATION_NAMES
from wsrp_jax.kernels import waves
from wsrp_jax.reference.algorithm import Run
from wsrp_jax.reference.repair import wsr
from wsrp_jax.study.keys import Trial

DAY = random_day(3, slots=30, workers=8)
KEY = jax.random.key(7)
OWN_OPERATORS = {
    name: function
    for name, function in {**lockstep.KERNELS.crossovers, **lockstep.KERNELS.mutations}.items()
    if function.__module__ == lockstep.operators.__name__
}
EVERY_ONE, TWO_OF_EACH = (CROSSOVER_NAMES, MUTATION_NAMES), (("ux", "1px"), ("rsm", "cbm"))
seeds = st.integers(0, 10**6)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_step_lowers_for_cuda_and_tpu_without_a_host_callback(method):
    problem = ga.make_problem(DAY)
    state = jax.eval_shape(ga.GeneticAlgorithm().init, KEY, problem)
    for operators in each_operator_once():
        step = jax.jit(ga.GeneticAlgorithm(method, *operators, batching="vmap").step)
        exported = jax.export.export(step, platforms=["cuda", "tpu"])(
            KEY, state, problem, ga.Rates()
        )
        assert exported.platforms == ("cuda", "tpu")
        assert not calls_the_host(exported.mlir_module())


@pytest.mark.slow
def test_a_batch_of_any_size_can_be_exported():
    problem, algorithm = ga.make_problem(DAY), ga.GeneticAlgorithm(batching="vmap")
    keys = jax.ShapeDtypeStruct(jax.export.symbolic_shape("runs, 2"), jnp.uint32)
    batched = jax.jit(jax.vmap(lambda key: two_generations(algorithm, key, problem).best))
    [best] = jax.export.export(batched, platforms=["cuda"])(keys).out_avals
    assert best.shape == (keys.shape[0], 30)


def test_a_host_callback_would_be_noticed():
    noisy = jax.jit(lambda x: jax.pure_callback(np.sin, x, x))
    assert calls_the_host(noisy.lower(jnp.zeros(2)).as_text())


@pytest.mark.slow
def test_no_array_grows_with_both_the_workers_and_the_slots_of_a_run():
    def most_elements(jaxpr):
        own = (math.prod(made.aval.shape) for step in jaxpr.eqns for made in step.outvars)
        return max([0, *own, *map(most_elements, subjaxprs(jaxpr))])

    def largest(workers):
        config, lanes, states, problem = study_batch("genga", shaped_like(64, workers), runs=64)
        traced = advance_lanes.trace(config, lanes, states, problem, 1)
        return most_elements(traced.jaxpr.jaxpr)

    # One word more for each individual and each worker added, where a bitset would be two.
    assert 0 < largest(4000) - largest(3000) <= 64 * 100 * 1000


@pytest.mark.slow
@pytest.mark.parametrize("largest", [16, 1, 15, 300, 5000])
@given(seed=seeds)
@settings(max_examples=10)
def test_an_index_finds_the_slots_of_a_value(largest, seed):
    rng = np.random.default_rng(seed)
    values = rng.choice([0, largest, *rng.integers(0, largest + 1, 6)], 70).astype(np.int32)
    index = bitsets.index_of(jnp.asarray(values), largest)
    found = bitsets.slots_with(index, jnp.asarray(values))
    same = values[:, None] == values
    assert np.array_equal([bitsets.unpack(slots, 70) for slots in found], same)
    assert np.array_equal(jax.vmap(bitsets.first)(found), same.argmax(axis=1))
    previous = np.where(np.tril(same, -1), np.arange(70), -1).max(axis=1)
    assert np.array_equal(bitsets.last_before(found), previous)


@pytest.mark.parametrize("name", OWN_OPERATORS)
@pytest.mark.parametrize(
    ("slots", "shape"), first_is_quick([(37, (70, 310)), (64, (64, 300)), (2, (2, 300))])
)
def test_the_array_operators_equal_the_reference(name, slots, shape):
    day, rng = random_day(1, slots, 300), np.random.default_rng(slots)
    problem, tables = ga.make_problem(day, shape=shape), fixed_point_tables(day)
    couples = [rng.integers(0, kinds, (2, slots)) for kinds in (1, 2, 5, 40, 300) * 12]
    couples += [[rng.permutation(slots), rng.permutation(slots)] for _ in range(40)]
    couples += [[np.arange(slots), np.arange(slots) + 1]] * 20  # the longest chain there can be
    given = np.int32(couples)[:, : 1 if name in MUTATION_NAMES else 2]
    padded = np.pad(given, ((0, 0), (0, 0), (0, shape[0] - slots)), constant_values=-1)
    ours = OWN_OPERATORS[name]
    theirs = {**reference.CROSSOVERS, **reference.MUTATIONS}[name]

    def varied(seed, genes):
        return jnp.asarray(ours(jax.random.key(seed), problem, *genes))

    made = np.asarray(jax.jit(jax.vmap(varied))(jnp.arange(len(given)), padded))
    expected = [
        theirs(reference.Draws(0, i), tables, *each) for i, each in enumerate(given.tolist())
    ]
    assert np.array_equal(made[..., :slots], expected)
    assert (made[..., slots:] == -1).all()


@pytest.mark.slow
def test_wsr_scans_past_many_who_do_not_fit():
    workers = [{"max_week_minutes": 10}] * 40
    workers[29] = {"max_week_minutes": 120}
    day, genes = tiny_day([{}, {}, {}], workers), np.int32([0, 1, 2])
    for seed in range(40):
        made = ga.wsr(jax.random.key(seed), ga.make_problem(day), genes, batching="vmap").tolist()
        assert made == [29, 29, 2] == wsr(reference.Draws(0, seed), fixed_point_tables(day), genes)


@pytest.fixture
def narrow_waves(monkeypatch):
    """No other test may meet the programs that are traced meanwhile."""
    monkeypatch.setattr(waves, "FEWEST_GENES", 1)
    jax.clear_caches()
    yield
    jax.clear_caches()


@pytest.mark.parametrize(
    ("method", "operators"),
    first_is_quick([("genga", TWO_OF_EACH), ("genga", EVERY_ONE), ("ssga", EVERY_ONE)]),
)
def test_a_batch_of_every_pair_in_many_waves_equals_the_reference(method, operators, narrow_waves):
    assert_a_batch_of_every_pair_equals_the_reference(method, operators)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_64_bit_mode_changes_nothing(method):
    with jax.enable_x64():
        states = assert_a_batch_of_every_pair_equals_the_reference(method)
    assert {leaf.dtype.name for leaf in jax.tree.leaves(states)} == {"int32", "uint32", "bool"}


def assert_a_batch_of_every_pair_equals_the_reference(method, operators=EVERY_ONE):
    """Returns the batch's last states."""
    day, size = random_day(5, slots=40, workers=20), 15
    pairs = enumerate(product(*operators))
    trials = [Trial(*pair, (0.5, 1.0)[i % 2], (0.1, 0.9)[i % 3 > 0], i % 3) for i, pair in pairs]
    common = {"method": method, "population": size, "batching": "vmap"}
    every = [GASettings.check(**common, **trial._asdict()) for trial in trials]
    runs, problem = [Run(day, each) for each in every], ga.make_problem(day, shape=(70, 31))
    lanes = [batch.Run(each.algorithm, each.rates, each.seed) for each in every]
    [together] = batch.compiled_batches(problem, lanes, len(lanes))
    for count in (0, 1, 4, 2):
        curves, states = together.advance(count).swapaxes(0, 1), together.states
        assert curves.tolist() == [run.advance(count).tolist() for run in runs]
        made = zip(np.asarray(states.population), np.asarray(states.fitness), strict=True)
        for run, (genes, fitness) in zip(runs, made, strict=True):
            exact = [high << 32 | low for high, low in fitness.tolist()]
            assert [*zip(genes[:, :40].tolist(), exact, strict=True)] == run.population
    assert states.best_generation.tolist() == [run.best_generation for run in runs]
    assert np.array_equal(states.best[:, :40], [run.best for run in runs])
    return states


def two_generations(algorithm, key, problem):
    return algorithm.step(key, algorithm.step(key, algorithm.init(key, problem), problem), problem)


@pytest.mark.slow
def test_runs_vmapped_over_days_and_seeds_equal_runs_alone():
    days = [ga.make_problem(random_day(seed, 20 + seed, 7), shape=(24, 9)) for seed in (1, 2)]
    keys, stacked = jax.random.split(KEY, 3), jax.tree.map(lambda *each: jnp.stack(each), *days)
    alone = ga.GeneticAlgorithm("genga", "ox", "sm", population=10, batching="map")
    together = dataclasses.replace(alone, batching="vmap")
    over_seeds = jax.vmap(lambda key, day: two_generations(together, key, day), (0, None))
    states = jax.jit(jax.vmap(over_seeds, (None, 0)))(keys, stacked)
    for day, seed in product(range(2), range(3)):
        state = jax.tree.map(lambda rows: rows[day, seed], states)  # noqa: B023
        chex.assert_trees_all_equal(state, two_generations(alone, keys[seed], days[day]))


@pytest.mark.slow
def test_a_users_operator_may_close_over_what_they_vmap():
    def run(batching, shift):
        def rolled(key, problem, genes):
            return jnp.roll(genes, shift)

        algorithm = ga.GeneticAlgorithm(mutation=rolled, population=10, batching=batching)
        return two_generations(algorithm, KEY, ga.make_problem(DAY)).population

    ours, theirs = (
        jax.jit(jax.vmap(run, (None, 0)), static_argnums=0)(form, jnp.arange(3))
        for form in ("vmap", "map")
    )
    assert np.array_equal(ours, theirs)
    assert not np.array_equal(ours[1], ours[2])
