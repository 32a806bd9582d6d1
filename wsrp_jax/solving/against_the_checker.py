"""Running ruin and recreate beside the checker, round by round."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import jax

from wsrp_jax.evaluation.pins import check_pins, pin_surcharge
from wsrp_jax.evaluation.scoring import score
from wsrp_jax.kernels.draws import seed_key
from wsrp_jax.lns.algorithm import State, current, init
from wsrp_jax.lns.build.flat_horizon import FlatHorizon
from wsrp_jax.lns.build.make_problem import begin, host_problem, plan_of
from wsrp_jax.lns.build.public_problem import opened
from wsrp_jax.lns.build.shapes import shape_of
from wsrp_jax.lns.chains import Chain
from wsrp_jax.lns.core import ticks
from wsrp_jax.lns.core.objective import evaluate
from wsrp_jax.lns.core.problem import LinkedRoutes, Problem
from wsrp_jax.lns.core.solution import refresh
from wsrp_jax.lns.steering import Recipe
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.terms import ALL_TERMS

_NEVER_INCURRED = ("conflicts", "unqualified", "broken_rules")
_FLOAT32_ERROR = 1e-5  # as a share of a sum


class Disagreement(NamedTuple):
    term: str
    ours: float
    theirs: float


def first_disagreement(
    day: Instance, rounds: int, seed: int, recipe: Recipe
) -> tuple[int, Disagreement, Plan] | None:
    """With its round and that round's plan, in the run of `lns.run`. 0 is the first plan."""
    check_pins(day, Commitments())
    horizon = FlatHorizon(day, Commitments())
    if horizon.context.shape.features is None:
        horizon.context = replace(horizon.context, shape=shape_of(horizon))
    problem = jax.device_put(opened(host := host_problem(horizon), horizon, {}))
    chain = Chain(seed_key(seed), problem, init(problem), rounds, recipe=recipe)
    for _ in chain.chunks(stops=range(rounds)):
        solution = current(chain.state) if chain.done else chain.state.best
        plan = plan_of(horizon.day, host, solution.route, solution.start)
        for found in _Round(horizon, chain.state, solution.start, plan).disagreements():
            return chain.done, found, horizon.as_given(plan)
    return None


class _Round:
    def __init__(self, horizon: FlatHorizon, state: State, starts: jax.Array, plan: Plan) -> None:
        self._horizon, self._state, self._starts, day = horizon, state, starts, horizon.day
        self._score = score(horizon.instance, horizon.unflatten(plan))
        pins = ((visit.id, who) for visit in day.visits for who in visit.pinned_workers)
        self._unkept_pins = sum(who not in plan.team(visit) for visit, who in pins)

    def disagreements(self) -> Iterator[Disagreement]:
        """A wrong time shows as a broken rule, or in a term of minutes."""
        day, terms = self._horizon.day, self._score.terms
        for term in _NEVER_INCURRED:
            if terms.get(term, 0) != (ours := self._unkept_pins * (term == "broken_rules")):
                yield Disagreement(term, ours, terms[term])
        total = float(self._state.cost.total)
        if whole := self._compared("objective", day, total, self._score.objective):
            for term, weight in day.term_weights.items():
                alone = _weighing_only(day, term)
                yield from self._compared(term, alone, self._price(alone), weight * terms[term])
            yield from whole  # Each term is right when priced afresh, so a running sum is stale.

    def _compared(self, term: str, day: Horizon, ours: float, theirs: float) -> list[Disagreement]:
        """day: with the weights of both figures."""
        by_minute = (w for name, w in day.term_weights.items() if ALL_TERMS[name].unit == "minutes")
        wage = day.rules.paid_travel * max(worker.hourly_cost for worker in day.workers) / 60
        rate = sum(by_minute) + day.weights.operational * wage
        # Each leg and each visit's length is rounded up to a tick.
        rounding = 2 * len(day.slots) * rate / ticks.A_MINUTE
        surcharge = self._unkept_pins * pin_surcharge(day)
        if math.isclose(ours, theirs + surcharge, rel_tol=_FLOAT32_ERROR, abs_tol=rounding + 1e-6):
            return []
        return [Disagreement(term, ours - surcharge, theirs)]

    def _price(self, day: Horizon) -> float:
        """Of this round's routes and starts, under that day's weights."""
        problem = begin(day, Commitments(), self._horizon.context).builder.problem
        return float(_price_afresh(problem, self._state.routes.linked, self._starts))


@jax.jit
def _price_afresh(problem: Problem, linked: LinkedRoutes, starts: jax.Array) -> jax.Array:
    return evaluate(problem, refresh(problem, linked)[0], starts).total


def _weighing_only(day: Horizon, term: str) -> Horizon:
    alone = day.with_weights(**{name: 0.0 for name in ALL_TERMS if name != term})
    return alone.sharing(day, "geography", "extensions", "terms")
