"""Pins are refused if they cannot be kept, and only then."""

import random

import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import optimum, tiny_agency_day, two_place_day
from tests.support.limits import LIMITS
from tests.support.weeks import MON, TUE, two_place_week
from wsrp_jax.evaluation.pins import check_pins
from wsrp_jax.model.commitments import Commitments


@pytest.mark.parametrize(
    ("visits", "worker", "settings", "words"),
    [
        ([{"skills": ["hoist"]}], {}, {}, "lacks hoist"),
        ([{}], {"off": True}, {}, "is off today"),
        ([{}], {}, {"without": ["w0"]}, "is absent"),
        ([{}], {"availability": [[0, 90]]}, {}, "is off shift"),
        ([{}], {"max_week_minutes": 59}, {}, "may work only 59 min"),
        ([{}], {"shift": [95, 900]}, {}, "cannot fit it in"),
        ([{}, {"start": 400}], {"max_span": 300}, {}, "cannot fit all of them in"),
        # Any two of these would fit.
        ([{"latest_start": 219}] * 3, {}, {}, "cannot fit all of them in"),
        ([{"workers_required": 2}], {}, {}, "too few workers are free"),
    ],
)
def test_a_pin_that_cannot_be_kept_is_refused(visits, worker, settings, words):
    pinned = [{"start": 100, "pinned_workers": ["w0"], **visit} for visit in visits]
    rules = {"firm_availability": True, "whole_visits": True}
    with pytest.raises(wsrp.InputError, match=words):
        wsrp.solve(two_place_day(pinned, [worker], rules=rules), **settings)


@pytest.mark.parametrize(
    ("worker", "words"),
    [
        ({"max_week_minutes": 100}, "may work only 100 min"),
        ({"by_day": {"tue": "off"}}, "Tue 5 Jan: w0 is pinned"),
        ({}, "too soon after"),
    ],
)
def test_pins_that_a_week_cannot_keep_are_refused(worker, words):
    visits = [
        {"date": date, "start": at, "pinned_workers": ["w0"]}
        for date, at in ((MON, 1260), (TUE, 420))
    ]
    with pytest.raises(wsrp.InputError, match=words):
        wsrp.solve(two_place_week(visits, [worker], rules={"min_rest": 660}))


def is_refused(instance):
    try:
        check_pins(instance, Commitments())
    except wsrp.InputError:
        return True
    return False


@pytest.mark.parametrize("field", LIMITS)
def test_pins_may_meet_a_limit_and_not_pass_it(field):
    met, passed = (LIMITS[field](past).instance(pinned_workers=["w0"]) for past in (0, 0.01))
    assert (is_refused(met), is_refused(passed)) == (False, True)


@pytest.mark.parametrize(("span", "refused"), [(120, False), (119, True)])
def test_a_span_may_be_kept_only_in_a_later_window(span, refused):
    windows = [[[100, 100], [500, 500]], [[300, 300], [560, 560]]]
    visits = [{"windows": each, "pinned_workers": ["w0"]} for each in windows]
    assert is_refused(two_place_day(visits, [{"max_span": span}])) == refused


def test_a_span_is_seen_among_more_orders_than_can_be_tried():
    free = [{"start": 200, "latest_start": 700, "duration": 5}] * 12
    visits = [{"start": 100}, *free, {"start": 800}]
    pinned = [visit | {"pinned_workers": ["w0"]} for visit in visits]
    assert [is_refused(two_place_day(pinned, [{"max_span": s}])) for s in (760, 759)] == [
        False,
        True,
    ]


def test_no_pins_are_refused_that_enumeration_can_keep():
    refusals = 0
    for seed in range(60):
        data, rng = tiny_agency_day(seed).to_dict(), random.Random(seed)
        for visit in rng.sample(data["visits"], 2):
            visit["pinned_workers"] = ["w1"]
        if is_refused(day := wsrp.Instance.from_dict(data)):
            refusals += 1
            assert optimum(day) == float("inf"), seed
    assert 10 < refusals < 60
