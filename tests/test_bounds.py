"""The shortcuts behind auto's bound err only towards cheaper plans, checked by enumeration."""

import random
import time
from itertools import product

import numpy as np
import pytest

import wsrp_jax as wsrp
from tests.days import HEADER, tiny_day
from tests.enumeration import optimum
from wsrp_jax.auto.board import Board
from wsrp_jax.auto.bound import prove
from wsrp_jax.auto.costs import make_costs
from wsrp_jax.auto.minute_axis import minute_axis
from wsrp_jax.auto.mip import solve_flow
from wsrp_jax.auto.part import whole_day


def routes_on_the_axis(rng, durations):
    """For each worker and set of visits: (its cost in hours short, what the axis charges it).

    The first is infinite past the worker's maximum. The limits lie where rounding would matter:
    on, or just beside, the length of some route.
    """
    routes = np.array([*product((0, 1), repeat=len(durations))])
    lengths = routes @ durations
    limits = [sorted(max(0, int(rng.choice(lengths)) + rng.choice([-1, 0, 0, 1])) for _ in "ab")
              for _ in range(4)]  # fmt: skip
    day = tiny_day(
        [{"start": 500 * i, "duration": minutes} for i, minutes in enumerate(durations)],
        [{"min_week_minutes": least, "max_week_minutes": most} for least, most in limits],
        weights={"hours": 1},
    )
    axis = minute_axis(make_costs(day))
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


@pytest.mark.parametrize(("hands", "is_bounded"), [(1, True), (2, False)])
def test_a_cut_that_also_removes_a_legal_plan_proves_no_bound(hands, is_bounded):
    # a and c clash, so nobody may go a, b, c. But if b takes two, then one worker can go a, b and
    # an identical one b, c. Between them they use both of the cut's arcs, and that plan is best.
    day = wsrp.Instance.from_dict(
        {
            **HEADER,
            "locations": [{"id": name, "x": 0, "y": 0} for name in "abc"],
            "travel": {"minutes": [[0, 0, 500], [0, 0, 0], [0, 0, 0]]},
            "workers": [{"id": f"w{i}", "day_cost": 10} for i in range(3)],
            "visits": [
                {"id": name, "location": name, "start": 60 * i, "duration": 30}
                | {"workers_required": hands if name == "b" else 1}
                for i, name in enumerate("abc")
            ],
        }
    )
    costs = make_costs(day)
    part, nobody = whole_day(costs), costs.empty_staffing()
    board = Board(costs, nobody, deadline=time.perf_counter() + 300)
    board.clashing_paths.append((0, 1, 2))
    arcs = prove(part, np.zeros(3), np.inf, 1000, lambda: None).arcs
    answer = solve_flow(board, part, arcs, nobody, seconds=300, seed=0)
    assert answer.bound <= optimum(day) == 20
    assert (answer.bound == pytest.approx(20)) == is_bounded
