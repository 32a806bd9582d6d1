import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wsrp_jax as wsrp
from tests.support.days import random_day, tiny_day
from wsrp_jax import ga
from wsrp_jax.ga_common.fixed_point import fixed_point_tables
from wsrp_jax.reference import Draws, repair

SLOTS, WORKERS = 40, 7
seeds = st.integers(0, 10**6)
chromosomes = st.lists(st.integers(0, WORKERS - 1), min_size=SLOTS, max_size=SLOTS)


def repaired(name, day, genes, seed=0, batching="auto"):
    key, problem = jax.random.key(seed), ga.make_problem(day)
    return getattr(ga, name)(key, problem, np.int32(genes), batching=batching).tolist()


def terms(day, genes):
    return wsrp.score(day, wsrp.Plan.from_genes(day, genes)).terms


@pytest.mark.parametrize("name", ["tcr", "wsr"])
@given(seeds, chromosomes)
def test_both_forms_equal_the_reference(name, seed, genes):
    day = random_day(seed, SLOTS, WORKERS)
    expected = getattr(repair, name)(Draws(0, seed), fixed_point_tables(day), genes)
    for batching in ("map", "vmap"):
        assert repaired(name, day, genes, seed, batching) == expected


@given(seeds, chromosomes)
def test_wsr_moves_a_slot_only_to_a_worker_for_whom_it_breaks_no_rule(seed, genes):
    day = random_day(seed, SLOTS, WORKERS)
    tables, after = fixed_point_tables(day), np.array(repaired("wsr", day, genes, seed))
    for slot in np.flatnonzero(after != genes):
        worker = after[slot]
        assert tables.qualified[slot, worker]
        assert not tables.clash[slot, after == worker].any()
        assert tables.minutes[after == worker].sum() <= tables.most_minutes[worker]
    for term in ("conflicts", "unqualified"):
        assert terms(day, after)[term] <= terms(day, genes)[term]


@given(seeds)
def test_the_repairs_leave_a_feasible_plan_as_it_is(seed):
    day, plan = wsrp.generate(visits=20, workers=12, seed=seed)
    problem = ga.make_problem(day, shape=(SLOTS, 12))
    genes = np.pad(plan.to_genes(day), (0, SLOTS - len(day.slots)), constant_values=-1)
    for fix in (ga.tcr, ga.wsr):
        assert np.array_equal(fix(jax.random.key(seed), problem, genes), genes)


def test_wsr_looks_at_later_slots_too_and_leaves_a_slot_that_nobody_can_take():
    day = tiny_day([{"skills": ["a"]}, {"start": 30}], [{}, {"skills": ["a"]}])
    assert repaired("wsr", day, [0, 1]) == [0, 1]
    assert repaired("wsr", day, [0, 0]) == [1, 0]


def test_wsr_moves_slots_from_a_worker_over_their_maximum_until_they_are_not():
    day = tiny_day([{}, {}, {}], [{"max_week_minutes": 120}, {}])
    assert repaired("wsr", day, [0, 0, 0]) == [1, 0, 0]


def test_wsr_takes_the_first_who_fits_in_a_scan_from_a_random_place():
    # The scan is over w1 to w4. From w1 or w2, who have no time, it goes on to w3.
    able, no_time = {"skills": ["a"]}, {"skills": ["a"], "max_week_minutes": 0}
    problem = ga.make_problem(tiny_day([{"skills": ["a"]}], [{}, no_time, no_time, able, able]))
    keys = jax.random.split(jax.random.key(0), 2000)
    takers = jax.vmap(ga.wsr, (0, None, None))(keys, problem, np.int32([0]))
    assert np.bincount(takers.ravel()) / 2000 == pytest.approx([0, 0, 0, 0.75, 0.25], abs=0.035)


@pytest.mark.parametrize(
    ("preferred", "chosen"),
    [({"w0": 1, "w2": 0.5, "w3": 0}, {2}), ({"w0": 1}, {1, 2, 3}), ({}, {1, 2, 3})],
)
def test_tcr_draws_from_the_preferred_list_if_it_holds_another(preferred, chosen):
    day = tiny_day([{}, {"start": 30, "preferred_workers": preferred}], [{}] * 4)
    outcomes = {tuple(repaired("tcr", day, [0, 0], seed)) for seed in range(40)}
    assert outcomes == {(0, worker) for worker in chosen}
