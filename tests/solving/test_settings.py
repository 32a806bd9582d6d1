"""Each method takes its own options, and no others."""

import datetime as dt

import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import plan_on, two_place_day
from tests.support.weeks import two_place_week
from wsrp_jax.solving.settings import ALL_OPTIONS


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"method": "auto", "rounds": 5}, "rounds is not a setting of auto"),
        ({"method": "lns", "generations": 5}, "generations is not a setting of lns"),
        ({"move_cost": 1}, "needs an earlier plan"),
        ({"rounds": 5, "generations": 5}, "rounds is not a setting of genga; choose lns"),
        ({"method": "ssga", "move_cost": 1}, "choose auto or lns"),
        ({"method": "best"}, 'method is "best"; choose from auto, lns, genga, ssga'),
        ({"rounds": -1}, "rounds"),
    ],
)
def test_a_setting_that_does_not_apply_is_refused(small_day, settings, words):
    with pytest.raises(wsrp.InputError, match=words):
        wsrp.solve(small_day, **settings)


def test_a_misspelt_setting_is_refused_with_the_right_one(small_day):
    for function in (wsrp.solve, wsrp.first_difference):
        with pytest.raises(TypeError, match=r'mutations is no setting.*write "mutation"'):
            function(small_day, mutations="rsm")


@pytest.mark.parametrize("name", sorted(ALL_OPTIONS))
def test_solve_passes_each_option_on(small_day, name):
    with pytest.raises(wsrp.InputError, match=f"^{name} is"):
        wsrp.solve(small_day, **{name: -1})


@pytest.mark.parametrize(("preset", "costs"), [("none", (25, 0.5)), ("care", (250, 5))])
def test_the_usual_price_of_a_change_follows_the_presets_pay(preset, costs):
    day = two_place_day([{"start": 100, "latest_start": 200}], [{"hourly_cost": 120}])
    earlier = plan_on(day, {"v0": 100}, v0="w0")
    run = wsrp.solve(day.with_preset(preset), from_plan=earlier, time_limit=1e-9).run
    assert (run["settings"]["change_cost"], run["settings"]["move_cost"]) == costs


@pytest.mark.parametrize(
    ("moment", "minutes"),
    [(dt.datetime(2027, 1, 5, 11, 30, 20), 2130), (dt.date(2027, 1, 5), 1440), ("Tue 11:30", 2130)],
)
def test_a_weeks_moment_may_be_a_datetime_a_date_or_words(moment, minutes):
    week = two_place_week([{"days": "mon-tue", "start": 100}], [{}])
    result = wsrp.solve(week, from_plan=plan_on(week), keep_before=moment, time_limit=1e-9)
    assert result.run["settings"]["keep_before"] == minutes


def test_a_seed_is_any_32_bit_number():
    day = two_place_day([{"start": 100}], [{}])
    assert wsrp.solve(day, seed=2**32 - 1, time_limit=1e-9).run["seed"] == 2**32 - 1
    with pytest.raises(wsrp.InputError, match="seed"):
        wsrp.solve(day, seed=2**32)
