"""A genetic algorithm that starts from a plan."""

import json

import jax
import numpy as np
import pytest

import wsrp_jax as wsrp
from tests.support.days import SCORED_PLANS, SMALL_DAY, random_day
from tests.support.matrices import first_is_quick
from wsrp_jax import ga

SHORT = {"population": 6, "generations": 10, "mutation_rate": 1}


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"method": "genga", "crossover": "cbux", "mutation": "cbm", "batching": "map"},
        {"method": "ssga", "crossover": "ox", "mutation": "rsm", "batching": "vmap"},
    ],
)
@pytest.mark.parametrize("seed", range(8))
def test_it_ends_no_worse_than_its_plan_and_as_the_reference_does(settings, seed):
    day = random_day(seed)
    good = wsrp.solve(day).plan
    with_empty_slots = wsrp.Plan(day.name, dict([*good.assignments.items()][2:]))
    for plan in (good, with_empty_slots):
        ours, theirs = (
            wsrp.solve(day, from_plan=plan, backend=backend, **settings, **SHORT)
            for backend in ("jax", "numpy")
        )
        assert ours.score.objective <= wsrp.score(day, plan).objective * (1 + 1e-6)
        assert (ours.plan, ours.changes) == (theirs.plan, theirs.changes)
        assert ours.history["mean"].tolist() == theirs.history["mean"].tolist()


@pytest.mark.parametrize("batching", first_is_quick(["map", "vmap"]))
def test_the_plan_takes_the_place_of_the_worst_and_of_no_other(batching):
    problem, key = ga.make_problem(random_day(0)), jax.random.key(0)
    algorithm = ga.GeneticAlgorithm(population=6, batching=batching)
    plain, started = (algorithm.init(key, problem, start) for start in (None, np.full(12, -1)))
    is_replaced = (plain.population != started.population).any(axis=1)
    assert np.flatnonzero(is_replaced).tolist() == [ga.objective(problem, plain.fitness).argmax()]
    assert (started.population[is_replaced] == -1).all()


def test_the_command_starts_from_a_file_but_plans_again_only_with_auto(
    tmp_path, command, small_day
):
    best = SCORED_PLANS[0]
    wsrp.save(wsrp.Plan(small_day.name, best["assignments"]), plan := tmp_path / "plan.json")
    start = "solve", SMALL_DAY, "--from", plan, "--generations=0", "--backend=numpy"
    solved = json.loads(command(*start, "--json")[1])
    assert (solved["objective"], solved["changes"]) == (pytest.approx(best["objective"]), [])
    assert command(*start)[0] == 0
    status, _, err = command(*start, "--keep-before=11:00")
    assert (status, "keep_before is not a setting of genga" in err) == (2, True)
