"""From a day to a scored plan, by the method asked for."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from wsrp_jax.errors import InputError
from wsrp_jax.ga_common.names import Backend, Batching
from wsrp_jax.ga_common.settings import GASettings
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan, brought_up_to_date, changes_between
from wsrp_jax.preprocessing.tables import check_is_a_day
from wsrp_jax.solving.genetic import solve_genetic
from wsrp_jax.solving.names import AnyMethod
from wsrp_jax.solving.result import Progress, Result
from wsrp_jax.solving.settings import SearchSettings, on_the_clock_of

_REPLANNING = ("without", "keep_before", "change_cost", "move_cost")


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
    move_cost: float | None = None,
    rounds: int | None = None,
) -> Result:
    """Search for the plan of least f(S). None stands for a setting's default.

    The settings are the options of `wsrp solve`, with `from_plan` for `--from`. The method is
    "auto", or "genga" if a setting from `generations` to `batching` is given, or "lns" if `rounds`
    is. Those from `from_plan` to `change_cost`, and `move_cost`, are for planning a day again. A
    genetic algorithm takes `from_plan` alone, and puts it in its first population.

    For a week, `keep_before` is like "wed 11:00", and `without` may have such as "Ann@wed-fri".

    `on_progress` is called about ten times a second, and ends the search by returning True.
    """
    return solve_since(time.perf_counter(), **locals())


def solve_since(
    began: float,
    instance: Instance,
    *,
    method: AnyMethod | None,
    on_progress: Callable[[Progress], bool | None] | None,
    from_plan: Plan | None,
    **options: Any,
) -> Result:
    """`solve`, with the time limit of auto or lns counted from `began`, by `time.perf_counter`."""
    kept = None if from_plan is None else brought_up_to_date(from_plan, instance)
    result = _solve(began, instance, method, on_progress or (lambda _: None), kept, options)
    if from_plan is None or kept is None:
        return result
    # With the starts that the day implies, and with whoever has gone.
    earlier = replace(from_plan, starts=kept.starts)
    return replace(result, changes=changes_between(earlier, result.plan))


def _solve(
    began: float,
    instance: Instance,
    method: AnyMethod | None,
    on_progress: Callable[[Progress], bool | None],
    from_plan: Plan | None,
    options: dict[str, Any],
) -> Result:
    shared = {name: options.pop(name) for name in ("seed", "time_limit")}
    replanning = {name: options.pop(name) for name in _REPLANNING}
    budget = {"rounds": options.pop("rounds")}
    method = method or ("genga" if _given(options) else "lns" if _given(budget) else "auto")
    if method != "lns":
        _refuse(budget, method, "lns")
    if method in ("auto", "lns"):
        _refuse(options, method, "genga or ssga")
        replanning["keep_before"] = on_the_clock_of(instance, replanning["keep_before"])
        settings = SearchSettings.check(method=method, **shared, **replanning, **budget)
        settings = settings.for_instance(instance)
        # Imported here, since the other methods start sooner without them.
        from wsrp_jax.exact.relaxation import is_exact

        if instance.is_week:
            from wsrp_jax.solving.multi_day import solve_week

            return solve_week(instance, settings, from_plan, on_progress, began)
        if method == "lns" or not is_exact(instance):
            from wsrp_jax.solving.lns import solve_lns

            return solve_lns(instance, settings, from_plan, on_progress, began)
        from wsrp_jax.solving.exact import solve_exact

        return solve_exact(instance, settings, from_plan, on_progress, began)
    check_is_a_day(instance)
    genetic = GASettings.check(method=method, **shared, **options)
    _refuse(replanning, method, "auto")
    return solve_genetic(instance, genetic, from_plan, on_progress)


def _refuse(settings: dict[str, Any], method: str, others: str) -> None:
    if given := _given(settings):
        raise InputError(f"{given[0]} is not a setting of {method}; choose {others}, or remove it")


def _given(settings: dict[str, Any]) -> list[str]:
    return [name for name, value in settings.items() if value is not None]
