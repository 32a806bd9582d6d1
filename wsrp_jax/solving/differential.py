"""Running JAX beside what it is tested against: the NumPy reference, or the checker."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import jax
import numpy as np

from wsrp_jax.errors import InputError, InputTypeError, quote
from wsrp_jax.evaluation.pins import check_pins, pin_surcharge
from wsrp_jax.evaluation.scoring import score
from wsrp_jax.ga.generation import Made, init_in_stages, step_in_stages
from wsrp_jax.ga.pinning import pinned
from wsrp_jax.ga.problem import OwnTerms, problem_of
from wsrp_jax.ga_common.algorithm import GA_OPTIONS, GASettings, Rates, in_full
from wsrp_jax.ga_common.papers_model import check_is_in_the_papers_model
from wsrp_jax.ga_common.stages import KINDS, NONE, SEQUENCES, Method, members, numbered
from wsrp_jax.kernels.draws import seed_key
from wsrp_jax.lns.algorithm import State, current, init
from wsrp_jax.lns.build.flat_horizon import FlatHorizon
from wsrp_jax.lns.build.make_problem import begin, host_problem, plan_of
from wsrp_jax.lns.build.shapes import shape_of
from wsrp_jax.lns.chains import Chain
from wsrp_jax.lns.core import ticks
from wsrp_jax.lns.core.objective import evaluate
from wsrp_jax.lns.core.problem import LinkedRoutes, Problem
from wsrp_jax.lns.core.solution import refresh
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.terms import ALL_TERMS
from wsrp_jax.model.validation import if_meant, validate
from wsrp_jax.reference import algorithm as reference
from wsrp_jax.runtime.devices import check_device, for_small_steps
from wsrp_jax.solving.settings import AutoSettings

_SETTINGS = {
    *(name for name in GA_OPTIONS if name not in ("evaluations", "time_limit", "backend")),
    *(f"reference_{name}" for name in (*KINDS, "terms")),
}

_NEVER_INCURRED = ("conflicts", "unqualified", "broken_rules")
_FLOAT32_ERROR = 1e-5  # as a share of a sum


@dataclass(frozen=True, kw_only=True)
class Difference:
    """Where two runs first part, and what each made there.

    `index` counts the stage's individuals, for "selection" its pairs, and for "adapt" the
    fields of `Rates`. For lns, `generation` is the round and `stage` the term, and `reference` is
    the checker's figure.
    """

    generation: int
    stage: str
    index: int
    jax: list[int] | list[float] | float
    reference: list[int] | list[float] | float

    def __str__(self) -> str:
        if isinstance(self.jax, float):
            place = f"round {self.generation}, term {self.stage}"
            return f"{place}: the search has {self.jax:.8g}, the checker {self.reference:.8g}"
        place = f"generation {self.generation}, stage {self.stage}, index {self.index}"
        ours, theirs = np.atleast_1d(self.jax), np.atleast_1d(self.reference)
        if isinstance(self.jax, int) or ours.shape != theirs.shape:
            return f"{place}: JAX has {self.jax}, the reference {self.reference}"
        at = np.flatnonzero(ours != theirs)[0]
        return f"{place}, position {at}: JAX has {ours[at]}, the reference {theirs[at]}"


def first_difference(
    instance: Instance,
    *,
    method: Method | Literal["lns"] = "genga",
    generations: int | None = None,
    rounds: int | None = None,
    seed: int = 0,
    **settings: Any,
) -> Difference | None:
    """The first generation and stage at which the two backends differ, or None if they never do.

    It makes 10 `generations` unless told otherwise. The `settings` are the fields of
    `ga.GeneticAlgorithm`, the three rates of `solve`, and `terms`. A JAX stage of your own is
    compared with its twin, such as `reference_mutation`: a built-in's name, or a function written
    for the reference. `reference_terms` has a function for each name in `terms`.

    With `method="lns"` it gives the first of `rounds` (100) at which the search's own cost or
    times part from the checker's. Of the other settings, that takes only `seed`.
    """
    for name in settings.keys() - _SETTINGS:
        raise InputTypeError(f"{name} is no setting of first_difference{if_meant(name, _SETTINGS)}")
    if method == "lns":
        for name in [*settings] if generations is None else ["generations"]:
            raise InputError(f"{name} is not a setting of lns; remove it")
        return _of_lns(instance, 100 if rounds is None else rounds, seed)
    if rounds is not None:
        raise InputError(f"rounds is not a setting of {method}; choose lns, or give generations")
    twins = {name: settings.pop(f"reference_{name}", None) for name in (*KINDS, "terms")}
    settings |= {name: NONE for name in SEQUENCES if settings.get(name, NONE) is None}
    settings |= {"method": method, "seed": seed}
    settings["generations"] = 10 if generations is None else generations
    ours = GASettings.check(**settings)
    stages = {name: _twin(name, getattr(ours.algorithm, name), twins[name]) for name in KINDS}
    terms = _twin_terms(ours.terms, twins["terms"] or {})
    theirs = GASettings.check(**settings | stages | {"terms": terms})
    for name in ("first_repairs", "repairs"):
        if len(getattr(ours.algorithm, name)) != len(getattr(theirs.algorithm, name)):
            raise InputError(f"reference_{name} must have one twin for each of {name}")
    check_is_in_the_papers_model(instance)
    check_device()

    both = zip(jax_stages(instance, ours), reference_stages(instance, theirs), strict=True)
    for generation, (stages, expected) in enumerate(both):
        for (stage, made), wanted in zip(stages.items(), expected.values(), strict=True):
            for index, (one, other) in enumerate(zip(made, wanted, strict=True)):
                if one != other:
                    return Difference(
                        generation=generation, stage=stage, index=index, jax=one, reference=other
                    )
    return None


def _of_lns(instance: Instance, rounds: int, seed: int) -> Difference | None:
    settings = validate(AutoSettings, {"rounds": rounds, "seed": seed}, source="")
    check_device()
    with jax.default_device(for_small_steps()):
        found = first_disagreement(instance, settings.rounds or 0, settings.seed)
    if found is None:
        return None
    at, (term, ours, theirs) = found
    return Difference(generation=at, stage=term, index=0, jax=float(ours), reference=float(theirs))


def _twin(name: str, stage: Any, twin: Any) -> Any:
    if twin is None and not all(isinstance(each, str) for each in members(stage)):
        raise InputError(f"{name} is a function; give reference_{name} to compare it with")
    return stage if twin is None else twin


def _twin_terms(terms: OwnTerms, twins: Mapping[str, Any]) -> OwnTerms:
    for name in sorted(terms.keys() ^ twins.keys()):
        raise InputError(f"give the term {quote(name)} in both terms and reference_terms")
    # A twin may be given as in `terms`, with its weight.
    return {
        name: twins[name] if isinstance(twins[name], tuple) else (twins[name], weight)
        for name, (_, weight) in terms.items()
    }


def jax_stages(instance: Instance, settings: GASettings) -> Iterator[dict[str, list[Any]]]:
    """What each stage made, generation by generation."""
    problem, key = problem_of(instance, None, settings.terms), seed_key(settings.seed)
    algorithm = pinned(settings.algorithm, problem)
    state, made = init_in_stages(algorithm, key, problem)
    yield _by_name(_plain(made))
    for _ in range(settings.last_generation):
        state, _, made = step_in_stages(algorithm, key, state, problem, settings.rates)
        yield _by_name(_plain(made)) | {"adapt": _chosen(settings, state.rates or settings.rates)}


def reference_stages(instance: Instance, settings: GASettings) -> Iterator[dict[str, list[Any]]]:
    run = reference.Run(instance, settings)
    yield _by_name(run.made)
    for _ in range(settings.last_generation):
        run.step()
        yield _by_name(run.made) | {"adapt": _chosen(settings, run.rates)}


def _by_name(made: Made) -> dict[str, list[Any]]:
    return dict(zip(numbered(name for name, _ in made), (rows for _, rows in made), strict=True))


def _plain(made: Made) -> Made:
    """With lists for arrays, and one integer for a fitness."""

    def rows(array: Any) -> list[Any]:
        each: list[Any] = np.asarray(array).tolist()
        return [high << 32 | low for high, low in each] if array.dtype == np.uint32 else each

    return [(name, rows(array)) for name, array in made]


def _chosen(settings: GASettings, rates: Rates) -> list[list[float]]:
    """Each field of the next generation's rates, in float32."""
    counts = len(settings.algorithm.crossover), len(settings.algorithm.mutation)
    fields = in_full(counts, rates)
    return [np.atleast_1d(np.asarray(value, np.float32)).tolist() for value in fields]


class Disagreement(NamedTuple):
    term: str
    ours: float
    theirs: float


def first_disagreement(day: Instance, rounds: int, seed: int) -> tuple[int, Disagreement] | None:
    """With its round, of the run that `lns.run` makes. Round 0 is the first plan."""
    check_pins(day, Commitments())
    horizon = FlatHorizon(day, Commitments())
    if horizon.context.shape.features is None:
        horizon.context = replace(horizon.context, shape=shape_of(horizon))
    problem = jax.device_put(host := host_problem(horizon))
    chain = Chain(seed_key(seed), problem, init(problem), rounds)
    for _ in chain.chunks(stops=range(rounds)):
        solution = current(chain.state) if chain.done else chain.state.best
        plan = plan_of(horizon.day, host, solution.route, solution.start)
        for found in _Round(horizon, chain.state, solution.start, plan).disagreements():
            return chain.done, found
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
