"""Scoring a child from the one before it gives what scoring it afresh gives."""

import random

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wsrp_jax as wsrp
from tests.support.days import random_day
from tests.support.matrices import first_is_quick
from wsrp_jax import ga
from wsrp_jax.ga.incremental.slot_sets import differences, over_differences
from wsrp_jax.ga.pinning import choose_kernels
from wsrp_jax.ga.stages.repair import repair_and_score
from wsrp_jax.ga_common.fixed_point import fixed_point_tables
from wsrp_jax.ga_common.stages import Stream
from wsrp_jax.reference import Draws
from wsrp_jax.reference.draws import draws_for
from wsrp_jax.reference.objective import fitness
from wsrp_jax.reference.repair import wsr

FAMILY = 12


def relatives(day, rng):
    """Repaired chromosomes, each then changed in no gene, in a few or in most."""
    tables = fixed_point_tables(day)
    slots, workers = tables.qualified.shape
    genes = [rng.randrange(workers) for _ in range(slots)]
    for _ in range(FAMILY):
        genes = wsr(Draws(0, rng.randrange(99)), tables, genes)
        for _ in range(rng.choice([0, 1, 1, 2, 3, 5, slots])):
            genes[rng.randrange(slots)] = rng.randrange(workers)
        yield genes


@pytest.mark.parametrize(
    ("slots", "workers", "shape"),
    first_is_quick([(60, 9, (70, 12)), (60, 30, (60, 30)), (400, 250, (400, 250))]),
)
@pytest.mark.parametrize("form", first_is_quick(["map", "vmap"]))
@settings(max_examples=12)
@given(seed=st.integers(0, 10**6))
def test_a_batch_of_relatives_equals_the_reference(slots, workers, shape, form, seed):
    day = random_day(seed, slots, workers)
    tables, family = fixed_point_tables(day), list(relatives(day, random.Random(seed)))
    padded = np.pad(np.int32(family), ((0, 0), (0, shape[0] - slots)), constant_values=-1)
    problem = ga.make_problem(day, shape=shape)
    scored, _ = repair_and_score(
        choose_kernels(form), jax.random.key(seed), problem, padded, ("wsr",)
    )
    for i, genes in enumerate(family):
        expected = wsr(draws_for(Draws(0, seed), Stream.WSR, i), tables, genes)
        high, low = scored.fitness[i].tolist()
        assert scored.genes[i, :slots].tolist() == expected
        assert high << 32 | low == fitness(tables, expected)
        if scored.settled[i]:
            assert wsr(Draws(1, seed), tables, expected) == expected


@pytest.mark.slow
def test_slots_that_an_operator_empties_are_scored_alike_in_both_forms():
    day, rng = random_day(4, 60, 9), random.Random(4)
    family, problem = np.int32(list(relatives(day, rng))), ga.make_problem(day)
    for genes in family:
        genes[rng.sample(range(60), 2)] = -1
    one, other = (
        repair_and_score(choose_kernels(form), jax.random.key(0), problem, family, ("wsr",))[0]
        for form in ("map", "vmap")
    )
    assert (one.genes == -1).any()
    assert jax.tree.all(jax.tree.map(np.array_equal, one, other))


@pytest.mark.parametrize("length", first_is_quick([1, 8, 247, 248, 249, 1000]))
def test_differences_are_each_visited_once(length):
    old = np.zeros(length, np.int32)
    new = np.int32(np.random.default_rng(length).random(length) < 0.3)
    new[-1] = 1
    visits = over_differences(
        differences(old, new), lambda slot, seen: seen.at[slot].add(1), jax.numpy.asarray(old)
    )
    assert visits.tolist() == new.tolist()


@pytest.mark.parametrize("method", ["genga", "ssga"])
@pytest.mark.optimised
def test_a_long_day_agrees_until_its_run_has_converged(method):
    day, _ = wsrp.generate(visits=280, workers=90)
    assert wsrp.first_difference(day, method=method, population=10, generations=60) is None
