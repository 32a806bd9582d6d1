"""The checker: f(S) in float64, straight from the day. Every reported figure comes from here."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from wsrp_jax.model import rules
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.routes import find_routes
from wsrp_jax.model.terms import HARD_TERMS, TERMS
from wsrp_jax.model.violations import Violation, find_violations


@dataclass(frozen=True, kw_only=True)
class Score:
    """f(S), its seven unweighted terms by name, and the rules that the plan breaks."""

    objective: float
    terms: Mapping[str, float]
    feasible: bool
    satisfaction: float
    violations: tuple[Violation, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The figures as a scored plan's file holds them."""
        return asdict(self) | {"violations": [asdict(violation) for violation in self.violations]}


def score(instance: Instance, plan: Plan) -> Score:
    """Score a plan for a day."""
    genes = plan.to_genes(instance)
    routes = find_routes(instance, genes)
    violations = find_violations(instance, genes, routes)
    pairs = [(route.worker, visit) for route in routes for visit in route.visits]
    satisfied = math.fsum(rules.satisfaction(*pair) for pair in pairs)
    wished = rules.FULL_SATISFACTION * len(genes)

    terms: dict[str, float] = dict.fromkeys(TERMS, 0)
    terms["operational"] = (
        instance.travel.cost_per_distance * math.fsum(leg for route in routes for leg in route.legs)
        + math.fsum(rules.pay(*pair) for pair in pairs)
        + math.fsum(route.worker.day_cost for route in routes)
    )
    terms["preference"] = wished - satisfied
    for violation in violations:
        terms[violation.term] += violation.amount
    return Score(
        objective=math.fsum(weight * terms[term] for term, weight in instance.weights),
        terms=terms,
        feasible=not any(terms[term] for term in HARD_TERMS),
        satisfaction=satisfied / wished,
        violations=tuple(violations),
    )
