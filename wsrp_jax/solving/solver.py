"""From a day to a scored plan, by the method asked for."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from wsrp_jax.errors import quote
from wsrp_jax.ga_common.algorithm import GASettings
from wsrp_jax.ga_common.stages import AnyMethod
from wsrp_jax.lns.steering import Params
from wsrp_jax.model.carry_over import as_made_for, carried_over, standing_after
from wsrp_jax.model.horizon import Horizon, in_elapsed_minutes, on_the_clock
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Change, Plan, brought_up_to_date, changes_between, check_is_a_plan
from wsrp_jax.model.validation import warn
from wsrp_jax.solving.genetic import solve_genetic
from wsrp_jax.solving.monitor import Monitor
from wsrp_jax.solving.result import OnProgress, Progress, Result
from wsrp_jax.solving.settings import AutoSettings, Settings, settings_for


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
    move_cost: float | None = None,
    rounds: int | None = None,
    patience: int | None = None,
    params: Params | None = None,
    ruin: Callable[..., Any] | None = None,
    order: Callable[..., Any] | None = None,
    accept: Callable[..., Any] | None = None,
    **genetic: Any,
) -> Result:
    """Search for the plan of least f(S). None stands for a setting's default.

    The settings are the options of `wsrp solve`, with `from_plan` for `--from`. The method is
    "auto", or "lns" if `rounds` is given, or "genga" if any `genetic` setting is. Those from
    `from_plan` to `move_cost` are for planning a day again. For a week, `keep_before` is like
    "wed 11:00", and `without` may have such as "Ann@wed-fri". A `from_plan` of other dates is
    matched by weekday.

    The `genetic` settings are the fields of `ga.GeneticAlgorithm`, with () or "none" for no
    operator; `crossover_rate`, `mutation_rate` and `repair_rate`; the budgets `generations` and
    `evaluations`; `backend`, which is "jax" or "numpy"; and `terms`, as in `ga.make_problem`. A
    genetic algorithm puts any `from_plan` in its first population.

    `params`, `ruin`, `order` and `accept` are as in `lns.step`. For "lns", `terms` are as in
    `lns.make_problem`. On a day beyond the paper's model, "memetic" takes what "lns" does, with
    `generations` and `population` in place of `rounds`.

    `patience` stops a run after so many generations, or rounds, with no better plan. The time
    limit starts after compiling. `on_progress` is called about ten times a second, and
    ends the search by returning True.
    """
    settings = settings_for(
        instance, method, seed=seed, time_limit=time_limit, rounds=rounds, without=without,
        keep_before=keep_before, change_cost=change_cost, move_cost=move_cost, patience=patience,
        params=params, ruin=ruin, order=order, accept=accept, **genetic,
    )  # fmt: skip
    if from_plan is not None:
        check_is_a_plan(from_plan)
    return solve_with(instance, settings, from_plan, on_progress or (lambda _: None))


def solve_with(
    instance: Instance,
    settings: Settings,
    earlier: Plan | None,
    tell: OnProgress,
    is_stopped: Callable[[], bool] = lambda: False,
) -> Result:
    """is_stopped: asked while a genetic algorithm compiles, when it has no progress to tell of."""
    carried = earlier and carried_over(earlier, instance)
    earlier = carried or earlier
    matched = sum(visit.id in earlier.assignments for visit in instance.visits) if earlier else 0
    if is_foreign := bool(earlier and (carried or earlier.assignments) and not matched):
        warn("", f"no visit of the earlier plan matches one of {quote(instance.name)}")
        earlier = Plan(instance.name, {})
    kept = earlier and brought_up_to_date(earlier, instance)
    if isinstance(settings, GASettings):
        result = solve_genetic(instance, settings, kept, tell, is_stopped)
    else:
        result = _search(instance, settings, kept, tell)
    result = replace(result, plan=as_made_for(result.plan, instance))
    if earlier is None or kept is None:
        return result
    standing = standing_after(kept, result.plan, instance)
    result = replace(result, plan=replace(result.plan, standing=standing))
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


def _search(
    instance: Instance, settings: AutoSettings, kept: Plan | None, tell: OnProgress
) -> Result:
    """By auto or lns, which work on the instance's horizon."""
    horizon = Horizon.of(instance)
    if kept is not None:
        kept = in_elapsed_minutes(instance, kept)[1]
        without = tuple(dict.fromkeys((*settings.without, *kept.absent)))
        settings = settings.model_copy(update={"without": without})
    result = Monitor(horizon, settings, kept, tell).solve()
    return replace(result, instance=instance, plan=on_the_clock(instance, result.plan))
