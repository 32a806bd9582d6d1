"""From a day to a genetic algorithm's best plan, on either backend."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from wsrp_jax.errors import listed
from wsrp_jax.evaluation.scoring import score
from wsrp_jax.ga_common import fixed_point
from wsrp_jax.ga_common.algorithm import GASettings
from wsrp_jax.ga_common.chunking import Chunk, Log, chunks
from wsrp_jax.ga_common.papers_model import check_is_in_the_papers_model
from wsrp_jax.ga_common.stages import KINDS, stage_name
from wsrp_jax.model.arrays import Floats, Ints
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import EMPTY, Plan
from wsrp_jax.model.terms import HARD_TERMS
from wsrp_jax.model.validation import warn
from wsrp_jax.runtime.budget import SearchOverError, patiently
from wsrp_jax.runtime.devices import check_device, default_device, for_small_steps
from wsrp_jax.solving.result import OnProgress, Progress, Result
from wsrp_jax.version import versions

_MOST_HISTORY_ROWS = 2**17
# A result records these settings, and any other that is not at its default.
_ALWAYS_RECORDED = (
    *("crossover", "mutation", "crossover_rate", "mutation_rate", "population"),
    *("generations", "time_limit", "backend", "batching"),
)


class _Ending(NamedTuple):
    """A run as it stopped."""

    best: Ints  # [T]
    best_generation: int
    population: Ints  # [M, T]
    own_terms: Callable[[Ints], Floats]  # of genes [T]
    device: str = "cpu"


# A run's chunks, whose values are [generations, 2], and what tells how it stands.
_Started = tuple[Iterator[Chunk], Callable[[], _Ending]]


def solve_genetic(
    instance: Instance,
    settings: GASettings,
    previous: Plan | None,
    on_progress: OnProgress,
    is_stopped: Callable[[], bool],
) -> Result:
    """is_stopped: asked while JAX compiles, when there is no progress to tell of."""
    began = time.perf_counter()
    check_is_in_the_papers_model(instance)
    algorithm, start = settings.algorithm, None if previous is None else previous.to_genes(instance)
    if algorithm.adapt == "pursuit" and max(len(algorithm.crossover), len(algorithm.mutation)) < 2:
        warn("adapt", "pursuit chooses among operators; give several crossovers or mutations")
    try:
        if settings.backend == "numpy":
            made, ending = _by_the_reference(instance, settings, start)
        else:
            made, ending = _as_a_batch_of_one(instance, settings, start, is_stopped)
    except SearchOverError:
        made, ending = _never_started(instance, start)
    log, was_stopped = Log(_MOST_HISTORY_ROWS), False
    for chunk in made:
        log.add(chunk)
        if was_stopped := bool(on_progress(_progress(chunk, settings))):
            break
    run = ending()
    import pandas as pd  # Slow to load, so the search does not wait for it.

    numbers, seconds, values = log.whole()
    plan = Plan.from_genes(instance, run.best)
    own = {"own_terms": _own_terms(run, settings, values)} if settings.terms else {}
    front = None
    if algorithm.survival == "nsga2":
        weights = [weight for _, weight in settings.terms.values()]
        plans = front_of(
            instance, run.population, lambda genes: float(run.own_terms(genes) @ weights)
        )
        front = pd.DataFrame(plans, columns=list(Tradeoff._fields))
        if not plans:
            warn("", f"the front is empty, since {why_no_front(instance, plan)}")
    budget = "time_limit"
    if numbers[-1] == settings.last_generation:
        is_counted = settings.evaluations is not None and numbers[-1] != settings.generations
        budget = "evaluations" if is_counted else "generations"
    elif numbers[-1] - run.best_generation == settings.patience:
        budget = "patience"
    return Result(
        instance=instance,
        plan=plan,
        score=score(instance, plan),
        lower_bound=None,
        run={
            "method": algorithm.method,
            "settings": _recorded(settings),
            "seed": settings.seed,
            "versions": versions(),
            "device": run.device,
            "seconds": time.perf_counter() - began,
            "search_seconds": float(seconds[-1]),
            "generations": int(numbers[-1]),
            "best_generation": run.best_generation,
            "stopped_by": "request" if was_stopped else budget,
            **own,
        },
        front=front,
        history=pd.DataFrame(
            {"generation": numbers, "seconds": seconds, "best": values[:, 0], "mean": values[:, 1]}
        ),
    )


def _as_a_batch_of_one(
    day: Instance, settings: GASettings, start: Ints | None, is_stopped: Callable[[], bool]
) -> _Started:
    """On a CPU, unless the run is large or another device is asked for."""
    import jax  # Only here, so that the NumPy backend runs without it.

    from wsrp_jax.ga.batch import Run, compiled_batches
    from wsrp_jax.ga.fitness import own_terms_of
    from wsrp_jax.ga.pinning import pinned
    from wsrp_jax.ga.problem import problem_of

    check_device()
    is_large = settings.suits_an_accelerator(len(day.slots))
    with jax.default_device(default_device() if is_large else for_small_steps()):
        # Committed to the device, so that all that is done with it stays there.
        problem = jax.device_put(problem_of(day, None, settings.terms), device := default_device())
        run = Run(pinned(settings.algorithm, problem), settings.rates, settings.seed)
        [batch] = compiled_batches(problem, [run], start=start, is_stopped=is_stopped)

    def own_terms(genes: Ints) -> Floats:
        return np.asarray(own_terms_of(problem, genes), float)

    def ending() -> _Ending:
        state = jax.tree.map(lambda rows: np.asarray(rows)[0], batch.states)
        found_at = int(state.best_generation)
        return _Ending(state.best, found_at, state.population, own_terms, device.device_kind)

    made = batch.chunks(settings.last_generation, settings.time_limit, patience=settings.patience)
    return (chunk._replace(values=chunk.values[:, 0]) for chunk in made), ending


def _by_the_reference(day: Instance, settings: GASettings, start: Ints | None) -> _Started:
    from wsrp_jax.reference.algorithm import Run

    terms = {name: (_in_numpy(term), weight) for name, (term, weight) in settings.terms.items()}
    run = Run(day, settings.model_copy(update={"terms": terms}), start)
    last = patiently(settings.last_generation, settings.patience, lambda: run.best_generation)
    made = chunks(run.advance, last, settings.time_limit)
    return made, lambda: _Ending(run.best, run.best_generation, run.chromosomes, run.own_terms)


def _in_numpy(term: Callable[..., Any]) -> Callable[..., Any]:
    """It is shown what it would be in JAX, so that one term serves both backends."""
    return lambda tables, genes: term(tables.as_a_problem, np.array(genes, np.int32))


def _never_started(day: Instance, start: Ints | None) -> _Started:
    """A run of the command that was stopped while compiling: the earlier plan, or one by WSR."""
    from wsrp_jax.reference import Draws, objective, repair

    tables, empty = fixed_point.fixed_point_tables(day), [EMPTY] * len(day.slots)
    genes = np.array(repair.wsr(Draws(0, 0), tables, empty) if start is None else start, np.int32)
    value = objective.fitness(tables, genes.tolist()) * objective.tick(tables)
    made = chunks(lambda _: np.full((1, 2), value), 0, None)
    return made, lambda: _Ending(genes, 0, genes[None], lambda _: np.zeros(0))


def _own_terms(run: _Ending, settings: GASettings, history: Floats) -> dict[str, float]:
    """Those of the best plan. history: [generations, 2]."""
    values = dict(zip(settings.terms, run.own_terms(run.best).tolist(), strict=True))
    fixed_point.check_own_terms(values)
    if np.isnan(history).any():
        warn(
            "terms", "a term was negative, NaN or over a billion for some plans, which ranked last"
        )
    return values


def _progress(chunk: Chunk, settings: GASettings) -> Progress:
    generation, seconds = int(chunk.generations[-1]), float(chunk.seconds[-1])
    by_generations = generation / max(settings.last_generation, 1)
    spent = min(max(by_generations, seconds / (settings.time_limit or np.inf)), 1.0)
    best = float(chunk.values[-1, 0])
    return Progress(seconds=seconds, fraction=spent, objective=best, generation=generation)


def _recorded(settings: GASettings) -> dict[str, Any]:
    given = settings.options
    defaults = GASettings.check(method=given["method"], seed=settings.seed).options
    changed = [name for name in given if given[name] != defaults[name]]
    recorded = {name: given[name] for name in (*_ALWAYS_RECORDED, *changed)}
    if settings.time_limit is None and settings.patience is None:
        recorded["generations"] = settings.last_generation
    if settings.terms:
        recorded["terms"] = {name: weight for name, (_, weight) in settings.terms.items()}
    return recorded | {name: stage_name(recorded[name]) for name in KINDS if name in recorded}


class Tradeoff(NamedTuple):
    cost: float  # f(S) without its preference term
    satisfaction: float
    plan: Plan


def front_of(day: Instance, chromosomes: Ints, own_cost: Callable[[Ints], float]) -> list[Tradeoff]:
    """The feasible ones of chromosomes [M, T] that no other beats on both, the cheapest first.

    own_cost(genes) is what a user's terms add.
    """
    feasible = []
    for genes in np.unique(chromosomes, axis=0):
        found = score(day, plan := Plan.from_genes(day, genes), strict=True)
        cost = (
            found.objective - day.weights.preference * found.terms["preference"] + own_cost(genes)
        )
        if found.feasible and math.isfinite(cost):
            feasible.append(Tradeoff(cost, found.satisfaction, plan))
    return [feasible[i] for i in undominated((each.cost, each.satisfaction) for each in feasible)]


def why_no_front(day: Instance, best: Plan) -> str:
    faults = [
        it.message for it in score(day, best, strict=True).violations if it.term in HARD_TERMS
    ]
    why = "no plan of the last population is feasible"
    return f"{why}; in the best, {listed(faults, 3)}" if faults else why


def undominated(points: Iterable[tuple[float, float]]) -> list[int]:
    """Of (cost, satisfaction) pairs: the indices of those that none beats on both, by cost."""
    kept, most = [], -math.inf
    for _, less, index in sorted((cost, -good, i) for i, (cost, good) in enumerate(points)):
        if -less > most:
            kept.append(index)
            most = -less
    return kept
