"""The rules that the exact method cannot express, loosened so that its bound stays true.

Shifts, breaks, spans, links, groups, waiting and continuity only forbid plans or add to their cost,
so they are left out. What could make a plan cheaper is allowed for here.
"""

from dataclasses import replace

import numpy as np

from wsrp_jax.exact.costs import Costs, visits_in_order
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.records import FIELDS
from wsrp_jax.model.terms import ALL_TERMS

# Each could make a plan cheaper than any cost that the method has.
_BEYOND_IT = {"mileage_rate", "soft_minimum", "bicycle_minutes", "foot_minutes"}


def is_exact(day: Horizon) -> bool:
    """Whether the exact method expresses every field in use, and every term that has a weight."""
    used = [FIELDS[name] for name in day.extensions if name in FIELDS]
    used += [ALL_TERMS[name] for name, weight in day.term_weights.items() if weight]
    return all(about.is_exact for about in used)


def can_be_relaxed(day: Horizon) -> bool:
    return not any(visit.can_move for visit in day.visits) and _BEYOND_IT.isdisjoint(day.extensions)


def relaxed(costs: Costs, day: Horizon, commitments: Commitments) -> Costs:
    """Under these costs no legal plan is worth more than its f(S). costs: from `make_costs`."""
    if is_exact(day):
        return costs
    visits, weights = visits_in_order(day), day.weights
    skip = [np.inf if v.skip_cost is None else weights.skipped * v.skip_cost for v in visits]
    costs = replace(costs, empty=np.minimum(costs.empty, skip / costs.demand))
    if day.rules.paid_travel:
        costs = _with_paid_travel(costs, day)

    assign, constant = costs.assign.copy(), costs.constant
    for row, visit in enumerate(visits):
        for worker in map(day.worker_index.__getitem__, commitments.pins(visit)):
            assign[costs.clash[row], worker] = np.inf
            if len(visit.pinned_workers) < visit.workers_required:  # Others are not ruled out.
                assign[row, worker] -= weights.broken_rules
                constant += weights.broken_rules
    return replace(costs, assign=assign, constant=constant)


def _with_paid_travel(costs: Costs, day: Horizon) -> Costs:
    """At the lowest wage and the best pace. Travel may make up a minimum, so there is none."""
    geography, workers = day.geography, day.workers
    places = geography.places(visit.location for visit in visits_in_order(day))
    minutes = geography.minutes(places[:, None], places, min(w.travel_factor for w in workers))
    wage = day.weights.operational * min(worker.hourly_cost for worker in workers) / 60
    leg, is_metric = costs.leg + wage * minutes, costs.is_metric and day.travel.minutes is None
    return replace(costs, leg=leg, least=np.zeros_like(costs.least), is_metric=is_metric)
