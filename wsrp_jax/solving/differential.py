"""Running the genetic algorithms in JAX beside the NumPy reference, stage by stage."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np

from wsrp_jax.errors import InputError, InputTypeError, quote
from wsrp_jax.ga.api import evaluate as evaluate_genes
from wsrp_jax.ga.generation import Made, init_in_stages, step_in_stages
from wsrp_jax.ga.pinning import pinned
from wsrp_jax.ga.problem import Problem, as_a_user_sees_it, problem_of, with_the_seven_terms
from wsrp_jax.ga_common.algorithm import GA_OPTIONS, GASettings, Rates, in_full
from wsrp_jax.ga_common.papers_model import check_is_in_the_papers_model
from wsrp_jax.ga_common.stages import (
    KINDS,
    NONE,
    SEQUENCES,
    Method,
    Stream,
    members,
    numbered,
    repair_streams,
)
from wsrp_jax.kernels.draws import as_key, seed_key
from wsrp_jax.lns.steering import Stages
from wsrp_jax.model.arrays import Floats
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.terms import TERMS, OwnTerms
from wsrp_jax.model.validation import if_meant, validate
from wsrp_jax.reference import algorithm as reference
from wsrp_jax.reference import objective
from wsrp_jax.runtime.devices import check_device, for_small_steps
from wsrp_jax.solving.against_the_checker import first_disagreement
from wsrp_jax.solving.settings import AutoSettings

_SETTINGS = {
    *(
        name
        for name in GA_OPTIONS
        if name not in ("evaluations", "time_limit", "patience", "backend")
    ),
    *(f"reference_{name}" for name in (*KINDS, "terms")),
}

_OF_LNS = {"params", *Stages._fields}
_FLOAT_ERROR = 1e-4  # the share of a term by which float32 and float64 may differ


@dataclass(frozen=True, kw_only=True)
class Difference:
    """Where two runs first part, and what each made there.

    `index` counts the stage's individuals, for "selection" its pairs, and for "adapt" the
    fields of `Rates`. At the stage "score", the two are unweighted values of `term`, and are f(S)
    if that is "objective". To replay a stage that makes or scores genes, call your function with
    `jax_arguments`, and its twin with `reference_arguments`. `state` is the run before that
    generation, from which `step` replays any stage.

    For lns, `generation` is the round, `stage` and `term` are the term, and `reference` is the
    checker's figure for the `plan`.
    """

    generation: int
    stage: str
    index: int
    jax: list[int] | list[float] | float
    reference: list[int] | list[float] | float
    term: str | None = None
    jax_arguments: tuple[Any, ...] = field(default=(), repr=False, compare=False)
    reference_arguments: tuple[Any, ...] = field(default=(), repr=False, compare=False)
    state: Any = field(default=None, repr=False, compare=False)
    plan: Plan | None = field(default=None, repr=False, compare=False)

    def __str__(self) -> str:
        if self.stage == self.term:
            place = f"round {self.generation}, term {self.stage}"
            return f"{place}: the search has {self.jax:.8g}, the checker {self.reference:.8g}"
        place = f"generation {self.generation}, stage {self.stage}, index {self.index}"
        if self.term is not None:
            both = f"JAX has {self.jax:.8g}, the reference {self.reference:.8g}"
            return f"{place}, term {self.term}: {both}"
        ours, theirs = np.atleast_1d(self.jax), np.atleast_1d(self.reference)
        if ours.shape != theirs.shape:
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
    for the reference. `reference_terms` has a function for each name in `terms`, and the two may
    differ by a ten-thousandth, as floats do.

    With `method="lns"` it gives the first of `rounds` (100) at which the search's own cost or
    times part from the checker's. Of the other settings, that takes `seed`, and `params`, `ruin`,
    `order` and `accept` as in `lns.step`.
    """
    for name in settings.keys() - _SETTINGS - _OF_LNS:
        raise InputTypeError(f"{name} is no setting of first_difference{if_meant(name, _SETTINGS)}")
    if method == "lns":
        for name in settings.keys() - _OF_LNS if generations is None else ["generations"]:
            raise InputError(f"{name} is not a setting of lns; remove it")
        return _of_lns(instance, 100 if rounds is None else rounds, seed, settings)
    if rounds is not None:
        raise InputError(f"rounds is not a setting of {method}; choose lns, or give generations")
    for name in settings.keys() & _OF_LNS:
        raise InputError(f"{name} is not a setting of {method}; choose lns, or remove it")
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

    return _SideBySide(instance, ours, theirs).first_difference()


def _of_lns(day: Instance, rounds: int, seed: int, steering: dict[str, Any]) -> Difference | None:
    given = {name: value for name, value in steering.items() if value is not None}
    settings = validate(AutoSettings, {"rounds": rounds, "seed": seed, **given}, source="")
    check_device()
    with jax.default_device(for_small_steps()):
        found = first_disagreement(day, settings.rounds or 0, settings.seed, settings.recipe)
    if found is None:
        return None
    at, (term, ours, theirs), plan = found
    return Difference(
        generation=at,
        stage=term,
        term=term,
        index=0,
        jax=float(ours),
        reference=float(theirs),
        plan=plan,
    )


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


def jax_stages(
    problem: Problem, settings: GASettings
) -> Iterator[tuple[Any, dict[str, list[Any]]]]:
    """Generation by generation: the state before it, and what each of its stages made."""
    key, algorithm = seed_key(settings.seed), pinned(settings.algorithm, problem)
    state, made = init_in_stages(algorithm, key, problem)
    yield None, _by_name(_plain(made))
    for _ in range(settings.last_generation):
        after, _, made = step_in_stages(algorithm, key, state, problem, settings.rates)
        adapted = _chosen(settings, after.rates or settings.rates)
        yield state, _by_name(_plain(made)) | {"adapt": adapted}
        state = after


def reference_stages(run: reference.Run) -> Iterator[dict[str, list[Any]]]:
    yield _by_name(run.made)
    for _ in range(run.settings.last_generation):
        run.step()
        yield _by_name(run.made) | {"adapt": _chosen(run.settings, run.rates)}


class _Follower(reference.Run):
    """It takes JAX's fitness where only the rounding of a user's terms differs, to stay in step."""

    def __init__(self, instance: Instance, settings: GASettings, scores: deque[int]) -> None:
        self._scores = scores
        super().__init__(instance, settings)

    def _scored(self, genes: objective.Genes) -> reference.Individual:
        own, theirs = super()._scored(genes), self._scores.popleft()
        weights = self.day.weights[len(TERMS) :]
        leeway = (
            weights @ _leeway(self.own_terms(np.array(genes, np.int32))) / objective.tick(self.day)
        )
        is_close = self.terms and abs(own.fitness - theirs) <= leeway + len(self.terms)
        return own._replace(fitness=theirs) if is_close else own


def _leeway(values: Floats) -> Floats:
    return _FLOAT_ERROR * (np.abs(values) + _FLOAT_ERROR)


class _SideBySide:
    def __init__(self, instance: Instance, ours: GASettings, theirs: GASettings) -> None:
        self._problem, self._scores = problem_of(instance, None, ours.terms), deque[int]()
        self._in_jax = jax_stages(self._problem, ours)
        self._first = next(self._in_jax)
        self._scores += self._first[1]["score"]
        self._run = _Follower(instance, theirs, self._scores)

    def first_difference(self) -> Difference | None:
        expected = reference_stages(self._run)
        for generation, (state, stages) in enumerate(chain([self._first], self._in_jax)):
            self._scores += stages["score"] if generation else ()
            for place, (stage, wanted) in enumerate(
                zip(stages, next(expected).values(), strict=True)
            ):
                for index, (one, other) in enumerate(zip(stages[stage], wanted, strict=True)):
                    if one != other:
                        found: dict[str, Any] = {"jax": one, "reference": other}
                        found |= self._details(state, [*stages.values()], place, index)
                        return Difference(
                            generation=generation, stage=stage, index=index, state=state, **found
                        )
        return None

    def _details(self, state: Any, made: list[list[Any]], place: int, index: int) -> dict[str, Any]:
        """made: by the stages of this generation, of which the one at `place` differs."""
        algorithm, inputs = self._run.algorithm, dict[int, tuple[int, list[Any]]]()
        if state is None:
            inputs[0], new, repairs = (Stream.RANDOM, []), made[0], algorithm.first_repairs
        else:
            if place == 1:
                index, parents = index // 2, np.asarray(state.population)[made[0][index // 2]]
                inputs[1] = Stream.CROSSOVER, parents.tolist()
            inputs[2], inputs[3] = (
                (Stream.MUTATION, made[1][index : index + 1]),
                (Stream.RANDOM, []),
            )
            new, repairs = made[2] + made[3], algorithm.repairs
        at = 1 if state is None else 4
        for stream in repair_streams(len(repairs)):
            inputs[at], new, at = (stream, new[index : index + 1]), made[at], at + 1
        if place == at:
            return self._of_a_score(new[index], made[place][index], self._run.made[place][1][index])
        if place not in inputs:
            return {}
        draws, genes = self._run.draws(inputs[place][0], index), inputs[place][1]
        key = as_key(jnp.array([draws.high, draws.low], jnp.uint32))
        return {
            "jax_arguments": (
                key,
                as_a_user_sees_it(self._problem),
                *map(jnp.int32, np.array(genes)),
            ),
            "reference_arguments": (draws, self._run.day, *genes),
        }

    def _of_a_score(self, genes: objective.Genes, *ticks: int) -> dict[str, Any]:
        day, array = self._run.day, np.array(genes, np.int32)
        found, own = evaluate_genes(self._problem, jnp.asarray(array)), self._run.own_terms(array)
        theirs = np.append(objective.count_terms(day, genes) * day.units, own).astype(np.float32)
        leeway = np.append(np.zeros(len(TERMS)), _leeway(own))
        differing = [
            (name, float(one), float(other))
            for name, one, other, most in zip(
                self._problem.term_names, found.terms, theirs, leeway, strict=True
            )
            if not abs(one - other) <= most
        ]
        term, one, other = next(
            iter(differing), ("objective", *(it * objective.tick(day) for it in ticks))
        )
        return {
            "term": term,
            "jax": one,
            "reference": other,
            "jax_arguments": (with_the_seven_terms(self._problem), jnp.asarray(array)),
            "reference_arguments": (day, genes),
        }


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
