"""From a day to a scored plan, by the method asked for."""

import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from wsrp_jax.errors import NoSearchWarning, quote
from wsrp_jax.explain.headline import was_never_ready
from wsrp_jax.ga_common.names import Backend, Batching
from wsrp_jax.ga_common.settings import GASettings
from wsrp_jax.ga_common.stages import Stage, Stages
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Change, Plan, brought_up_to_date, changes_between
from wsrp_jax.model.real_time import in_real_time, on_the_clock
from wsrp_jax.model.validation import warn
from wsrp_jax.preprocessing.carry_over import carried_over, with_occurrences
from wsrp_jax.solving.genetic import solve_genetic
from wsrp_jax.solving.monitor import Monitor
from wsrp_jax.solving.names import AnyMethod
from wsrp_jax.solving.result import OnProgress, Progress, Result
from wsrp_jax.solving.settings import Settings, settings_for

_NO_SEARCH = (
    "time_limit ended before the search was ready, so this is only a first plan. The limit counts "
    "compiling, which is needed once: call solve(day, rounds=1) first, or allow more time"
)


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
    crossover: Stages | None = None,
    mutation: Stages | None = None,
    crossover_rate: float | None = None,
    mutation_rate: float | None = None,
    population: int | None = None,
    backend: Backend | None = None,
    batching: Batching | None = None,
    move_cost: float | None = None,
    rounds: int | None = None,
    evaluations: int | None = None,
    initial: Stage | None = None,
    first_repairs: Stages | None = None,
    repairs: Stages | None = None,
    repair_rate: float | None = None,
    selection: Stage | None = None,
    survival: Stage | None = None,
    adapt: Any = None,
    terms: Mapping[str, tuple[Callable[..., Any], float]] | None = None,
) -> Result:
    """Search for the plan of least f(S). None stands for a setting's default.

    The settings are the options of `wsrp solve`, with `from_plan` for `--from`. The method is
    "auto", or "genga" if a setting from `generations` to `batching` or from `evaluations` on is
    given, or "lns" if `rounds` is. Those from `from_plan` to `change_cost`, and `move_cost`, are
    for planning a day again. A genetic algorithm takes `from_plan` alone, and puts it in its first
    population. Its stages are as in `ga.GeneticAlgorithm`, but since None is the default here,
    () or "none" is no operator. `terms` is as in `ga.make_problem`.

    For a week, `keep_before` is like "wed 11:00", and `without` may have such as "Ann@wed-fri". A
    `from_plan` of other dates is matched by weekday.

    `on_progress` is called about ten times a second, and ends the search by returning True.
    """
    began = time.perf_counter()
    settings = settings_for(
        instance, method, seed=seed, time_limit=time_limit, rounds=rounds,
        without=without, keep_before=keep_before, change_cost=change_cost, move_cost=move_cost,
        generations=generations, population=population, backend=backend, batching=batching,
        crossover=crossover, crossover_rate=crossover_rate,
        mutation=mutation, mutation_rate=mutation_rate,
        initial=initial, first_repairs=first_repairs, repairs=repairs, repair_rate=repair_rate,
        selection=selection, survival=survival, adapt=adapt, terms=terms, evaluations=evaluations,
    )  # fmt: skip
    result = solve_since(instance, settings, from_plan, on_progress or (lambda _: None), began)
    if was_never_ready(result.run) and result.run["stopped_by"] == "time_limit":
        warnings.warn(_NO_SEARCH, NoSearchWarning, stacklevel=2)
    return result


def solve_since(
    instance: Instance,
    settings: Settings,
    earlier: Plan | None,
    tell: OnProgress,
    began: float,
    is_stopped: Callable[[], bool] = lambda: False,
) -> Result:
    """The time limit of auto or lns counts from `began`, a reading of `time.perf_counter`."""
    carried = earlier and carried_over(earlier, instance)
    earlier = carried or earlier
    matched = sum(visit.id in earlier.assignments for visit in instance.visits) if earlier else 0
    if is_foreign := bool(earlier and (carried or earlier.assignments) and not matched):
        warn("", f"no visit of the earlier plan matches one of {quote(instance.name)}")
        earlier = Plan(instance.name, {})
    kept = earlier and brought_up_to_date(earlier, instance)
    real, kept_in_real_time = instance.in_real_time, kept and in_real_time(instance, kept)[1]
    if isinstance(settings, GASettings):
        result = solve_genetic(real, settings, kept_in_real_time, tell, is_stopped)
    else:
        without = tuple(dict.fromkeys((*settings.without, *(kept.absent if kept else ()))))
        settings = settings.model_copy(update={"without": without})
        result = _search(Monitor(real, settings, kept_in_real_time, tell, began))
    if real is not instance:
        result = _on_the_clock(instance, result)
    result = replace(result, plan=with_occurrences(result.plan, instance))
    if earlier is None or kept is None:
        return result
    if carried or is_foreign:
        held = [name for name in kept.assignments if kept.team(name)]
        same = sum(set(kept.team(name)) == set(result.plan.team(name)) for name in held)
        result = replace(
            result, run={**result.run, "carried_over": {"matched": matched, "same_workers": same}}
        )
    # With the starts that the day implies, and with whoever has gone.
    changes = changes_between(replace(earlier, starts=kept.starts), result.plan)
    if carried:  # On a new date, a call that nobody makes is news, even if nobody made it before.
        needed = (visit.id for visit in instance.visits if visit.skip_cost is None)
        unmade = (name for name in needed if not (earlier.team(name) or result.plan.team(name)))
        changes += tuple(Change(name, [], []) for name in unmade)
    return replace(result, changes=None if is_foreign else changes)


def _on_the_clock(instance: Instance, result: Result) -> Result:
    front = result.front
    if front is not None:
        front = front.assign(plan=front["plan"].map(partial(on_the_clock, instance)))
    plan = on_the_clock(instance, result.plan)
    return replace(result, instance=instance.standing_for(result.instance), plan=plan, front=front)


def _search(monitor: Monitor) -> Result:
    # Each driver is imported when it is needed, since the others start sooner without it.
    from wsrp_jax.exact.relaxation import is_exact

    if monitor.instance.is_week:
        from wsrp_jax.solving.multi_day import solve_week as driver
    elif monitor.settings.method == "auto" and is_exact(monitor.instance):
        from wsrp_jax.solving.exact import solve_exact as driver
    else:
        from wsrp_jax.solving.lns import solve_lns as driver
    try:
        return driver(monitor)
    finally:
        monitor.group.is_over.set()
