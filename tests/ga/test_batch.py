"""`ga.run_batch` gives each run of a grid what the NumPy reference gives it alone."""

from itertools import product

import numpy as np
import pytest

import wsrp_jax as wsrp
from tests.support.days import random_day
from tests.support.matrices import first_is_quick
from wsrp_jax import ga
from wsrp_jax.ga import batch
from wsrp_jax.ga.stages import immigrants

DAY = random_day(3, slots=20, workers=8)
RATES, SEEDS = [ga.Rates(1.0, 0.1), ga.Rates(0.5, 0.9)], [7, 0, 2**32 - 1]


def alone(seed, generations, **settings):
    return wsrp.solve(DAY, backend="numpy", seed=seed, generations=generations, **settings)


def assert_is_the_run(runs, place, result):
    assert runs.best[place].tolist() == result.history["best"].tolist()
    assert runs.mean[place].tolist() == result.history["mean"].tolist()
    assert runs.best_generation[place] == result.run["best_generation"]
    assert wsrp.Plan.from_genes(DAY, runs.genes[place]).assignments == result.plan.assignments


@pytest.mark.parametrize("batching", first_is_quick(["map", "vmap"]))
def test_each_run_of_a_grid_is_in_its_place(batching, monkeypatch):
    monkeypatch.setattr(batch, "runs_that_fit", lambda *_: 5)  # The last batch has spare lanes.
    monkeypatch.setattr(immigrants, "FEWEST_GENERATIONS", 0)
    stages = [{"crossover": "ux"}, {"crossover": "1px", "mutation": "im"}, {"crossover": "ux"}]
    algorithms = [ga.GeneticAlgorithm(**own, population=10, batching=batching) for own in stages]
    problem = ga.make_problem(DAY, shape=(24, 9))
    runs = ga.run_batch(problem, algorithms, RATES, seeds=SEEDS, generations=12)
    assert (runs.best.shape, runs.genes.shape) == ((3, 2, 3, 13), (3, 2, 3, 20))
    for (a, own), (r, rates), (s, seed) in product(*map(enumerate, (stages, RATES, SEEDS))):
        named = {"crossover_rate": rates.crossover, "mutation_rate": rates.mutation}
        assert_is_the_run(runs, (a, r, s), alone(seed, 12, population=10, **own, **named))


def swapped(key, problem, first, second):
    return second, first


@pytest.mark.slow
def test_unlike_algorithms_have_their_own_rates_and_do_not_affect_each_other():
    """Beside a user's crossover in one program, a built-in one would not skip equal parents."""
    stages = [{"method": "memetic"}, {"method": "ssga", "crossover": ("ux", "ox")}]
    algorithms = [ga.GeneticAlgorithm(**own, population=6) for own in stages]
    algorithms.append(ga.GeneticAlgorithm("memetic", swapped, population=6))
    runs = ga.run_batch(ga.make_problem(DAY), algorithms, seeds=np.arange(2), generations=60)
    for (a, own), seed in product(enumerate(stages), range(2)):
        assert_is_the_run(runs, (a, 0, seed), alone(seed, 60, population=6, **own))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"algorithms": ga.GeneticAlgorithm()}, "algorithms is of type GeneticAlgorithm; give a"),
        ({"algorithms": ["genga"]}, "an algorithm is of type str"),
        ({"algorithms": []}, "algorithms is empty"),
        ({"rates": ga.Rates()}, "rates is of type Rates; give a list"),
        ({"rates": [ga.Rates(mutation=2.0)]}, "rates.mutation is 2"),
        ({"seeds": 8}, "seeds is of type int; give a list"),
        ({"seeds": [-1]}, r"seeds\[0\] is -1"),
        ({"generations": 1.5}, "generations is 1.5"),
        ({"problem": DAY}, "use ga.make_problem"),
    ],
)
def test_a_mistake_is_named(changes, words):
    given = {"problem": ga.make_problem(DAY), "algorithms": [ga.GeneticAlgorithm()]}
    with pytest.raises(wsrp.InputError, match=words):
        ga.run_batch(**given | {"seeds": [0], "generations": 1} | changes)
