"""The checker passes each limit that is met exactly, and fails one that is only just passed."""

import pytest

import wsrp_jax as wsrp
from tests.support.limits import HARD_LIMITS, PRICED_LIMITS
from wsrp_jax.model.records import FIELDS

CASES = HARD_LIMITS | PRICED_LIMITS
JUST_PAST = 0.01  # minutes. The manual allows 0.002.


def test_every_length_of_time_and_every_rule_on_a_route_has_a_case():
    limits = {name for name, it in FIELDS.items() if it.unit == "minutes" or it.scope == "route"}
    assert limits - CASES.keys() == {
        "long_gap",
        "min_day_minutes",
        "start_step",
    }  # They limit no plan.


@pytest.mark.parametrize("field", CASES)
def test_a_limit_may_be_met_and_not_passed(field):
    met, passed = CASES[field](0), CASES[field](JUST_PAST)
    assert wsrp.score(met.instance(), met.plan()).violations == ()
    score = wsrp.score(passed.instance(), passed.plan())
    assert {violation.term for violation in score.violations} - {"availability"} <= {passed.term}
    assert score.terms[passed.term] == 1
