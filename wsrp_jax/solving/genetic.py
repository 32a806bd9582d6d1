"""From a day to a genetic algorithm's best plan, on either backend."""

import time
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from wsrp_jax.evaluation.scoring import score
from wsrp_jax.ga_common.operators import operator_name
from wsrp_jax.ga_common.settings import GASettings
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.validation import warn
from wsrp_jax.solving.chunking import Chunk, Log, chunks
from wsrp_jax.solving.result import OnProgress, Progress, Result
from wsrp_jax.version import versions

_MOST_HISTORY_ROWS = 2**17


class _Run(Protocol):
    def advance(self, count: int) -> NDArray[np.float64]: ...
    @property
    def best(self) -> NDArray[np.int32]: ...
    @property
    def best_generation(self) -> int: ...
    @property
    def device(self) -> str: ...


def solve_genetic(
    instance: Instance, settings: GASettings, previous: Plan | None, on_progress: OnProgress
) -> Result:
    began = time.perf_counter()
    warn_of_what_is_ignored(instance)
    run, log = _start(instance, settings, previous), Log(_MOST_HISTORY_ROWS)
    was_stopped = False
    for chunk in chunks(run.advance, settings.last_generation, settings.time_limit):
        log.add(chunk)
        if was_stopped := bool(on_progress(_progress(chunk, settings))):
            break

    import pandas as pd  # Slow to load, so the search does not wait for it.

    numbers, seconds, values = log.whole()
    plan = Plan.from_genes(instance, run.best)
    budget = "generations" if numbers[-1] == settings.last_generation else "time_limit"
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
        },
        history=pd.DataFrame(
            {"generation": numbers, "seconds": seconds, "best": values[:, 0], "mean": values[:, 1]}
        ),
    )


def warn_of_what_is_ignored(day: Instance) -> None:
    if ignored := [name for name in day.extensions if name != "extra_minutes"]:
        warn(
            day.name,
            f"the genetic algorithms ignore {', '.join(ignored)}, and put each visit at "
            "its earliest start; the plan is still scored by every rule",
        )


def _start(instance: Instance, settings: GASettings, previous: Plan | None) -> _Run:
    genes = None if previous is None else previous.to_genes(instance)
    # Imported here so that the NumPy backend runs without loading JAX.
    if settings.backend == "numpy":
        from wsrp_jax.reference import algorithm

        return algorithm.Run(instance, settings, genes)
    from wsrp_jax.ga import run

    return run.Run(instance, settings, genes)


def _progress(chunk: Chunk, settings: GASettings) -> Progress:
    generation, seconds = int(chunk.generations[-1]), float(chunk.seconds[-1])
    by_generations = generation / max(settings.last_generation, 1)
    spent = min(max(by_generations, seconds / (settings.time_limit or np.inf)), 1.0)
    best = float(chunk.values[-1, 0])
    return Progress(seconds=seconds, fraction=spent, objective=best, generation=generation)


def _recorded(settings: GASettings) -> dict[str, Any]:
    recorded = {name: value for name, value in settings if name not in ("method", "seed")}
    if settings.time_limit is None:
        recorded["generations"] = settings.last_generation
    return recorded | {kind: operator_name(recorded[kind]) for kind in ("crossover", "mutation")}
