"""Which days share a compiled program."""

import jax
import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import agency_day, extended_day, two_place_day
from tests.support.weeks import random_week
from wsrp_jax import lns
from wsrp_jax.lns.incumbent import Incumbent
from wsrp_jax.model.commitments import Commitments


def signature(problem):
    tables, structure = jax.tree.flatten(problem)
    return structure, *((table.shape, table.dtype) for table in tables)


@pytest.mark.parametrize("rules", [{}, {"links": True, "breaks": True}], ids=str)
@pytest.mark.parametrize("visits_a_worker", [3, 5])
def test_twenty_similar_days_need_two_programs_at_most(rules, visits_a_worker):
    days = (
        wsrp.generate(visits=n, workers=n // visits_a_worker, seed=n, windows=True, **rules)[0]
        for n in (*range(80, 118, 2), 120)
    )
    assert len({lns.common_shape([day]) for day in days}) <= 2


@pytest.mark.parametrize("rules", [{}, {"links": True, "breaks": True}, {"week": True}], ids=str)
def test_a_replan_has_the_program_of_its_day(rules):
    day, plan = wsrp.generate(visits=40, workers=10, windows=True, **rules)
    again = Commitments(plan, absent=[day.workers[2].id], now=720, change_cost=25, move_cost=0.5)
    first, second = (Incumbent(day, each).problem for each in (Commitments(), again))
    assert signature(first) == signature(second)


def test_days_of_a_common_shape_can_be_stacked():
    days = [
        extended_day(0),
        extended_day(1, slots=40),
        two_place_day([{"start": 60}], [{}]),
        random_week(0),
    ]
    shape = lns.common_shape(days)
    assert len({signature(lns.make_problem(day)) for day in days}) == 4
    assert len({signature(lns.make_problem(day, shape=shape)) for day in days}) == 1


def test_a_shape_in_numbers_pads_slots_and_routes():
    slots, routes = lns.make_problem(extended_day(0), shape=(300, 70)).assign.shape
    assert (slots >= 300, routes >= 70) == (True, True)


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        (lambda: (3, 70), "needs a shape of at least"),
        (lambda: (30.5, 7), "two whole numbers"),
        (lambda: (10**6, 7), "one problem holds"),
        (lambda: lns.common_shape([two_place_day([{"start": 60}], [{}])]), "does not fit"),
        (lambda: lns.common_shape([extended_day(0), agency_day(0)]), "paid_travel"),
        (lambda: lns.common_shape([]), "no day"),
    ],
)
def test_a_shape_that_cannot_hold_the_day_is_refused(shape, words):
    with pytest.raises(wsrp.InputError, match=words):
        lns.make_problem(extended_day(0), shape=shape())
