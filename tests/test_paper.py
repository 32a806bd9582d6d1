"""Each stage of a generation does what section 4.1 of the paper says.

Differential tests cannot show a mistake that JAX and the reference share. These can: they take
nothing from either but what its stages made, and they score with the checker.
"""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest

import wsrp_jax as wsrp
from tests.days import random_day
from wsrp_jax.ga_common.settings import GASettings
from wsrp_jax.solving.differential import jax_stages, reference_stages

# So many workers that two genes are seldom alike, and an operator seldom changes nothing.
DAY, _ = wsrp.generate(visits=24, workers=150, seed=1)
CROWDED_DAY = random_day(5, slots=len(DAY.slots), workers=4)


@pytest.fixture(params=["jax", "reference"])
def run(request):
    return lambda day=DAY, **settings: list(generations(request.param, day, **settings))


def generations(backend, day, **settings):
    """Each one's stages as arrays, with the "population" that it ends on."""
    stages_of = jax_stages if backend == "jax" else reference_stages
    for stages in stages_of(day, GASettings.check(**{"generations": 3} | settings)):
        made = {name: np.array(rows) for name, rows in stages.items() if name != "score"}
        yield made | {"population": made.get("replacement", made["wsr"])}


@cache
def cost(genes):
    return round(wsrp.score(DAY, wsrp.Plan.from_genes(DAY, genes)).objective, 6)


def costs(rows):
    return [cost(tuple(genes)) for genes in rows]


def mean_count(term, rows):
    return np.mean([wsrp.score(DAY, wsrp.Plan.from_genes(DAY, row)).terms[term] for row in rows])


def share_changed(before, after):
    return np.mean(np.any(np.concatenate(before) != np.concatenate(after), axis=-1))


def test_genga_keeps_the_best_10_then_the_best_80_children_then_10_newcomers(run):
    for old, new in pairwise(run(method="genga")):
        children, newcomers = new["wsr"][:100], new["wsr"][100:]
        kept = new["population"]
        assert costs(kept[:10]) == sorted(costs(old["population"]))[:10]
        assert costs(kept[10:90]) == sorted(costs(children))[:80]
        assert kept[90:].tolist() == newcomers.tolist()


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


@pytest.mark.parametrize("method", ["genga", "ssga"])
@pytest.mark.parametrize(("pc", "pm"), [(0, 1), (0.1, 0.3), (0.5, 0.1), (1, 0)])
def test_pairs_are_crossed_with_probability_pc_and_children_mutated_with_pm(run, method, pc, pm):
    rates = {"crossover_rate": pc, "mutation_rate": pm}
    # First generations only: later on, many parents are alike and a crossover leaves no trace.
    runs = [run(method=method, generations=1, seed=seed, **rates) for seed in range(8)]
    parents = [first["population"][second["selection"].ravel()] for first, second in runs]
    crossed, mutated = (
        [second[stage] for _, second in runs] for stage in ("crossover", "mutation")
    )

    def within_chance(rate, trials):
        """Three and a half standard deviations, and the 3% of changes that leave no trace."""
        return pytest.approx(rate, abs=3.5 * np.sqrt(rate * (1 - rate) / trials) + 0.03 * rate)

    assert share_changed(parents, crossed) == within_chance(pc, 8 * 50)
    assert share_changed(crossed, mutated) == within_chance(pm, 8 * 100)
