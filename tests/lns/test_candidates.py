"""A caller's own candidates: `evaluate` against the checker, and searching on from one."""

from contextlib import suppress
from functools import cache
from itertools import combinations, pairwise

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import NegativeCycleError, bellman_ford, csgraph_from_dense

import wsrp_jax as wsrp
from tests.support.days import random_day
from tests.support.extended_days import (
    agency_day,
    extended_day,
    is_legal,
    routing_day,
    two_place_day,
)
from tests.support.lowering import calls_the_host
from tests.support.one_program import SHARED_SHAPES, with_paid_travel
from tests.support.weeks import random_agency_week, random_rota_week, random_week
from wsrp_jax import lns
from wsrp_jax.model.precedence import links

MAKERS = extended_day, agency_day, random_week, random_agency_week, random_rota_week


def with_pins_and_days_off(instance):
    data = instance.to_dict()
    for worker in data["workers"][:2] if instance.is_week else ():
        worker["max_days"] = 2
    for index in range(len(data["visits"])):
        visits = [dict(visit) for visit in data["visits"]]
        visits[index] |= {"pinned_workers": ["w0"], "skip_cost": None}
        with suppress(wsrp.InputError):
            pinned = wsrp.Instance.from_dict(data | {"visits": visits, "version": 4})
            return pinned, lns.make_problem(pinned, shape=SHARED_SHAPES)
    return instance, lns.make_problem(instance, shape=SHARED_SHAPES)


@cache
def shared(make, seed):
    return with_pins_and_days_off(with_paid_travel(make(seed)))


def random_candidate(day, seed):
    """From nearly empty to full, and from the order of the windows to none."""
    rng, slots = np.random.default_rng(seed), len(day.slots)
    workers = rng.integers(len(day.workers), size=slots)
    workers[rng.random(slots) < rng.random()] = -1
    return workers, np.arange(slots) + rng.choice([0, 1, 10]) * rng.normal(size=slots)


def assert_is_the_checkers(day, problem, workers, priority):
    """Returns the checker's score, or None for a candidate with no timing."""
    found = lns.evaluate(problem, workers, priority)
    if np.isinf(found.objective):
        return None
    score = wsrp.score(day, lns.decode(day, problem, workers, priority))
    ours = {name: float(found.terms[name]) for name in score.terms}
    assert ours == pytest.approx(dict(score.terms), rel=1e-5, abs=0.05)
    assert float(found.objective) == pytest.approx(score.objective, rel=1e-5, abs=0.1)
    assert found.feasible == score.feasible
    return score


@given(st.sampled_from(MAKERS), st.integers(0, 7), st.integers(0, 2**32 - 1))
def test_any_candidate_scores_as_the_checker_does_its_plan(make, day_seed, seed):
    day, problem = shared(make, day_seed)
    for turn in range(5):
        assert_is_the_checkers(day, problem, *random_candidate(day, [seed, turn]))


@pytest.mark.slow
def test_random_candidates_break_every_kind_of_rule_that_they_can():
    told = ""
    for make, seed in ((make, seed) for make in MAKERS for seed in range(8)):
        day, problem = shared(make, seed)
        for turn in range(6):
            if score := assert_is_the_checkers(day, problem, *random_candidate(day, [seed, turn])):
                told += " ".join(violation.message for violation in score.violations)
    kinds = (
        *("late", "takes all or none", "part-staffed", "is pinned", "is off today", "is firm"),
        *("has the shift", "their span", "longest journey", "with no break", "may work on"),
        *("lacks", "maximum", "is owed a break", "works only in"),
    )
    assert [kind for kind in kinds if kind not in told] == []


@pytest.mark.slow
def test_on_a_day_of_the_papers_the_times_are_fixed_and_clashes_are_conflicts():
    days, conflicts = [random_day(seed) for seed in range(6)], 0
    shape = lns.common_shape(days)
    for seed, day in enumerate(days):
        problem = lns.make_problem(day, shape=shape)
        for turn in range(20):
            workers, priority = random_candidate(day, [seed, turn])
            conflicts += assert_is_the_checkers(day, problem, workers, priority).terms["conflicts"]
            plan = lns.decode(day, problem, workers, priority)
            assert sorted(plan.to_genes(day)) == sorted(workers)
    assert conflicts > 50


def has_a_circle(day, workers, priority):
    """By Bellman and Ford. Travel is left out, since the day's one link has no most."""
    slots = day.slots
    lags = np.full((len(slots), len(slots)), -np.inf)
    for worker in range(len(day.workers)):
        for one, other in pairwise(sorted(np.flatnonzero(workers == worker), key=priority.item)):
            lags[one, other] = slots[one].duration
    gaps = {(earlier.id, later.id): later.min_gap for earlier, later in links(day.visits)}
    for pair in combinations(np.flatnonzero(workers >= 0), 2):
        for one, other in (pair, pair[::-1]):
            names = slots[one].id, slots[other].id
            lag = 0 if names[0] == names[1] else gaps.get(names, -np.inf)
            lags[one, other] = max(lags[one, other], lag)
    try:
        bellman_ford(csgraph_from_dense(-lags, null_value=np.inf))
    except NegativeCycleError:
        return True
    return False


@pytest.fixture(scope="module")
def day():
    return routing_day()


@pytest.fixture(scope="module")
def problem(day):
    return lns.make_problem(day)


def test_only_a_circle_has_no_timing(day, problem):
    circles = []
    for seed in range(150):
        workers, priority = random_candidate(day, seed)
        circles.append(has_a_circle(day, workers, priority))
        assert (assert_is_the_checkers(day, problem, workers, priority) is None) == circles[-1]
    assert 5 < sum(circles) < 100
    with pytest.raises(wsrp.InputError, match="no timing"):
        lns.decode(day, problem, *random_candidate(day, circles.index(True)))


def test_each_worker_makes_their_slots_in_rising_priority_and_nothing_is_repaired(day, problem):
    for seed in range(20):
        workers, priority = random_candidate(day, seed)
        found = lns.evaluate(problem, workers, priority)
        assert [*found.terms] == sorted(day.terms)
        for worker in range(len(day.workers)) if np.isfinite(found.objective) else ():
            slots = sorted(np.flatnonzero(workers == worker), key=priority.item)
            assert np.all(np.diff(found.starts[np.array(slots, int)]) > 0)
            plan = lns.decode(day, problem, workers, priority)
            assert all(f"w{worker}" in plan.team(day.slots[slot].id) for slot in slots)


@pytest.mark.slow
def test_a_long_chain_of_teams_has_a_timing():
    """Each start is held back by a hundred teams before it, made in the reverse of their order."""
    visits = [{"start": i, "max_late": 20_000, "workers_required": 2} for i in range(100)]
    day = two_place_day(visits, [{}, {}])
    found = lns.evaluate(lns.make_problem(day), np.tile([0, 1], 100), -np.repeat(range(100), 2))
    np.testing.assert_allclose(found.starts[:200:2], 99 + 60 * np.arange(100)[::-1], 1e-6)


def test_a_batch_is_its_candidates_one_by_one_and_a_wrong_worker_is_nan(day, problem):
    workers, priority = map(np.stack, zip(*(random_candidate(day, s) for s in range(4))))  # noqa: B905
    alone = [lns.evaluate(problem, *one).objective for one in zip(workers, priority, strict=True)]
    workers[3, 0] = len(day.workers)
    batch = jax.jit(jax.vmap(lns.evaluate, (None, 0, 0)))(problem, workers, priority)
    np.testing.assert_array_equal(batch.objective, [*alone[:3], np.nan])
    assert not batch.feasible[3]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["mankowska", "italian", "kummer", "bazirha", "uhhc"])
def test_a_published_plan_scores_as_the_checker_does(public_data, kind, request):
    """UHHC's plans also choose among windows, and where to wait, which an order cannot say."""
    paths = sorted((public_data / "windows" / "published").glob(f"{kind}-*.json"))
    days = [wsrp.load_instance(path.parents[1] / "days" / path.name) for path in paths]
    assert days
    shape = lns.common_shape(days)
    for day, path in zip(days, paths, strict=True):
        problem, plan = lns.make_problem(day, shape=shape), wsrp.load_plan(path, day)
        score = assert_is_the_checkers(day, problem, *lns.encode(day, problem, plan))
        assert score.feasible
        if kind != "uhhc":
            assert score.objective == pytest.approx(wsrp.score(day, plan).objective, rel=1e-5)


@pytest.mark.slow
def test_a_search_starts_from_what_is_legal_of_any_candidate():
    kept_whole = 0
    for make, seed in ((make, seed) for make in MAKERS for seed in range(3)):
        day, problem = shared(make, seed)
        first = lns.encode(day, problem, usual := lns.to_plan(day, problem, lns.init(problem)))
        # A pin comes before a longest journey.
        for_a_pin = [it for it in wsrp.score(day, usual).violations if "journey" in it.message]
        for workers, priority in [first, *(random_candidate(day, [seed, n]) for n in range(3))]:
            state = lns.init(problem, start=(workers, priority))
            plan = lns.to_plan(day, problem, state)
            score = wsrp.score(day, plan)
            faults = [it for it in score.violations if it.term in ("broken_rules", "conflicts")]
            assert {it for it in faults if "is pinned" not in it.message} <= {*for_a_pin}
            assert not score.terms["unqualified"]
            given = wsrp.Plan.from_genes(day, workers[: len(day.slots)])
            assert all({*plan.team(v.id)} <= {*given.team(v.id)} for v in day.visits)
            if (whole := assert_is_the_checkers(day, problem, workers, priority)) and is_legal(
                day, whole
            ):
                kept_whole += 1
                assert float(state.objective) == pytest.approx(whole.objective, rel=1e-5, abs=0.1)
    assert kept_whole >= 5


@pytest.mark.slow
def test_under_vmap_a_start_loses_only_what_is_illegal_and_a_round_puts_that_back(day, problem):
    first = lns.init(problem)
    workers, priority = lns.encode(day, problem, lns.to_plan(day, problem, first))
    slot = [visit.id for visit in day.slots].index("v5")  # It needs a skill that w4 lacks.
    both = np.stack([workers, workers.at[slot].set(4)])
    states = jax.vmap(lambda workers: lns.init(problem, start=(workers, priority)))(both)
    same, less = (jax.tree.map(lambda rows, i=i: rows[i], states) for i in (0, 1))
    assert same.objective == pytest.approx(
        float(lns.evaluate(problem, workers, priority).objective)
    )
    kept = lns.encode(day, problem, lns.to_plan(day, problem, less))[0]
    np.testing.assert_array_equal(kept, workers.at[slot].set(-1))
    assert lns.routes(problem, lns.step(jax.random.key(0), problem, less, 1.0)).workers[slot] >= 0


@pytest.mark.slow
def test_it_lowers_for_accelerators_in_32_bits(day, problem):
    def everything(key, problem, workers, priority):
        state = lns.memetic.init(problem, 2, (workers, priority))
        return lns.evaluate(problem, workers, priority), lns.memetic.step(key, problem, state, 0.5)

    with jax.enable_x64(True), jax.numpy_dtype_promotion("strict"):
        exporter = jax.export.export(jax.jit(everything), platforms=["cuda", "tpu"])
        exported = exporter(jax.random.key(0), problem, *random_candidate(day, 0))
    assert not calls_the_host(exported.mlir_module())
    assert {each.dtype.itemsize for each in exported.out_avals} <= {1, 4}


def test_a_first_visit_is_put_off_where_that_saves_waiting():
    visits = [{"start": 100, "latest_start": 200}, {"start": 300}]
    day = with_paid_travel(two_place_day(visits, [{}], weights={"waiting": 1}))
    found = lns.evaluate(lns.make_problem(day, shape=SHARED_SHAPES), [0, 0], [0, 1])
    assert [*found.starts[:2], found.terms["waiting"]] == pytest.approx([200, 300, 40])
