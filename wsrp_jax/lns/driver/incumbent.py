"""The best plan so far, by the checker's figure and not the search's own."""

import threading
from typing import NamedTuple

import jax

from wsrp_jax.evaluation.scoring import score
from wsrp_jax.lns.algorithm import Found
from wsrp_jax.lns.build.flat_horizon import LongDay
from wsrp_jax.lns.build.make_problem import host_problem
from wsrp_jax.lns.core.problem import Problem
from wsrp_jax.lns.decode import plan_of
from wsrp_jax.lns.driver.timing_lp import best_starts
from wsrp_jax.model.arrays import Ints
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.preprocessing.preassignments import check_pins, pin_surcharge


class Appraisal(NamedTuple):
    plan: Plan
    value: float
    conflicts: float


def appraise(long: LongDay, plan: Plan) -> Appraisal:
    """plan: for the long day. That of the appraisal is for its instance."""
    day, commitments = long.day, long.commitments
    scored = score(long.instance, rolled_up := long.rolled_up(plan))
    unkept = sum(who not in plan.team(v.id) for v in day.visits for who in commitments.pins(v))
    value = scored.objective + commitments.price_of_changes(day, plan)
    return Appraisal(
        rolled_up, value + (unkept and unkept * pin_surcharge(day)), scored.terms["conflicts"]
    )


class Incumbent:
    """It begins as the first plan. `value` is its f(S), with the price of any changes."""

    def __init__(self, day: Instance, commitments: Commitments) -> None:
        check_pins(day, commitments)
        self._long, self._lock = LongDay(day, commitments), threading.Lock()
        self.problem = host_problem(self._long)
        self.plan, self.value, _ = self.appraise(self.problem.start.route, self.problem.start.floor)

    def consider(self, found: Found) -> None:
        """As it is, and with its starts made as good as they can be."""
        found = jax.device_get(found)
        offers = [self.appraise(found.route, found.start)]
        if (starts := best_starts(self.problem, found)) is not found.start:
            polished = self.appraise(found.route, starts)
            # It looks only at neighbours, and a visit can clash with one further along.
            offers += [polished] if polished.conflicts <= offers[0].conflicts else []
        self._take(offers)

    def consider_outline(self, outline: Plan) -> Problem:
        """What is legal of another method's plan, made whole. Returns a problem that starts so."""
        problem = host_problem(self._long, outline)
        self._take([self.appraise(problem.start.route, problem.start.floor)])
        return problem

    def appraise(self, route: Ints, start: Ints) -> Appraisal:
        """route, start: [N]."""
        return appraise(self._long, plan_of(self._long.day, self.problem, route, start))

    def _take(self, offers: list[Appraisal]) -> None:
        with self._lock:
            for plan, value, _ in offers:
                if value <= self.value:
                    self.plan, self.value = plan, value
