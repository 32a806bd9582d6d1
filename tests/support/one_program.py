"""One program of ruin and recreate with every feature on, so that tests share its compile."""

from dataclasses import replace

import wsrp_jax as wsrp
from wsrp_jax import lns
from wsrp_jax.lns.build.flat_horizon import FlatHorizon
from wsrp_jax.lns.build.make_problem import begin, host_problem
from wsrp_jax.lns.build.numbering import Shape
from wsrp_jax.lns.build.public_problem import CommonShape
from wsrp_jax.lns.core.problem import FIXED_TIMES, OPT_IN_FIELDS, Features
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.terms import ALL_TERMS

_OPT_IN = frozenset(name for name, term in ALL_TERMS.items() if term.is_opt_in) | {
    *OPT_IN_FIELDS,
    "max_days",
}
_FEATURES = Features(**dict.fromkeys(Features._fields, True))._replace(opted_in=_OPT_IN)
SHARED_SHAPE = Shape(
    slots=32,
    routes=16,
    visit_places=32,
    bases=32,
    has_breaks=True,
    breaks_at_visits=True,
    windows=2,
    lags=12,
    spans=2,
    same_customer=20,
    can_move=True,
    same_series=8,
    features=_FEATURES,
)

_ALL_TERMS = _FEATURES._replace(opted_in=_OPT_IN | {*ALL_TERMS, FIXED_TIMES})
SHARED_SHAPES = CommonShape(SHARED_SHAPE, SHARED_SHAPE._replace(features=_ALL_TERMS))


def with_paid_travel(instance):
    """The program counts travel as work, so its instances must."""
    data = instance.to_dict()
    rules = data.get("rules", {}) | {"paid_travel": True}
    return wsrp.Instance.from_dict(data | {"version": max(instance.version, 2), "rules": rules})


def with_the_shared_shape(horizon, instance, commitments, initialise=FlatHorizon.__init__):
    assert instance.rules.paid_travel
    initialise(horizon, instance, commitments)
    horizon.context = replace(horizon.context, shape=SHARED_SHAPE)


def _shared_horizon(instance):
    with_the_shared_shape(horizon := object.__new__(FlatHorizon), instance, Commitments())
    return horizon


def shared_problem(instance):
    return host_problem(_shared_horizon(instance))


def unfilled_problem(instance):
    """Its first plan has only the pins."""
    horizon = _shared_horizon(instance)
    (first := begin(horizon.day, horizon.commitments, horizon.context)).keep()
    return first.finished()


def checked(instance, problem, state):
    """The checker's score of the state's best plan."""
    return wsrp.score(instance, lns.to_plan(instance, problem, state))
