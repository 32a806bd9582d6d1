"""The tests for noise, against counting every order and against tables that are all noise."""

from itertools import permutations, product

import numpy as np
import pytest
from scipy import stats

from tests.support.matrices import first_is_quick
from wsrp_jax.study.significance import (
    SMALLEST_P,
    could_be_told,
    friedman_p,
    p_against_leader,
)


def is_worse(losses):
    return (p_against_leader(losses) < 0.05) & (friedman_p(losses) < 0.05)


def every_order(losses):
    """[orders, choices] the rank sums of each way to shuffle each day."""
    days = [[*permutations(day)] for day in stats.rankdata(losses, axis=1)]
    return np.array([np.sum(order, axis=0) for order in product(*days)])


@pytest.mark.parametrize(("days", "choices"), [(2, 4), (3, 3), (3, 4), (5, 3), (7, 2)])
@pytest.mark.parametrize("seed", range(3))
def test_both_p_agree_with_counting_every_order(days, choices, seed):
    noise = np.random.default_rng(seed).integers(0, 3, (days, choices))
    losses = (noise + np.arange(choices)).astype(float)  # with ties
    sums, orders = stats.rankdata(losses, axis=1).sum(axis=0), every_order(losses)
    spread = np.square(orders).sum(axis=1) >= np.square(sums).sum()
    assert friedman_p(losses) == pytest.approx(spread.mean())

    one_pair = np.mean(orders[:, 0] - orders[:, 1] >= np.ptp(sums))
    p_of_the_last = p_against_leader(losses)[sums.argmax()]
    assert p_of_the_last == pytest.approx(min(1, choices * (choices - 1) * one_pair))
    assert p_of_the_last >= np.mean(np.ptp(orders, axis=1) >= np.ptp(sums)) - 1e-9


@pytest.mark.parametrize("days", first_is_quick(range(2, 26)))
def test_unanimous_days_get_the_exact_verdict(days):
    for choices in range(2, 33):
        losses = np.tile(np.arange(choices, dtype=float), (days, 1))
        # Among m choices, some one is first and some other last on every day with this chance.
        exact = [1.0, *(1 / (m * (m - 1)) ** (days - 1) for m in range(2, choices + 1))]
        p = p_against_leader(losses)
        assert p == pytest.approx(np.maximum(exact, SMALLEST_P), abs=1e-11)
        told = [could_be_told(days, place) for place in range(1, choices + 1)]
        assert ((p < 0.05) & (friedman_p(losses) < 0.05)).tolist() == told
        assert told == [chance < 0.05 for chance in exact]


@pytest.mark.parametrize(
    ("days", "choices", "levels"),
    first_is_quick(
        [(2, 8, 10**9), (4, 4, 10**9), (6, 2, 10**9), (5, 3, 2), (10, 8, 3), (25, 32, 10**9)]
    ),
)
def test_noise_is_seldom_called_a_difference(days, choices, levels):
    tables = np.random.default_rng(0).integers(0, levels, (1000, days, choices)).astype(float)
    # Without Friedman's test, which can only lower the count.
    assert sum((p_against_leader(each, up_to=0.05) < 0.05).any() for each in tables) <= 55


@pytest.mark.slow
def test_poor_choices_do_not_make_two_equal_leaders_differ():
    noise = np.random.default_rng(0).random((300, 12, 10))
    tables = noise + np.array([0, 0, *range(1, 9)])
    verdicts = np.array([*map(is_worse, tables)])
    assert verdicts[:, 2:].all()
    assert verdicts[:, :2].any(axis=1).mean() <= 0.06


def test_a_sampled_friedman_p_is_near_the_exact_one_whatever_the_order_of_the_table():
    losses = np.random.default_rng(1).random((7, 3)) + np.array([0, 0.1, 0.3])
    sums = stats.rankdata(losses, axis=1).sum(axis=0)
    spreads = np.square(every_order(losses[1:]) + stats.rankdata(losses[0])).sum(axis=1)
    assert friedman_p(losses) == pytest.approx(np.mean(spreads >= sums @ sums), abs=0.01)
    assert friedman_p(losses[::-1, ::-1]) == friedman_p(losses)
