"""From a day to a scored plan, by the method asked for."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from wsrp_jax.auto_solver import solve_auto
from wsrp_jax.errors import InputError
from wsrp_jax.genetic_solver import solve_genetic
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.settings import AutoSettings, Settings
from wsrp_jax.model.validation import validate
from wsrp_jax.names import AnyMethod, Backend, Batching
from wsrp_jax.result import Progress, Result


def solve(
    instance: Instance,
    *,
    method: AnyMethod | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    on_progress: Callable[[Progress], bool | None] | None = None,
    from_plan: Plan | None = None,
    without: Sequence[str] | None = None,
    keep_before: str | float | None = None,
    change_cost: float | None = None,
    generations: int | None = None,
    crossover: str | Callable[..., Any] | None = None,
    mutation: str | Callable[..., Any] | None = None,
    crossover_rate: float | None = None,
    mutation_rate: float | None = None,
    population: int | None = None,
    backend: Backend | None = None,
    batching: Batching | None = None,
    _began: float | None = None,  # for the command, whose own start counts against auto's limit
) -> Result:
    """Search for the plan of least f(S). None stands for a setting's default.

    The method is "auto", or "genga" if a setting from `generations` on is given. The settings
    from `from_plan` to `change_cost` are for planning a day again, which only "auto" does.
    `on_progress` is called about ten times a second, and ends the search by returning True.
    """
    shared = {"seed": seed, "time_limit": time_limit}
    replanning = {"without": without, "keep_before": keep_before, "change_cost": change_cost}
    genetic = {
        "generations": generations,
        "crossover": crossover,
        "mutation": mutation,
        "crossover_rate": crossover_rate,
        "mutation_rate": mutation_rate,
        "population": population,
        "backend": backend,
        "batching": batching,
    }
    method = method or ("genga" if _given(genetic) else "auto")
    on_progress = on_progress or (lambda _: None)
    if method == "auto":
        if given := _given(genetic):
            raise InputError(
                f"{given[0]} is not a setting of auto; choose genga or ssga, or remove it"
            )
        return solve_auto(
            instance,
            validate(AutoSettings, shared | replanning, ""),
            from_plan,
            on_progress,
            _began or time.perf_counter(),
        )
    settings = Settings.check(method=method, **shared, **genetic)
    if given := _given({"from_plan": from_plan, **replanning}):
        raise InputError(f"{given[0]} is not a setting of {method}; choose auto, or remove it")
    return solve_genetic(instance, settings, on_progress)


def _given(settings: dict[str, Any]) -> list[str]:
    return [name for name, value in settings.items() if value is not None]
