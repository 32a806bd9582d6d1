"""From a day to a genetic algorithm's best plan, on either backend."""

import time
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from wsrp_jax.evaluation.scoring import score
from wsrp_jax.ga_common import fixed_point
from wsrp_jax.ga_common.papers_model import check_is_in_the_papers_model
from wsrp_jax.ga_common.settings import GASettings
from wsrp_jax.ga_common.stages import KINDS, stage_name
from wsrp_jax.model.arrays import Floats, Ints
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import EMPTY, Plan
from wsrp_jax.model.validation import warn
from wsrp_jax.runtime.threads import SearchOverError
from wsrp_jax.solving.chunking import Chunk, Log, chunks
from wsrp_jax.solving.front import Tradeoff, front_of
from wsrp_jax.solving.result import OnProgress, Progress, Result
from wsrp_jax.version import versions

_MOST_HISTORY_ROWS = 2**17
# A result records these settings, and any other that is not at its default.
_ALWAYS_RECORDED = (
    *("crossover", "mutation", "crossover_rate", "mutation_rate", "population"),
    *("generations", "time_limit", "backend", "batching"),
)


class _Run(Protocol):
    def advance(self, count: int) -> NDArray[np.float64]: ...
    def own_terms(self, genes: Ints) -> Floats: ...
    @property
    def chromosomes(self) -> Ints: ...
    @property
    def best(self) -> NDArray[np.int32]: ...
    @property
    def best_generation(self) -> int: ...
    @property
    def device(self) -> str: ...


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
    if settings.adapt == "pursuit" and max(len(settings.crossover), len(settings.mutation)) < 2:
        warn("adapt", "pursuit chooses among operators; give several crossovers or mutations")
    log, was_stopped = Log(_MOST_HISTORY_ROWS), False
    try:
        run = _start(instance, settings, previous, is_stopped)
    except SearchOverError:
        run = _NeverStarted(instance, previous)
    for chunk in chunks(run.advance, settings.last_generation, settings.time_limit):
        log.add(chunk)
        if was_stopped := bool(on_progress(_progress(chunk, settings))) or is_stopped():
            break

    import pandas as pd  # Slow to load, so the search does not wait for it.

    numbers, seconds, values = log.whole()
    plan = Plan.from_genes(instance, run.best)
    own = {"own_terms": _own_terms(run, settings, values)} if settings.terms else {}
    front = None
    if settings.survival == "nsga2":
        weights = [weight for _, weight in settings.terms.values()]
        plans = front_of(
            instance, run.chromosomes, lambda genes: float(run.own_terms(genes) @ weights)
        )
        front = pd.DataFrame(plans, columns=list(Tradeoff._fields))
    budget = "time_limit"
    if numbers[-1] == settings.last_generation:
        is_counted = settings.evaluations is not None and numbers[-1] != settings.generations
        budget = "evaluations" if is_counted else "generations"
    return Result(
        instance=instance,
        plan=plan,
        score=score(instance, plan),
        lower_bound=None,
        run={
            "method": settings.method,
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


def _start(
    instance: Instance, settings: GASettings, previous: Plan | None, is_stopped: Callable[[], bool]
) -> _Run:
    genes = None if previous is None else previous.to_genes(instance)
    # Imported here so that the NumPy backend runs without loading JAX.
    if settings.backend == "numpy":
        from wsrp_jax.reference import algorithm

        return algorithm.Run(instance, settings, genes)
    from wsrp_jax.ga import run

    return run.Run(instance, settings, genes, is_stopped)


class _NeverStarted:
    """A run of the command that was stopped while compiling: the earlier plan, or one by WSR."""

    best_generation, device = 0, "cpu"

    def __init__(self, instance: Instance, previous: Plan | None) -> None:
        from wsrp_jax.reference import Draws, objective, repair

        day, empty = fixed_point.fixed_point_tables(instance), [EMPTY] * len(instance.slots)
        genes = (
            previous.to_genes(instance).tolist()
            if previous
            else repair.wsr(Draws(0, 0), day, empty)
        )
        self.best = np.array(genes, np.int32)
        self.chromosomes = self.best[None]
        self._objective = objective.fitness(day, genes) * objective.tick(day)

    def advance(self, count: int) -> NDArray[np.float64]:
        return np.full((count + 1, 2), self._objective)

    def own_terms(self, genes: Ints) -> Floats:
        return np.zeros(0)


def _own_terms(run: _Run, settings: GASettings, history: Floats) -> dict[str, float]:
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
    defaults = dict(GASettings(method=settings.method, seed=settings.seed))
    changed = [name for name, value in settings if value != defaults[name]]
    recorded = {name: getattr(settings, name) for name in (*_ALWAYS_RECORDED, *changed)}
    if settings.time_limit is None:
        recorded["generations"] = settings.last_generation
    if settings.terms:
        recorded["terms"] = {name: weight for name, (_, weight) in settings.terms.items()}
    return recorded | {name: stage_name(recorded[name]) for name in KINDS if name in recorded}
