"""The shortcuts behind auto's bound err only towards cheaper plans, checked by enumeration."""

import random
from itertools import product

import numpy as np
import pytest

import wsrp_jax as wsrp
from tests.support.days import random_day, tiny_day
from tests.support.enumeration import optimum
from tests.support.matrices import first_is_quick
from wsrp_jax.exact.bound import prove
from wsrp_jax.exact.costs import make_costs, resource_axis
from wsrp_jax.exact.subproblem import whole_day

A_CLASHES_WITH_C = {"minutes": [[0, 0, 500], [0, 0, 0], [0, 0, 0]]}


def three_in_a_row(travel, workers, hands_on_b=1):
    """Visits of half an hour at a, b and c, an hour apart."""
    visits = [
        {"location": name, "start": 60 * i, "duration": 30, "workers_required": hands}
        for i, (name, hands) in enumerate({"a": 1, "b": hands_on_b, "c": 1}.items())
    ]
    places = [{"id": name, "x": 0, "y": 0} for name in "abc"]
    return tiny_day(visits, workers, locations=places, travel=travel)


def routes_on_the_axis(rng, durations):
    """For each worker and set of visits: (its cost in hours short, what the axis charges it).

    The first is infinite past the worker's maximum. The limits lie where rounding would matter:
    on, or just beside, the length of some route.
    """
    routes = np.array([*product((0, 1), repeat=len(durations))])
    lengths = routes @ durations

    def limit():
        return max(0, int(rng.choice(lengths)) + rng.choice([-1, 0, 0, 1]))

    limits = [sorted([limit(), limit()]) for _ in range(4)]
    day = tiny_day(
        [{"start": 500 * i, "duration": minutes} for i, minutes in enumerate(durations)],
        [{"min_week_minutes": least, "max_week_minutes": most} for least, most in limits],
        weights={"hours": 1},
    )
    axis = resource_axis(make_costs(day))
    closing = np.pad(axis.closing, ((0, 0), (0, axis.steps.sum())), constant_values=np.inf)
    for worker, (least, most) in enumerate(limits):
        hours_short = np.ceil(np.maximum(least - lengths, 0) / 60)
        yield np.where(lengths > most, np.inf, hours_short), closing[worker, routes @ axis.steps]


@pytest.mark.parametrize("shortest", [1, 20, 100])
def test_the_minute_axis_bars_no_legal_route_and_overcharges_none(shortest):
    rng, is_coarse = random.Random(shortest), False
    for _ in range(40):
        durations = [rng.randint(shortest, 400) for _ in range(7)]
        for true, charged in routes_on_the_axis(rng, durations):
            assert (charged <= true).all(), durations
            is_coarse |= (charged < true).any()
    assert is_coarse


def test_the_minute_axis_is_exact_where_durations_have_a_common_step():
    rng = random.Random(0)
    for _ in range(40):
        durations = [15 * rng.randint(1, 8) for _ in range(7)]
        for true, charged in routes_on_the_axis(rng, durations):
            assert charged.tolist() == true.tolist()


@pytest.mark.parametrize(("hands", "cost"), [(1, 10), (2, 20)])
def test_two_visits_that_clash_directly_can_be_joined_by_one_between(hands, cost):
    result = wsrp.solve(three_in_a_row(A_CLASHES_WITH_C, [{"day_cost": 10}] * 3, hands_on_b=hands))
    assert (result.score.objective, result.score.feasible) == (cost, True)
    assert result.lower_bound == pytest.approx(cost)


def test_a_replan_goes_on_from_the_past_by_a_detour():
    day = three_in_a_row(A_CLASHES_WITH_C, [{"day_cost": 10}] * 2)
    earlier = wsrp.Plan(day.name, {visit.id: ["w0"] for visit in day.visits[:2]})
    result = wsrp.solve(day, from_plan=earlier, keep_before=day.visits[0].start + 1)
    assert result.score.objective == 10


def test_a_visit_that_does_not_pay_for_itself_still_counts_as_a_short_cut():
    # From a to c is 100, but by way of b it is 2. So the best route takes b even at a dual of 0.
    day = three_in_a_row(
        {"distance": [[0, 1, 100], [1, 0, 1], [100, 1, 0]], "speed": 6000}, [{"hourly_cost": 10}]
    )
    duals = np.array([1000.0, 0, 1000])
    bound = prove(whole_day(make_costs(day)), duals, 0, 1, lambda: None).bound
    assert bound == pytest.approx(optimum(day)) == 2 + 3 * 5


@pytest.mark.parametrize(
    "dearer",
    [
        {"hourly_cost": 1},
        {"day_cost": 1},
        {"start_location": "c"},
        {"end_location": "a"},
        {"availability": [[0, 1]]},
    ],
)
def test_workers_who_differ_in_one_cost_are_not_taken_for_each_other(dearer):
    plain = {"start_location": "a", "end_location": "c"}
    day = three_in_a_row(
        {"distance": [[0, 1, 2], [1, 0, 1], [2, 1, 0]]}, [plain | dearer, plain, plain]
    )
    assert [worker_type.tolist() for worker_type in make_costs(day).worker_types] == [[0], [1, 2]]
    result = wsrp.solve(day)
    assert result.lower_bound <= result.score.objective == optimum(day) == 2


@pytest.mark.usefixtures("by_lagrangian")
@pytest.mark.parametrize(
    ("soft", "hard"),
    first_is_quick([(1e-8, 1e-8), (1e-30, 1e-30), (1e6, 1e6), (1e-8, 1), (1e-3, 1e6)]),
)
def test_the_bound_is_true_and_the_optimum_is_found_whatever_the_weights_scale(soft, hard):
    for seed in range(12):
        day = random_day(seed, slots=8, workers=3)
        scales = dict.fromkeys(("operational", "preference"), soft)
        day = day.with_weights(
            **{term: each * scales.get(term, hard) for term, each in day.weights}
        )
        result, best = wsrp.solve(day), optimum(day)
        # The enumeration adds to the cost of an empty plan, and is rounded as that is.
        rounding = 1e-15 * wsrp.score(day, wsrp.Plan(day.name, {})).objective
        assert result.history["lower_bound"].max() <= best * (1 + 1e-9) + rounding
        assert result.score.objective == pytest.approx(best, rel=2e-4, abs=rounding)
        assert result.history["best"].iloc[-1] == pytest.approx(
            result.score.objective, rel=1e-9, abs=0
        )
