"""The terms of f(S). Each is one record here, and every list of terms derives from these.

The search's price for each is in lns/core/objective.py. No term may be negative, or the exact
method's bound would be false.
"""

import math
from collections.abc import Callable, Collection, Generator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, create_model

from wsrp_jax.errors import quote
from wsrp_jax.model.fields import About, Amount, VersionedRecord
from wsrp_jax.model.schedule import TimedPlan, drift_of, fair_shares, minutes_worked
from wsrp_jax.model.validation import Record, validate

T = TypeVar("T")
Measure = Callable[[TimedPlan], float]
# What a term may need, beside a field's name.
ANY_RULE, MOVING_VISITS = "any rule beyond the paper's", "visits that can move"


@dataclass(frozen=True, kw_only=True)
class Term(About):
    """`help` says what its weight is the price of."""

    measure: Measure
    weight: float  # by default
    is_hard: bool = False  # It is 0 in a feasible plan.
    needs: str | None = None  # Without this, no plan can incur it.
    shown_with: tuple[str, ...] = ()  # With any of these, it is reported even if it has no weight.

    @property
    def is_opt_in(self) -> bool:
        """Whether its weight alone switches it on, and so extends the paper's model."""
        return self.since > 1 and self.needs is None

    def applies(self, weight: float, features: Collection[str]) -> bool:
        if self.is_opt_in:
            return bool(weight) or any(name in features for name in self.shown_with)
        return self.needs is None or self.needs in features


ALL_TERMS: dict[str, Term] = {}


def term(weight: float, help: str, **others: Any) -> Callable[[Measure], Measure]:
    """Make a function the measure of the term that has its name."""

    def record(measure: Measure) -> Measure:
        ALL_TERMS[measure.__name__] = Term(help, measure=measure, weight=weight, **others)
        return measure

    return record


_of_the_paper = partial(term, is_exact=True)
_by_the_minute = partial(term, since=2, unit="minutes")


@_of_the_paper(1, "each unit of money. The other prices are relative to it", scope="route")
def operational(plan: TimedPlan) -> float:
    return plan.money


@_of_the_paper(10, "each wish for a worker, an area or skills that is not met", scope="visit")
def preference(plan: TimedPlan) -> float:
    return plan.unmet_preferences


@_of_the_paper(200, "each visit outside a worker's hours or areas", scope="visit")
def availability(plan: TimedPlan) -> float:
    return plan.violated["availability"]


@_of_the_paper(1e4, "each worker a visit lacks, times its priority", scope="visit", is_hard=True)
def unassigned(plan: TimedPlan) -> float:
    return plan.violated["unassigned"]


@_of_the_paper(2e4, "each visit that its worker cannot reach in time", scope="route", is_hard=True)
def conflicts(plan: TimedPlan) -> float:
    return plan.violated["conflicts"]


@_of_the_paper(2e4, "each worker who lacks a visit's skills", scope="visit", is_hard=True)
def unqualified(plan: TimedPlan) -> float:
    return plan.violated["unqualified"]


@_of_the_paper(2e4, "each hour outside a contract", scope="worker", is_hard=True)
def hours(plan: TimedPlan) -> float:
    return plan.violated["hours"]


@_by_the_minute(1, "each minute late", scope="visit", needs=MOVING_VISITS)
def lateness(plan: TimedPlan) -> float:
    return math.fsum(visit.minutes_late for visit in plan.made)


@_by_the_minute(0, "each minute of the latest visit's lateness", needs=MOVING_VISITS)
def worst_lateness(plan: TimedPlan) -> float:
    return max((visit.minutes_late for visit in plan.made), default=0.0)


@_by_the_minute(0, "each minute of waiting between visits", scope="route", shown_with=(ANY_RULE,))
def waiting(plan: TimedPlan) -> float:
    return math.fsum(schedule.waiting(plan.rules.long_gap) for schedule in plan.schedules)


@_by_the_minute(1, "each minute of overtime", scope="route", needs="shift")
def overtime(plan: TimedPlan) -> float:
    return math.fsum(schedule.overtime for schedule in plan.schedules)


@_by_the_minute(0, "each idle minute of the idlest shift", needs="shift")
def worst_idle(plan: TimedPlan) -> float:
    return max(schedule.idle for schedule in plan.schedules)


@term(1, "each unit of skip_cost", since=2, scope="visit", needs="skip_cost")
def skipped(plan: TimedPlan) -> float:
    return math.fsum(visit.skip_cost or 0 for visit in plan.skipped)


@term(200, "each break that is owed and not planned", since=2, scope="route", needs="break_minutes")
def missed_breaks(plan: TimedPlan) -> float:
    return plan.violated["missed_breaks"]


@term(0, "each extra worker that a customer sees", since=2, shown_with=("customer", "date"))
def continuity(plan: TimedPlan) -> float:
    seen: dict[str, set[str]] = {}
    needed: dict[str, int] = {}
    for visit in plan.visits:
        seen.setdefault(visit.whose, set()).update(plan.team(visit.id))
        needed[visit.whose] = max(needed.get(visit.whose, 0), visit.workers_required)
    return sum(max(len(seen[whose]) - needed[whose], 0) for whose in seen)


@_by_the_minute(0, "each minute between a worker's work and their fair share", shown_with=("date",))
def imbalance(plan: TimedPlan) -> float:
    minutes = minutes_worked(plan.routes)
    total, shares = math.fsum(minutes.values()), fair_shares(plan.contracts)
    return math.fsum(abs(minutes.get(who, 0) - share * total) for who, share in shares.items())


@term(0, "each minute by which a regular call's start varies in the week", since=3, unit="minutes")
def drift(plan: TimedPlan) -> float:
    return math.fsum(map(drift_of, plan.by_series()))


@term(0, "each minute from a visit's preferred_start", since=3, unit="minutes", scope="visit")
def off_time(plan: TimedPlan) -> float:
    wished = ((visit.start, visit.preferred_start) for visit in plan.made)
    return math.fsum(abs(start - preferred) for start, preferred in wished if preferred is not None)


@term(0, "each minute of travel, from and to home too", since=3, unit="minutes", scope="route")
def travel_time(plan: TimedPlan) -> float:
    return math.fsum(minutes for route in plan.routes for minutes in route.leg_minutes)


@term(2e4, "each broken rule", since=2, needs=ANY_RULE, is_hard=True, is_exact=True)
def broken_rules(plan: TimedPlan) -> float:
    return plan.violated["broken_rules"]


TERMS = tuple(name for name, each in ALL_TERMS.items() if each.since == 1)  # the paper's
HARD_TERMS = tuple(name for name, each in ALL_TERMS.items() if each.is_hard)
_WEIGHTS: dict[str, Any] = {
    name: (Annotated[Amount, each], float(each.weight)) for name, each in ALL_TERMS.items()
}


class Weights(create_model("_Weights", __base__=VersionedRecord, **_WEIGHTS)):  # type: ignore[misc]
    """The weight of each term of f(S)."""

    def __iter__(self) -> Generator[tuple[str, Any]]:
        """The paper's seven, and any other that is not at its default."""
        return (pair for pair in super().__iter__() if pair[0] in (*TERMS, *self.added_in_use()))


def _new_names(terms: Mapping[str, Any]) -> Mapping[str, Any]:
    if taken := [name for name in terms if name in ALL_TERMS]:
        raise ValueError(f"{quote(taken[0])} is a built-in term; give yours another name")
    return terms


# A caller's own, by name: each a function and its weight.
OwnTerms = Annotated[Mapping[str, tuple[Callable[..., Any], Amount]], AfterValidator(_new_names)]


class _Own(Record):
    terms: OwnTerms


def checked_own_terms(terms: OwnTerms | None) -> OwnTerms:
    return validate(_Own, {"terms": terms or {}}, source="").terms


def in_term_order(**by_name: T) -> list[T]:
    """A value for each of the paper's terms, in the order of `TERMS`."""
    if odd := by_name.keys() ^ TERMS:
        raise TypeError(f"give each term once; these are missing or unknown: {sorted(odd)}")
    return [by_name[name] for name in TERMS]
