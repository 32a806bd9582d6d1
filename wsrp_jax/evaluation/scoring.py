"""The checker: f(S) in float64, straight from the day. Every reported figure comes from here."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from wsrp_jax.evaluation import assignment
from wsrp_jax.evaluation.between_dates import find_week_violations
from wsrp_jax.evaluation.routes import find_routes, find_schedules, money
from wsrp_jax.evaluation.time_violations import find_time_violations
from wsrp_jax.evaluation.violations import (
    DatedViolation,
    Violation,
    broken_contracts,
    find_violations,
)
from wsrp_jax.model.commitments import as_checked
from wsrp_jax.model.dates import format_date
from wsrp_jax.model.horizon import Horizon, as_planned
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan, plan_for
from wsrp_jax.model.schedule import Route, Schedule, TimedPlan, minutes_worked
from wsrp_jax.model.terms import ALL_TERMS, HARD_TERMS


@dataclass(frozen=True, kw_only=True)
class Score:
    """f(S), its unweighted terms by name, and the rules that the plan breaks."""

    objective: float
    terms: Mapping[str, float]
    feasible: bool
    satisfaction: float
    violations: tuple[Violation, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The figures as a scored plan's file holds them."""
        return asdict(self) | {"violations": [asdict(violation) for violation in self.violations]}


class _Findings(NamedTuple):
    routes: list[Route]
    schedules: list[Schedule]  # none on the paper's days
    violations: list[Violation]


def score(instance: Instance, plan: Plan, *, strict: bool = False) -> Score:
    """Score a plan for a day or a week.

    With `strict`, as in the genetic algorithms, a detour cannot make up for a slow direct way.
    """
    instance, plan = as_checked(instance, plan)
    find = _of_week if instance.is_week else _of_day
    routes, schedules, violations = find(instance, plan, strict)
    pairs = [(route.worker, visit) for route in routes for visit in route.visits]
    skipped = [v for v in instance.visits if v.skip_cost is not None and not plan.team(v.id)]
    satisfied = math.fsum(assignment.satisfaction(*pair) for pair in pairs)
    slots = len(instance.slots) - sum(visit.workers_required for visit in skipped)
    wished = assignment.FULL_SATISFACTION * slots

    if instance.extensions:
        violations.sort(key=lambda violation: violation.term not in HARD_TERMS)
    violated: Any = Counter()
    for violation in violations:
        violated[violation.term] += violation.amount
    timed = TimedPlan(
        *(instance.visits, plan.team, instance.contracts, instance.rules, routes, schedules),
        skipped=skipped,
        money=money(instance, routes).total,
        unmet_preferences=wished - satisfied,
        violated=violated,
        series=instance.series,
    )
    terms = {name: ALL_TERMS[name].measure(timed) for name in instance.terms}
    return Score(
        objective=math.fsum(weight * terms[name] for name, weight in instance.term_weights.items()),
        terms=terms,
        feasible=not any(violated[name] or terms.get(name) for name in HARD_TERMS),
        satisfaction=satisfied / wished if wished else 1.0,
        violations=tuple(violations),
    )


def _of_day(instance: Horizon, plan: Plan, strict: bool) -> _Findings:
    day, genes = as_planned(instance, plan)
    routes = find_routes(day, genes)
    violations = find_violations(day, genes, routes, strict)
    if not day.extensions:
        return _Findings(routes, [], violations)
    schedules = find_schedules(day, routes, plan.breaks)
    return _Findings(routes, schedules, violations + find_time_violations(day, schedules))


def _of_week(week: Horizon, plan: Plan, strict: bool) -> _Findings:
    plan.to_genes(week)  # Refuses a plan that does not fit it.
    days = {date: _of_day(day, plan_for(day, plan), strict) for date, day in week.days.items()}
    routes = [route for found in days.values() for route in found.routes]
    violations = [
        *(
            DatedViolation(
                v.term, v.amount, v.worker, v.visit, f"{format_date(date)}: {v.message}", str(date)
            )
            for date, found in days.items()
            for v in found.violations
        ),
        *broken_contracts(week, minutes_worked(routes)),
        *find_week_violations(week, {date: found.schedules for date, found in days.items()}),
    ]
    schedules = [each for found in days.values() for each in found.schedules]
    return _Findings(routes, schedules, violations)
