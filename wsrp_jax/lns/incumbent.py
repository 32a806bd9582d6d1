"""The best plan so far, by the checker's figure and not the search's own."""

import threading
from collections.abc import Mapping
from typing import NamedTuple

import jax

from wsrp_jax.evaluation.pins import check_pins, pin_surcharge
from wsrp_jax.evaluation.scoring import score
from wsrp_jax.kernels.tracing import usual_promotion
from wsrp_jax.lns.algorithm import init
from wsrp_jax.lns.build.flat_horizon import FlatHorizon
from wsrp_jax.lns.build.make_problem import host_problem, plan_of
from wsrp_jax.lns.build.public_problem import opened
from wsrp_jax.lns.core.by_slot import own_terms_of
from wsrp_jax.lns.core.objective import Solution
from wsrp_jax.lns.core.problem import Problem
from wsrp_jax.lns.steering import USUAL_RECIPE, Recipe
from wsrp_jax.lns.timing_lp import best_starts
from wsrp_jax.model.arrays import Ints
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan

_own_terms_of = jax.jit(usual_promotion(own_terms_of))


class Appraisal(NamedTuple):
    plan: Plan
    value: float
    conflicts: float
    own_terms: Mapping[str, float] = {}


def appraise(horizon: FlatHorizon, plan: Plan) -> Appraisal:
    """plan: for the flat horizon. That of the appraisal is for its instance."""
    day, commitments = horizon.day, horizon.commitments
    scored = score(horizon.instance, whole := horizon.unflatten(plan))
    unkept = sum(who not in plan.team(v.id) for v in day.visits for who in commitments.pins(v))
    value = scored.objective + commitments.price_of_changes(day, plan)
    surcharge = unkept and unkept * pin_surcharge(day)
    return Appraisal(whole, value + surcharge, scored.terms["conflicts"])


class Incumbent:
    """It begins as the first plan. `value` is its f(S), with the price of any changes."""

    def __init__(
        self, instance: Instance, commitments: Commitments, recipe: Recipe = USUAL_RECIPE
    ) -> None:
        check_pins(instance, commitments)
        self._horizon, self._lock = FlatHorizon(instance, commitments), threading.Lock()
        self.problem = host_problem(self._horizon)
        if recipe.has_functions:
            self.problem = opened(self.problem, self._horizon, recipe.terms)
        if recipe.terms:
            first = self.appraise(jax.device_get(init(self.problem).best))
        else:
            first = self._by_the_checker(self.problem.start.route, self.problem.start.min_start)
        self.plan, self.value, _, self.own_terms = first

    def consider(self, solution: Solution) -> None:
        """As it is, and with its starts made as good as they can be."""
        solution = jax.device_get(solution)
        offers = [self.appraise(solution)]
        if (starts := best_starts(self.problem, solution)) is not solution.start:
            polished = self.appraise(solution._replace(start=starts))
            # It looks only at neighbours, and a visit can clash with one further along.
            offers += [polished] if polished.conflicts <= offers[0].conflicts else []
        self._take(offers)

    def consider_outline(self, outline: Plan) -> Problem:
        """What is legal of another method's plan, made whole. Returns a problem that starts so."""
        problem = host_problem(self._horizon, outline)
        self._take([self._by_the_checker(problem.start.route, problem.start.min_start)])
        return problem

    def appraise(self, solution: Solution) -> Appraisal:
        found = self._by_the_checker(solution.route, solution.start)
        if not self.problem.own_terms:
            return found
        values, price = _own_terms_of(self.problem, solution)
        return found._replace(
            value=found.value + float(price), own_terms=jax.tree.map(float, values)
        )

    def _by_the_checker(self, route: Ints, start: Ints) -> Appraisal:
        """route, start: [N]."""
        return appraise(self._horizon, plan_of(self._horizon.day, self.problem, route, start))

    def _take(self, offers: list[Appraisal]) -> None:
        with self._lock:
            for offer in offers:
                if offer.value <= self.value:
                    self.plan, self.value, _, self.own_terms = offer
