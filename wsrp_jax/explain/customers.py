"""A plan customer by customer: who comes when, and how steady the times are."""

from collections import Counter
from typing import NamedTuple

from wsrp_jax.explain.rota import Rota
from wsrp_jax.model.records import Visit
from wsrp_jax.model.schedule import drift_of, in_series

STEADY = 15  # minutes by which a regular call may vary before a customer minds


class CustomersVisits(NamedTuple):
    visits: list[Visit]  # in time order
    seen: Counter[str]  # how often they see each worker


class RegularCall(NamedTuple):
    visits: list[Visit]  # those that are made, from the earliest in its day to the latest
    drift: float


def by_customer(rota: Rota) -> list[CustomersVisits]:
    """In order of name."""
    visits: dict[str, list[Visit]] = {}
    for visit in {visit.id: visit for visit in rota.instance.slots}.values():
        visits.setdefault(visit.whose, []).append(visit)
    return [
        CustomersVisits(theirs, Counter(who for v in theirs for who in rota.plan.team(v.id)))
        for theirs in sorted(visits.values(), key=lambda it: rota.customer(it[0]).casefold())
    ]


def regular_calls(rota: Rota) -> list[RegularCall]:
    """Each series that is made more than once, if any can move. The least steady is first."""
    made = [visit for visit in rota.instance.visits if rota.plan.team(visit.id)]
    calls = [
        RegularCall(sorted(visits, key=lambda v: v.clock.shown(v.start)), drift_of(visits))
        for visits in in_series(made, rota.instance.series).values()
        if len(visits) > 1
    ]
    can_move = any(visit.can_move for visit in made)
    return sorted(calls, key=lambda call: -round(call.drift)) if can_move else []
