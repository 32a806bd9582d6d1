"""From a day to a scored plan."""

import time
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.result import Progress, Result
from wsrp_jax.model.scoring import score
from wsrp_jax.model.settings import Settings, operator_name
from wsrp_jax.names import Backend, Batching, Method
from wsrp_jax.pacing import Burst, Log, bursts
from wsrp_jax.versions import versions

_MOST_HISTORY_ROWS = 2**17


class _Run(Protocol):
    def advance(self, count: int) -> NDArray[np.float64]: ...
    @property
    def best(self) -> NDArray[np.int32]: ...
    @property
    def best_generation(self) -> int: ...
    @property
    def device(self) -> str: ...


def solve(
    instance: Instance,
    *,
    method: Method | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    generations: int | None = None,
    crossover: str | Callable[..., Any] | None = None,
    mutation: str | Callable[..., Any] | None = None,
    crossover_rate: float | None = None,
    mutation_rate: float | None = None,
    population: int | None = None,
    backend: Backend | None = None,
    batching: Batching | None = None,
    on_progress: Callable[[Progress], bool | None] | None = None,
) -> Result:
    """Search for the plan of least f(S). None stands for a setting's default.

    The search ends after `generations` or after `time_limit` seconds, whichever comes first.
    `on_progress` is called about ten times a second, and ends the search by returning True.
    """
    began = time.perf_counter()
    settings = Settings.check(
        method=method,
        seed=seed,
        time_limit=time_limit,
        generations=generations,
        crossover=crossover,
        mutation=mutation,
        crossover_rate=crossover_rate,
        mutation_rate=mutation_rate,
        population=population,
        backend=backend,
        batching=batching,
    )
    run, log = _start(instance, settings), Log(_MOST_HISTORY_ROWS)
    was_stopped = False
    for burst in bursts(run.advance, settings.last_generation, settings.time_limit):
        log.add(burst)
        if was_stopped := bool(on_progress and on_progress(_progress(burst, settings))):
            break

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


def _start(instance: Instance, settings: Settings) -> _Run:
    # Imported here so that the NumPy backend runs without loading JAX.
    if settings.backend == "numpy":
        from wsrp_jax.reference import algorithm

        return algorithm.Run(instance, settings)
    from wsrp_jax.ga import run

    return run.Run(instance, settings)


def _progress(burst: Burst, settings: Settings) -> Progress:
    generation, seconds = int(burst.generations[-1]), float(burst.seconds[-1])
    spent = max(
        generation / max(settings.last_generation, 1), seconds / (settings.time_limit or np.inf)
    )
    return Progress(
        seconds=seconds,
        fraction=min(spent, 1.0),
        objective=float(burst.values[-1, 0]),
        generation=generation,
    )


def _recorded(settings: Settings) -> dict[str, Any]:
    recorded = {name: value for name, value in settings if name not in ("method", "seed")}
    if settings.time_limit is None:
        recorded["generations"] = settings.last_generation
    return recorded | {kind: operator_name(recorded[kind]) for kind in ("crossover", "mutation")}
