"""The stages beyond the paper's, on cases worked by hand, in JAX and in the reference."""

from itertools import product

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from tests.support.days import tiny_day
from wsrp_jax import ga
from wsrp_jax.ga.kernel_sets import OperatorChoice
from wsrp_jax.ga.operators import selection, survival
from wsrp_jax.ga.pinning import choose_kernels
from wsrp_jax.ga.stages import adaptation
from wsrp_jax.ga.stages.repair import first_genes, repair_and_score
from wsrp_jax.ga.stages.variation import mutate
from wsrp_jax.ga.state import Varied
from wsrp_jax.ga_common.fixed_point import fixed_point_tables
from wsrp_jax.reference import Draws
from wsrp_jax.reference import adaptation as plain_adaptation
from wsrp_jax.reference import choosing as plain_selection
from wsrp_jax.reference import choosing as plain_survival
from wsrp_jax.reference import repair as plain_repair

KERNELS, KEY = choose_kernels("map"), jax.random.key(0)
both_backends = pytest.mark.parametrize("backend", ["jax", "numpy"])

PLACES = [{"id": name, "x": x, "y": 0} for name, x in (("here", 0), ("near", 3), ("far", 10))]
ON_A_LINE = {"locations": PLACES, "travel": {"cost_per_distance": 1, "speed": 600}}
INSERTIONS = {
    # An hour costs 9, 5 and 7.
    "pay": (tiny_day([{}], [{"hourly_cost": cost} for cost in (9, 5, 7)]), [-1], [1]),
    # The first worker has paid their day cost already, so 9 beats 5 + 20.
    "day cost": (
        tiny_day(
            [{}, {}], [{"hourly_cost": 9, "day_cost": 20}, {"hourly_cost": 5, "day_cost": 20}]
        ),
        [0, -1],
        [0, 0],
    ),
    # The second slot clashes with the first, so it goes to the cheaper of the others.
    "clash": (
        tiny_day([{}, {"start": 30}], [{}, {"hourly_cost": 8}, {"hourly_cost": 6}]),
        [0, 0],
        [0, 2],
    ),
    "skill": (
        tiny_day([{"skills": ["a"]}], [{}, {"skills": ["a"], "hourly_cost": 50}]),
        [0],
        [1],
    ),
    "most hours": (tiny_day([{}], [{"max_week_minutes": 59}, {"hourly_cost": 50}]), [-1], [1]),
    # An hour under the contract costs more than an hour's pay.
    "least hours": (tiny_day([{}], [{}, {"hourly_cost": 50, "min_week_minutes": 60}]), [-1], [1]),
    # Being preferred is worth 10, and costs 8.
    "preference": (
        tiny_day([{"preferred_workers": ["w1"]}], [{}, {"hourly_cost": 8}]),
        [-1],
        [1],
    ),
    "availability": (
        tiny_day([{}], [{"availability": [[600, 900]]}, {"hourly_cost": 50}]),
        [-1],
        [1],
    ),
    # The first worker passes it between two visits, for 5 in pay. The second would drive 6.
    "on the way": (
        tiny_day(
            [{}, {"location": "near"}, {"location": "far"}],
            [{"hourly_cost": 5, "start_location": "here"}, {"start_location": "here"}],
            **ON_A_LINE,
        ),
        [0, -1, 0],
        [0, 0, 0],
    ),
    # Now the first would drive 20 - 6 = 14 more, and pay 7 beside it. The second would drive 20.
    "out of the way": (
        tiny_day(
            [{}, {"location": "far"}, {"location": "near"}],
            [{"hourly_cost": 7, "start_location": "here"}, {"start_location": "here"}],
            **ON_A_LINE,
        ),
        [0, -1, 0],
        [0, 1, 0],
    ),
    "nobody": (tiny_day([{"skills": ["flying"]}], [{}]), [0], [-1]),
    "a tie": (tiny_day([{}], [{"hourly_cost": 1}, {}, {}]), [-1], [1]),
}


@pytest.mark.parametrize("backend", ["map", "vmap", "numpy"])
@pytest.mark.parametrize("case", INSERTIONS)
def test_insertion_takes_the_cheapest_who_fits_unless_it_overlooks_them(case, backend):
    day, genes, expected = INSERTIONS[case]
    if backend == "numpy":
        tables = fixed_point_tables(day)
        made = [plain_repair.insertion(Draws(0, seed), tables, genes) for seed in range(200)]
    else:
        problem, padded = ga.make_problem(day, shape=(3, 3)), np.int32([[*genes, -1, -1][:3]] * 200)
        scored, _ = repair_and_score(choose_kernels(backend), KEY, problem, padded, ("insertion",))
        made = scored.genes[:, : len(genes)].tolist()
    share = 1 if case in ("skill", "most hours", "nobody") else 15 / 16
    assert made.count(expected) / 200 == pytest.approx(share, abs=0.06 * (share < 1))


def test_greedy_individuals_differ_in_who_gets_the_cheap_worker():
    day = tiny_day(
        [{}, {"start": 30}, {"start": 40}], [{"hourly_cost": cost} for cost in (1, 2, 3)]
    )
    made = first_genes(KERNELS, KEY, ga.make_problem(day), "greedy", 100)
    # All three clash, so each order of the slots gives another way to share them out.
    assert {*map(tuple, made.tolist())} == {
        (0, 1, 2),
        (0, 2, 1),
        (1, 0, 2),
        (1, 2, 0),
        (2, 0, 1),
        (2, 1, 0),
    }


RANK = [2, 0, 3, 1]
CHANCES = {  # of each rank
    "rank": [4 / 10, 3 / 10, 2 / 10, 1 / 10],
    1: [1 / 4] * 4,
    3: np.bincount([min(entrants) for entrants in product(range(4), repeat=3)]) / 4**3,
}


@both_backends
@pytest.mark.parametrize("rule", CHANCES)
def test_a_selection_takes_each_rank_as_often_as_it_should(rule, backend):
    def in_jax(key):
        rank = jnp.int32(RANK)
        return (
            selection.by_rank(key, rank)
            if rule == "rank"
            else selection.tournament_of(rule, key, rank)
        )

    def in_numpy(*given):
        return (
            plain_selection.by_rank(*given)
            if rule == "rank"
            else plain_selection.tournament_of(rule, *given)
        )

    if backend == "jax":
        parents = np.reshape(jax.jit(jax.vmap(in_jax))(jax.random.split(KEY, 3000)), (-1, 4))
    else:
        parents = np.array(
            [[in_numpy(Draws(1, seed), RANK, i) for i in range(4)] for seed in range(3000)]
        )
    shares = np.bincount(np.take(RANK, parents).ravel()) / parents.size
    assert shares == pytest.approx(CHANCES[rule], abs=0.015)
    # A pair's two parents are drawn apart.
    assert np.mean(parents[:, 0] == parents[:, 1]) == pytest.approx(
        np.square(CHANCES[rule]).sum(), abs=0.03
    )


def test_eased_selection_keeps_a_parent_by_chance_and_else_takes_any():
    parents = selection.eased(jax.random.split(KEY, 8000), jnp.zeros((4000, 2), jnp.int32), 4, 0.6)
    assert np.bincount(parents.ravel()) / 8000 == pytest.approx([0.7, 0.1, 0.1, 0.1], abs=0.015)


# Six old, six children, and one immigrant. Parent 0 has two children, and 5 has none.
PARENTS, FITNESS = [[0, 1], [2, 0], [3, 4]], [50, 20, 30, 40, 60, 10, 45, 21, 30, 44, 70, 5, 20]


@both_backends
@pytest.mark.parametrize(
    ("rule", "expected"),
    [("best_of_both", [11, 5, 1, 12, 7, 2]), ("child_against_parent", [9, 1, 8, 3, 11, 5])],
)
def test_survivors(rule, expected, backend):
    if backend == "numpy":
        assert getattr(plain_survival, rule)(6, PARENTS, FITNESS) == expected
    else:
        fitness = jnp.uint32([[0, each] for each in FITNESS])
        given = KERNELS, KERNELS.ranks(fitness[:6]), jnp.int32(PARENTS), fitness
        assert jax.jit(getattr(survival, rule), static_argnums=0)(*given).tolist() == expected


@both_backends
def test_nsga2_sorts_into_fronts_and_prefers_the_least_crowded(backend):
    points = [  # faults, cost, shortfall
        (1, 0, 0),  # infeasible, so last
        (0, 10, 9),  # dominated by many: the third front
        (0, 2, 7),  # between (1, 9) and (3, 6): 2/9 + 3/8
        (0, 10, 1),  # an end
        (0, 3, 6),  # between (2, 7) and (8, 5): 6/9 + 2/8
        (0, 1, 9),  # an end
        (0, 8, 5),  # between (3, 6) and (10, 1): 7/9 + 5/8
        (0, 3, 6),  # a copy: the second front
        (0, 9, 5),  # dominated by (8, 5) alone: the second front
    ]
    if backend == "numpy":
        order = plain_survival.crowded_order(
            [plain_survival.Point(*p, i) for i, p in enumerate(points)]
        )
    else:
        faults, *objectives = np.transpose(points)
        order = jax.jit(survival.crowded_order)(np.int32(faults), *np.float32(objectives)).tolist()
    assert order == [5, 3, 6, 4, 2, 7, 8, 1, 0]


def test_nsga2s_objectives_are_faults_cost_and_preference():
    day = tiny_day(
        [{"preferred_workers": ["w1"]}, {"start": 30}], [{"hourly_cost": 4}, {"hourly_cost": 8}]
    )
    problem, genes = ga.make_problem(day), jnp.int32([[0, 1], [1, 0], [1, 1]])
    faults, cost, shortfall = survival.objectives(
        problem, genes, KERNELS.score(problem, genes, jnp.zeros(3, bool))
    )
    assert faults.tolist() == [0, 0, 1]
    assert (cost / cost[0] * 12).tolist() == pytest.approx([12, 12, 20016])
    assert (shortfall * problem.units[1]).tolist() == [1, 0, 0]


def info_of(backend, **fields):
    blank = dict.fromkeys(ga.Info._fields) | {"rates": ga.Rates(0.9, 0.3)}
    if backend == "numpy":
        return plain_adaptation.Info(**blank | fields)
    return ga.Info(**blank | {name: jnp.asarray(value) for name, value in fields.items()})


@both_backends
def test_pursuit_moves_a_quarter_of_the_way_towards_the_best_operator(backend):
    pursuit = (adaptation if backend == "jax" else plain_adaptation).Pursuit(2, 4)
    # The second crossover improves one child of two, and the first none. No mutation is applied.
    info = info_of(
        backend,
        crossover=[0, 0, 1, 1, -1],
        mutation=[-1] * 5,
        improved=[False, False, True, False, True],
    )
    memory, rates = pursuit.update(pursuit.init(), info)
    # From a half, towards a quarter and three quarters.
    assert np.asarray(rates.crossover_shares).tolist() == [7 / 16, 9 / 16]
    assert np.asarray(rates.mutation_shares).tolist() == [1 / 4] * 4
    assert (np.asarray(memory[0][0]) / 2**15).tolist() == [3 / 4, 7 / 8]
    assert rates[:2] == (0.9, 0.3)
    for _ in range(40):
        memory, rates = pursuit.update(memory, info)
    assert np.asarray(rates.crossover_shares) == pytest.approx([1 / 4, 3 / 4], abs=1e-3)


@both_backends
@pytest.mark.parametrize(
    ("diversity", "mutation", "selection"),
    [(0.8, 0.3, 1), (0.5, 0.3, 1), (0.375, 0.3, 0.875), (0.125, 0.75, 0.625), (0.0, 1, 0.5)],
)
def test_as_diversity_falls_mutation_rises_and_selection_eases(
    diversity, mutation, selection, backend
):
    rule = (adaptation if backend == "jax" else plain_adaptation).ByDiversity()
    _, rates = rule.update(rule.init(), info_of(backend, diversity=diversity))
    assert (rates.crossover, rates.mutation, rates.selection) == pytest.approx(
        (0.9, mutation, selection)
    )


@pytest.mark.parametrize("form", ["map", "vmap", "numpy"])
def test_diversity_is_the_mean_share_of_slots_in_which_two_differ(form):
    # The six pairs differ in 0, 1, 2, 1, 2 and 2 of two slots.
    genes = [[0, 1], [0, 1], [0, -1], [2, 0]]
    if form == "numpy":
        found = plain_adaptation.diversity(genes)
    else:
        problem = ga.make_problem(tiny_day([{}, {}], [{}] * 3), shape=(3, 3))
        padded = np.pad(np.int32(genes), ((0, 0), (0, 1)), constant_values=-1)
        found = jax.jit(adaptation.diversity, static_argnums=0)(
            choose_kernels(form), problem, padded
        )
    assert found == pytest.approx(8 / 12)


def test_a_tuples_operators_are_used_by_their_shares():
    problem = ga.make_problem(tiny_day([{}], [{}] * 4))
    each = tuple(lambda key, problem, genes, to=to: genes * 0 + to for to in (1, 2, 3))
    children = Varied(jnp.zeros((4000, 1), jnp.int32), None, jnp.zeros(4000, bool))
    rates = ga.Rates(mutation=0.8, mutation_shares=jnp.array([3.0, 0, 1]))
    made = mutate(KERNELS, KEY, problem, children, rates, OperatorChoice(each))
    assert np.array_equal(made.used + 1, made.genes[:, 0])
    assert np.bincount(made.used + 1) / 4000 == pytest.approx([0.2, 0.6, 0, 0.2], abs=0.02)


@pytest.mark.parametrize("rate", [0, 0.3, 1])
def test_an_individual_is_repaired_by_chance_and_scored_either_way(rate):
    problem = ga.make_problem(
        tiny_day([{"skills": ["a"]}], [{}, {"skills": ["a"], "hourly_cost": 7}])
    )
    genes = jnp.zeros((2000, 1), jnp.int32)
    made, _ = repair_and_score(KERNELS, KEY, problem, genes, ("wsr",), jnp.float32(rate))
    is_repaired = np.asarray(made.genes[:, 0] == 1)
    assert is_repaired.mean() == pytest.approx(rate, abs=0.03 * (0 < rate < 1))
    assert np.array_equal(ga.objective(problem, made.fitness), np.where(is_repaired, 7, 20_000))
    assert np.array_equal(made.settled, is_repaired)
