"""The costs that the search is given: a day's own, changed for a re-plan or a relaxation.

A relaxation loosens the rules that the method cannot express, so that its bound stays true. Shifts,
breaks, spans, links, groups, waiting and continuity only forbid plans or add to their cost, so they
are left out. What could make a plan cheaper is allowed for.
"""

from dataclasses import replace

import numpy as np

from wsrp_jax.evaluation.scoring import score
from wsrp_jax.exact.costs import (
    Assignment,
    Costs,
    assignment_of,
    make_costs,
    plan_of,
    visits_in_order,
)
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.plan import Plan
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


class Task:
    """What the search is to solve. With no earlier plan and nobody absent, it is the day itself.

    Under `costs`, and in their unit, an assignment is worth the f(S) of `plan(assignment)` plus
    the cost of its changes. On a day with rules that the costs cannot express, it is worth at most
    that, if `gives_a_bound`.
    """

    def __init__(self, instance: Horizon, commitments: Commitments) -> None:
        """instance: with the absent already excused."""
        self.instance, previous = instance, commitments.plan
        costs = relaxed(make_costs(instance, commitments), instance, commitments)
        before = costs.empty_assignment() if previous is None else assignment_of(instance, previous)
        starts = np.array([visit.start for visit in visits_in_order(instance)])
        is_past = starts < commitments.now
        is_absent = np.array([commitments.is_away(worker) for worker in instance.workers])

        self._past = before & is_past[:, None]
        changeable = before & ~is_past[:, None] & ~is_absent
        change_costs = changeable * commitments.change_cost
        self.is_the_whole_day = not (commitments.now or commitments.absent or change_costs.any())
        self.gives_a_bound = is_exact(instance) or not is_past.any()
        if change_costs.any():
            constant = costs.constant + change_costs.sum()
            costs = replace(costs, assign=costs.assign - change_costs, constant=constant)
        if is_past.any():
            costs = _after(costs, self._past)
            costs = replace(
                costs,
                demand=np.where(is_past, 0, costs.demand),
                empty=np.where(is_past, 0, costs.empty),
                assign=np.where(is_past[:, None], np.inf, costs.assign),
                constant=0.0,
            )
            # Whatever the past cost, broken rules included, it costs every plan the same.
            doing_no_more = score(self.instance, self.plan(costs.empty_assignment())).objective
            sunk = doing_no_more + change_costs.sum() - costs.value(costs.empty_assignment())
            costs = replace(costs, constant=sunk)
        self.costs, self.start = costs.well_scaled(), _legal_part(costs, changeable)

    def plan(self, assignment: Assignment) -> Plan:
        return plan_of(self.instance, assignment | self._past)

    def assignment(self, plan: Plan) -> Assignment:
        return assignment_of(self.instance, plan) & ~self._past


def _after(costs: Costs, past: Assignment) -> Costs:
    """The costs once each worker has made their visits in `past`, and sets out from the last."""
    first, assign, worked = costs.first.copy(), costs.assign.copy(), costs.minutes @ past
    most = np.maximum(costs.most - worked, 0)
    for worker in np.flatnonzero(past.any(axis=0)):
        latest = np.flatnonzero(past[:, worker])[-1]
        is_out_of_reach = costs.clash[latest] | (np.arange(len(first)) <= latest)
        # Going on saves the way home from there, which doing no more would cost.
        going_on = costs.leg[latest] - costs.last[latest, worker]
        first[:, worker] = np.where(is_out_of_reach, 0, going_on)
        assign[is_out_of_reach | (costs.minutes > most[worker]), worker] = np.inf
    least = np.maximum(costs.least - worked, 0)
    return replace(costs, first=first, assign=assign, most=most, least=least)


def _legal_part(costs: Costs, assignment: Assignment) -> Assignment:
    """The assignment without each visit that breaks a rule, given those before it."""
    legal = costs.empty_assignment()
    for visit, worker in zip(*np.nonzero(assignment), strict=True):
        route = np.append(np.flatnonzero(legal[:, worker]), visit)
        legal[visit, worker] = costs.is_legal(worker, route)
    return legal
