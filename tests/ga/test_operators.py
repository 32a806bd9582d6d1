"""What each operator promises, and that its two implementations agree."""

from collections import Counter
from functools import cache
from itertools import combinations

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import textbook
from tests.support.days import random_day, tiny_day
from wsrp_jax import ga, reference
from wsrp_jax.ga_common.fixed_point import fixed_point_tables
from wsrp_jax.ga_common.stages import CROSSOVER_NAMES, MUTATION_NAMES
from wsrp_jax.reference.draws import segment

SLOTS = WORKERS = 36
DAY = random_day(1, SLOTS, WORKERS)
TABLES = fixed_point_tables(DAY)

seeds = st.integers(0, 2**32 - 1)
chromosomes = st.sampled_from([2, 5, WORKERS]).flatmap(
    lambda kinds: st.lists(st.integers(0, kinds - 1), min_size=SLOTS, max_size=SLOTS)
)
permutations = st.permutations(range(SLOTS)).map(list)


@cache
def problem():
    return ga.make_problem(DAY)


def cross(name, seed, first, second):
    parents = np.int32(first), np.int32(second)
    return [c.tolist() for c in ga.CROSSOVERS[name](jax.random.key(seed), problem(), *parents)]


def mutate(name, seed, genes):
    return ga.MUTATIONS[name](jax.random.key(seed), problem(), np.int32(genes)).tolist()


def changed(before, after):
    return [i for i in range(SLOTS) if before[i] != after[i]]


def many(operator, *genes, count=6000):
    keys = jax.random.split(jax.random.key(0), count)
    return np.array(jax.vmap(lambda key: operator(key, problem(), *map(np.int32, genes)))(keys))


def test_every_name_has_both_implementations():
    assert tuple(ga.CROSSOVERS) == tuple(reference.CROSSOVERS) == CROSSOVER_NAMES
    assert tuple(ga.MUTATIONS) == tuple(reference.MUTATIONS) == MUTATION_NAMES


@pytest.mark.parametrize("name", CROSSOVER_NAMES)
@given(seeds, chromosomes, chromosomes)
def test_crossovers_equal_the_reference(name, seed, first, second):
    expected = reference.CROSSOVERS[name](reference.Draws(0, seed), TABLES, first, second)
    assert cross(name, seed, first, second) == list(expected)


@pytest.mark.parametrize("name", MUTATION_NAMES)
@given(seeds, chromosomes)
def test_mutations_equal_the_reference(name, seed, genes):
    expected = reference.MUTATIONS[name](reference.Draws(0, seed), TABLES, genes)
    assert mutate(name, seed, genes) == expected


@pytest.mark.parametrize("name", CROSSOVER_NAMES)
@given(seeds, chromosomes)
def test_equal_parents_breed_true(name, seed, genes):
    assert cross(name, seed, genes, genes) == [genes, genes]


@pytest.mark.parametrize("name", ["1px", "2px", "ux", "hx", "cx"])
@given(seeds, chromosomes, chromosomes)
def test_positional_crossovers_only_swap_genes_in_place(name, seed, first, second):
    children = cross(name, seed, first, second)
    assert np.array_equal(np.sort(children, axis=0), np.sort([first, second], axis=0))


@pytest.mark.parametrize(("name", "cuts"), [("1px", 1), ("2px", 2)])
def test_point_crossovers_cut_that_often_and_anywhere(name, cuts):
    children = many(ga.CROSSOVERS[name], [0] * SLOTS, [1] * SLOTS)[0]
    is_cut = np.diff(children, axis=1) != 0
    assert (is_cut.sum(axis=1) == cuts).all()
    assert is_cut.mean(axis=0) == pytest.approx(cuts / (SLOTS - 1), rel=0.3)


@pytest.mark.parametrize("name", ["ux", "hx"])
def test_uniform_crossovers_swap_each_gene_half_the_time(name):
    swapped = many(ga.CROSSOVERS[name], [0] * SLOTS, [1] * SLOTS)[0]
    assert swapped.mean(axis=0) == pytest.approx(0.5, abs=0.03)
    assert np.abs(np.corrcoef(swapped.T) - np.eye(SLOTS)).max() < 0.09


@given(seeds, chromosomes, chromosomes)
def test_hx_swaps_exactly_half_of_the_differences(seed, first, second):
    child, _ = cross("hx", seed, first, second)
    assert len(changed(first, child)) == len(changed(first, second)) // 2


@given(seeds, chromosomes, chromosomes)
def test_cbux_gives_both_children_an_available_worker_if_a_parent_has_one(seed, first, second):
    def available(genes):
        return TABLES.unavailable[range(SLOTS), genes] == 0

    for child in cross("cbux", seed, first, second):
        assert np.array_equal(available(child), available(first) | available(second))


def test_cbux_is_algorithm_1_in_each_of_its_cases():
    free, off_shift, elsewhere = {}, {"availability": [[5000, 5001]]}, {"areas": ["far"]}
    workers = [free, free, off_shift, elsewhere]
    cases = {  # the parents' workers: the children's
        (0, 1): (0, 1),  # lines 5 to 7: both are available
        (0, 2): (0, 0),  # lines 9 to 11: one is
        (3, 1): (1, 1),
        (2, 3): (3, 2),  # lines 13 and 14: neither is
    }
    day = tiny_day([{"area": "near"}] * len(cases), workers)
    parents, children = (np.int32([*side]).T for side in (cases, cases.values()))
    ours = ga.CROSSOVERS["cbux"](jax.random.key(0), ga.make_problem(day), *parents)
    theirs = reference.CROSSOVERS["cbux"](None, fixed_point_tables(day), *parents.tolist())
    assert np.array_equal(ours, children)
    assert np.array_equal(theirs, children)


@pytest.mark.parametrize("name", ["pmx", "ox"])
@given(seeds, permutations, permutations)
def test_pmx_and_ox_are_the_textbook_operators_on_permutations(name, seed, first, second):
    kept, known = segment(reference.Draws(0, seed), SLOTS), getattr(textbook, name)
    expected = [known(a, b, kept.start, kept.stop) for a, b in ((first, second), (second, first))]
    assert cross(name, seed, first, second) == expected


@given(permutations, permutations)
def test_cx_is_the_textbook_operator_on_permutations(first, second):
    assert cross("cx", 0, first, second) == [textbook.cx(first, second), textbook.cx(second, first)]


@pytest.mark.parametrize("name", ["pmx", "ox", "cx"])
@given(seeds, chromosomes, st.randoms(use_true_random=False))
def test_routing_crossovers_keep_workloads_that_the_parents_share(name, seed, first, rng):
    for child in cross(name, seed, first, rng.sample(first, SLOTS)):
        assert Counter(child) == Counter(first)


def test_rsm_swaps_two_distinct_positions_and_any_two():
    mutants = many(ga.MUTATIONS["rsm"], range(SLOTS), count=12_000)
    assert {tuple(changed(range(SLOTS), m)) for m in mutants} == set(combinations(range(SLOTS), 2))
    assert (np.sort(mutants, axis=1) == np.arange(SLOTS)).all()


@given(seeds, permutations)
def test_im_reverses_one_segment(seed, genes):
    mutant = mutate("im", seed, genes)
    start, *_, last = changed(genes, mutant)
    assert mutant[start : last + 1] == genes[start : last + 1][::-1]


def test_a_segment_runs_between_any_two_positions():
    mutants = many(ga.MUTATIONS["im"], range(SLOTS), count=12_000)
    ends = {(moved[0], moved[-1]) for moved in (changed(range(SLOTS), m) for m in mutants)}
    assert ends == set(combinations(range(SLOTS), 2))


@given(seeds, permutations)
def test_sm_rearranges_only_its_segment(seed, genes):
    mutant = mutate("sm", seed, genes)
    assert set(changed(genes, mutant)) <= set(segment(reference.Draws(0, seed), SLOTS))
    assert sorted(mutant) == sorted(genes)


def test_sm_makes_every_order_about_equally_often():
    orders = Counter()
    for seed in range(20_000):
        draws = reference.Draws(0, seed)
        if len(segment(draws, 3)) == 3:
            orders[tuple(reference.MUTATIONS["sm"](draws, TABLES, [0, 1, 2]))] += 1
    assert list(orders.values()) == pytest.approx([orders.total() / 6] * 6, rel=0.1)


def test_cbm_gives_one_visit_that_lacks_a_preferred_worker_any_of_its_preferred():
    moves = set()
    for mutant in many(ga.MUTATIONS["cbm"], range(SLOTS), count=20_000):
        slots = changed(range(SLOTS), mutant)
        assert len(slots) <= 1
        moves |= {(slot, DAY.workers[mutant[slot]].id) for slot in slots}
    assert moves == {
        (slot, worker)
        for slot, visit in enumerate(DAY.slots)
        for worker, score in visit.preferred_workers.items()
        if score > 0 and not visit.preferred_workers.get(DAY.workers[slot].id)
    }


def test_the_tournament_takes_the_best_of_two_disjoint_threes():
    fitness = np.uint32([[0, 5], [0, 1], [1, 0], [0, 1], [0, 9], [2, 0]])
    keys = jax.random.split(jax.random.key(0), 6000)
    parents = np.array(jax.vmap(ga.tournament, (0, None))(keys, fitness))
    # Of six, the best always wins one group. The next wins the other unless it shares the best's.
    assert ((parents == 1).sum(axis=1) == 1).all()
    shares = np.bincount(parents[parents != 1], minlength=6) / len(parents)
    assert shares == pytest.approx([0.3, 0, 0, 0.6, 0.1, 0], abs=0.02)
