"""Running JAX beside what it is tested against: the NumPy reference, or the checker."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import jax
import numpy as np

from wsrp_jax.errors import InputError, quote
from wsrp_jax.ga.generation import Made, init_in_stages, step_in_stages
from wsrp_jax.ga.pipeline import Pipeline
from wsrp_jax.ga.problem import OwnTerms, problem_of
from wsrp_jax.ga_common.names import Batching, Method
from wsrp_jax.ga_common.papers_model import check_is_in_the_papers_model
from wsrp_jax.ga_common.rates import Rates, in_full
from wsrp_jax.ga_common.settings import GASettings
from wsrp_jax.ga_common.stages import NONE, Stage, Stages, members, numbered, usual
from wsrp_jax.kernels.draws import seed_key
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.validation import validate
from wsrp_jax.reference import algorithm as reference
from wsrp_jax.runtime.devices import check_device, for_small_steps
from wsrp_jax.solving.lns_differential import first_disagreement
from wsrp_jax.solving.settings import LnsSettings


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
    crossover: Stages | None = usual("ux"),
    mutation: Stages | None = usual("rsm"),
    reference_crossover: Stages | None = None,
    reference_mutation: Stages | None = None,
    crossover_rate: float = usual(1.0),
    mutation_rate: float = usual(0.3),
    population: int = 100,
    generations: int = 10,
    seed: int = 0,
    batching: Batching = "auto",
    initial: Stage = usual("random"),
    first_repairs: Stages | None = usual(("tcr", "wsr")),
    repairs: Stages | None = usual(("wsr",)),
    repair_rate: float = 1.0,
    selection: Stage = usual("tournament"),
    survival: Stage = "method",
    adapt: Any = None,
    terms: OwnTerms | None = None,
    reference_initial: Stage | None = None,
    reference_first_repairs: Stages | None = None,
    reference_repairs: Stages | None = None,
    reference_selection: Stage | None = None,
    reference_survival: Stage | None = None,
    reference_adapt: Any = None,
    reference_terms: Mapping[str, Callable[..., Any]] | None = None,
    rounds: int | None = None,
) -> Difference | None:
    """The first generation and stage at which the two backends differ, or None if they never do.

    A JAX stage of your own is compared with its `reference_` twin: a built-in's name, or a
    function written for the reference. `reference_terms` has a function for each name in `terms`.

    With `method="lns"` it gives the first of `rounds` (100) at which the search's own cost or
    times part from the checker's. Of the other settings, that takes only `seed`.
    """
    if method == "lns":
        return _of_lns(instance, locals())
    if rounds is not None:
        raise InputError(f"rounds is not a setting of {method}; choose lns, or give generations")
    pairs = {
        "initial": (initial, reference_initial),
        "first_repairs": (first_repairs or NONE, reference_first_repairs),
        "selection": (selection, reference_selection),
        "crossover": (crossover or NONE, reference_crossover),
        "mutation": (mutation or NONE, reference_mutation),
        "repairs": (repairs or NONE, reference_repairs),
        "survival": (survival, reference_survival),
        "adapt": (adapt, reference_adapt),
    }
    shared = {
        **{"method": method, "population": population, "generations": generations, "seed": seed},
        **{"crossover_rate": crossover_rate, "mutation_rate": mutation_rate},
        **{"repair_rate": repair_rate, "batching": batching},
    }
    ours = GASettings.check(
        **shared, **{name: pair[0] for name, pair in pairs.items()}, terms=terms
    )
    twins = {name: _twin(name, *pair) for name, pair in pairs.items()}
    theirs = GASettings.check(
        **shared, **twins, terms=_twin_terms(ours.terms, reference_terms or {})
    )
    for name in ("first_repairs", "repairs"):
        if len(getattr(ours, name)) != len(getattr(theirs, name)):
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


def _of_lns(instance: Instance, given: Mapping[str, Any]) -> Difference | None:
    for name, default in (first_difference.__kwdefaults__ or {}).items():
        if name not in ("method", "rounds", "seed") and given[name] != default:
            raise InputError(f"{name} is not a setting of lns; remove it")
    asked = {"rounds": 100 if given["rounds"] is None else given["rounds"], "seed": given["seed"]}
    settings = validate(LnsSettings, asked, source="")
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
    pipeline = Pipeline.of(settings, problem)
    state, made = init_in_stages(pipeline, key, problem)
    yield _by_name(_plain(made))
    for _ in range(settings.last_generation):
        state, _, made = step_in_stages(pipeline, key, state, problem, settings.rates)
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
    counts = len(settings.crossover), len(settings.mutation)
    fields = in_full(counts, rates)._asdict().values()
    return [np.atleast_1d(np.asarray(value, np.float32)).tolist() for value in fields]
