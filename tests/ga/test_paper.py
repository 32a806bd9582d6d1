"""Each stage of a generation does what section 4.1 of the paper says.

Differential tests cannot show a mistake that JAX and the reference share. These can: they take
nothing from either but what its stages made, and they score with the checker.
"""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest

import wsrp_jax as wsrp
from tests.support.days import random_day, tiny_day
from tests.support.matrices import first_is_quick
from wsrp_jax import ga
from wsrp_jax.ga_common.algorithm import GASettings
from wsrp_jax.reference.algorithm import Run
from wsrp_jax.solving.differential import jax_stages, reference_stages

# So many workers that two genes are seldom alike, and an operator seldom changes nothing.
DAY, _ = wsrp.generate(visits=24, workers=150, seed=1)
CROWDED_DAY = random_day(5, slots=len(DAY.slots), workers=4)


@pytest.fixture(params=first_is_quick(["reference", "jax"]))
def run(request):
    return lambda day=DAY, **settings: list(generations(request.param, day, **settings))


def generations(backend, day, **settings):
    """Each one's stages as arrays, with the "population" that it ends on."""
    settings = GASettings.check(**{"generations": 3} | settings)
    in_jax = (made for _, made in jax_stages(ga.make_problem(day), settings))
    for stages in in_jax if backend == "jax" else reference_stages(Run(day, settings)):
        made = {name: np.array(rows) for name, rows in stages.items() if name != "score"}
        yield made | {"population": made.get("replacement", made["wsr"])}


@cache
def cost(genes):
    return round(wsrp.score(DAY, wsrp.Plan.from_genes(DAY, genes)).objective, 6)


def costs(rows):
    return [cost(tuple(genes)) for genes in rows]


def crossed_and_mutated(run, **settings):
    """[8, 100] whether each child was changed by crossover, and [8, 100] by mutation.

    From first generations only: later on, many parents are alike and a crossover leaves no trace.
    """
    flags = []
    for seed in range(8):
        first, second = run(generations=1, seed=seed, **settings)
        parents = first["population"][second["selection"].ravel()]
        stages = parents, second["crossover"], second["mutation"]
        flags.append([(before != after).any(axis=1) for before, after in pairwise(stages)])
    return np.swapaxes(flags, 0, 1)


def within_chance(rate, trials):
    """Three and a half standard deviations, and 3% for the changes that leave no trace."""
    return pytest.approx(rate, abs=3.5 * np.sqrt(rate * (1 - rate) / trials) + 0.03 * rate)


def test_random_chromosomes_draw_on_every_worker_alike(run):
    first, *later = run(CROWDED_DAY, generations=10)
    for random in (first["random"], np.concatenate([each["random"] for each in later])):
        assert np.bincount(random.ravel()) / random.size == pytest.approx([0.25] * 4, abs=0.03)


def test_the_first_population_goes_through_tcr_and_then_wsr(run):
    # Two visits at once. The second prefers w0 and w1, and only w2 is qualified for the first.
    visits = [{"skills": ["a"]}, {"start": 0, "preferred_workers": ["w0", "w1"]}]
    [first] = run(tiny_day(visits, [{}, {}, {"skills": ["a"]}]), generations=0)
    for drawn, reduced, repaired in zip(
        *(first[s].tolist() for s in ("random", "tcr", "wsr")), strict=True
    ):
        if drawn[0] == drawn[1]:
            assert reduced in ([drawn[0], other] for other in {0, 1} - {drawn[0]})
        else:
            assert reduced == drawn
        assert repaired == (reduced if reduced[1] == 2 else [2, reduced[1]])
    assert (first["random"] != first["tcr"]).any()


def test_a_parent_is_the_best_of_three(run):
    ranks = []
    for seed in range(8):
        first, second = run(generations=1, seed=seed)
        rank = np.argsort(np.argsort(costs(first["population"]), kind="stable")) + 1
        ranks += rank[second["selection"].ravel()].tolist()
    # The least of three distinct numbers from 1 to 100 has a mean of 101 / 4, and is at most 98.
    assert np.mean(ranks) == pytest.approx(101 / 4, abs=2.5)
    assert max(ranks) <= 98


def test_genga_keeps_the_best_10_then_the_best_80_children_then_10_immigrants(run):
    for old, new in pairwise(run(method="genga")):
        children, immigrants = new["wsr"][:100], new["wsr"][100:]
        kept = new["population"]
        assert costs(kept[:10]) == sorted(costs(old["population"]))[:10]
        assert costs(kept[10:90]) == sorted(costs(children))[:80]
        assert kept[90:].tolist() == immigrants.tolist()


@pytest.mark.parametrize(("size", "tenth"), [(6, 1), (14, 1), (15, 2), (29, 3)])
def test_a_tenth_of_another_population_is_rounded_to_the_nearest(size, tenth):
    # The reference alone: test_differential.py holds JAX to it at odd sizes.
    _, second = generations("reference", DAY, population=size, generations=1)
    assert (len(second["random"]), len(second["population"])) == (tenth, size)


def test_each_generation_has_draws_of_its_own(run):
    immigrants = np.concatenate([each["random"] for each in run()])
    assert len(np.unique(immigrants, axis=0)) == len(immigrants) == 100 + 3 * 10


def test_in_ssga_a_place_takes_the_best_claim_of_the_best_two_of_each_family(run):
    for old, new in pairwise(run(method="ssga")):
        before, children = costs(old["population"]), costs(new["wsr"])
        expected = list(before)
        for pair, places in enumerate(new["selection"].tolist()):
            family = sorted([*(before[place] for place in places), *children[2 * pair :][:2]])
            better_first = sorted(places, key=lambda place: (before[place], place))
            for place, claim in zip(better_first, family, strict=False):
                expected[place] = min(expected[place], claim)
        assert costs(new["population"]) == expected != before


@pytest.mark.parametrize("method", first_is_quick(["genga", "ssga"]))
@pytest.mark.parametrize(("pc", "pm"), first_is_quick([(0.1, 0.3), (0, 1), (0.5, 0.1), (1, 0)]))
def test_pairs_are_crossed_with_probability_pc_and_children_mutated_with_pm(run, method, pc, pm):
    crossed, mutated = crossed_and_mutated(run, method=method, crossover_rate=pc, mutation_rate=pm)
    assert crossed.mean() == within_chance(pc, 8 * 50)
    assert mutated.mean() == within_chance(pm, 8 * 100)


def test_the_default_rates_are_the_papers_highest(run):
    crossed, mutated = crossed_and_mutated(run)
    assert (crossed.mean(), mutated.mean()) == (within_chance(1, 400), within_chance(0.3, 800))
    assert ga.Rates()[:2] == (1, 0.3)


def test_whether_to_mutate_does_not_depend_on_whether_to_cross(run):
    crossed, mutated = crossed_and_mutated(run, crossover_rate=0.5, mutation_rate=0.5)
    pairs = crossed[:, ::2]
    # A pair beside its own first child, and beside the child that has its number.
    for children in (mutated[:, ::2], mutated[:, :50]):
        assert (pairs & children).mean() == within_chance(0.25, 400)
