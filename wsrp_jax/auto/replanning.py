"""Planning a day again, from a plan that is under way, as a change to its costs."""

from dataclasses import replace

import numpy as np

from wsrp_jax.auto.costs import Costs, Staffing, make_costs, plan_of, staffing_of, visits_in_order
from wsrp_jax.auto.settings import AutoSettings
from wsrp_jax.errors import InputError, quote
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.scoring import score


class Task:
    """What the search is to solve. With no earlier plan and nobody absent, it is the day itself.

    Under `costs`, and in their unit, a staffing is worth the f(S) of `plan(staffing)` plus the cost
    of its changes.
    """

    def __init__(self, instance: Instance, settings: AutoSettings, previous: Plan | None) -> None:
        if unknown := [name for name in settings.without if name not in instance.worker_index]:
            raise InputError(
                f"without names {quote(unknown[0])}, who is not in this day; correct it"
            )
        if previous is None and (settings.keep_before, settings.change_cost) != (None, None):
            raise InputError("keep_before and change_cost need an earlier plan; give one")
        self.instance = _excusing(instance, settings.without)
        costs = make_costs(self.instance)
        before = costs.empty_staffing() if previous is None else staffing_of(instance, previous)
        starts = np.array([visit.start for visit in visits_in_order(instance)])
        is_past = starts < (settings.keep_before or 0)
        is_absent = np.array([worker.id in settings.without for worker in instance.workers])

        self._past = before & is_past[:, None]
        changeable = before & ~is_past[:, None] & ~is_absent
        change_costs = changeable * settings.cost_of_a_change
        self.is_the_whole_day = not (is_past.any() or is_absent.any() or change_costs.any())
        if not self.is_the_whole_day:
            costs = _after(costs, self._past)
            costs = replace(
                costs,
                demand=np.where(is_past, 0, costs.demand),
                empty=np.where(is_past, 0, costs.empty),
                assign=np.where(is_past[:, None] | is_absent, np.inf, costs.assign - change_costs),
            )
            # Whatever the past cost, broken rules included, it costs every plan the same.
            doing_no_more = score(self.instance, self.plan(costs.empty_staffing())).objective
            unchangeable = doing_no_more + change_costs.sum() - costs.value(costs.empty_staffing())
            costs = replace(costs, constant=unchangeable)
        self.costs, self.start = costs.well_scaled(), _legal_part(costs, changeable)

    def plan(self, staffing: Staffing) -> Plan:
        return plan_of(self.instance, staffing | self._past)


def _excusing(instance: Instance, absent: tuple[str, ...]) -> Instance:
    """The day with no minimum hours for those who are absent."""
    if not absent:
        return instance
    workers = tuple(
        worker.model_copy(update={"min_week_minutes": 0.0}) if worker.id in absent else worker
        for worker in instance.workers
    )
    return instance.model_copy(update={"workers": workers})


def _after(costs: Costs, past: Staffing) -> Costs:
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


def _legal_part(costs: Costs, staffing: Staffing) -> Staffing:
    """The staffing without each visit that breaks a rule, given those before it."""
    legal = costs.empty_staffing()
    for visit, worker in zip(*np.nonzero(staffing), strict=True):
        route = np.append(np.flatnonzero(legal[:, worker]), visit)
        legal[visit, worker] = costs.is_legal(worker, route)
    return legal
