"""Planning a day again, from a plan that is under way, as a change to its costs."""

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
from wsrp_jax.exact.relaxation import is_exact, relaxed
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.plan import Plan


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
        is_out_of_reach = np.isinf(costs.leg[latest]) | costs.clash[past[:, worker]].any(axis=0)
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
