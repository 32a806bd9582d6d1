"""The default method on extended days, and planning them again."""

import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import extended_day, is_legal, of_one_shape, two_place_day


def day_of(first, second, workers=({}, {}), **rest):
    """Nobody has an hourly cost, so paid travel only lets them share a program."""
    shifts = [{"shift": [0, 900], **worker} for worker in workers]
    return two_place_day(
        [first | {"max_late": 1}, second], shifts, rules={"paid_travel": True}, **rest
    )


@pytest.mark.slow
def test_auto_searches_an_extended_day_reports_progress_and_claims_no_bound():
    day, seen = day_of({"start": 100, "latest_start": 400}, {"start": 100}), []
    result = wsrp.solve(day, time_limit=600, on_progress=seen.append)
    # One worker makes both, in one trip.
    assert (result.score.objective, result.lower_bound) == (20, None)
    assert (result.run["method"], result.run["stopped_by"]) == ("auto", "agreement")
    assert seen
    assert {progress.lower_bound for progress in seen} == {None}


def test_a_search_that_is_stopped_at_once_has_a_legal_plan():
    [day] = of_one_shape(extended_day, 1)
    result = wsrp.solve(day, time_limit=600, on_progress=lambda _: True)
    assert (result.run["stopped_by"], is_legal(day, result.score)) == ("request", True)
    assert result.plan.starts


@pytest.mark.usefixtures("one_program")
def test_a_start_is_put_off_where_that_saves_waiting():
    first, second = {"start": 100, "latest_start": 150}, {"start": 300}
    weights = {"waiting": 0.1, "lateness": 0.05}
    result = wsrp.solve(day_of(first, second, [{}], weights=weights), rounds=50)
    assert result.plan.starts["v0"] == 151  # A minute late is cheaper than a minute's wait.


@pytest.mark.usefixtures("one_program")
@pytest.mark.parametrize(("move_cost", "start"), [(0.3, 160), (0.4, 100)])
def test_a_promised_time_moves_only_if_that_saves_more_than_its_price(move_cost, start):
    """Moving v0 by an hour saves a second worker's trip, which costs 20."""
    day = day_of({"start": 100, "latest_start": 400}, {"start": 100})
    before = wsrp.Plan(day.name, {"v0": ["w0"], "v1": ["w1"]}, {"v0": 100})
    result = wsrp.solve(day, from_plan=before, change_cost=0, move_cost=move_cost, rounds=300)
    assert result.plan.starts["v0"] == start
    assert ("v0" in [change.visit for change in result.changes]) == (start != 100)


def test_a_day_in_the_papers_model_has_the_earliest_starts():
    day = wsrp.in_the_papers_model(day_of({"start": 100, "latest_start": 400}, {"start": 100}))
    result = wsrp.solve(day, method="genga", generations=2, backend="numpy")
    assert ([visit.start for visit in day.visits], result.score.objective) == ([100, 100], 40)
