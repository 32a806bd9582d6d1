"""Plans by the clock, as people have them, and in real minutes, as solvers and checks need them.

The two differ only on a date when the clocks change, and on the night before it.
"""

from dataclasses import replace
from numbers import Real

from wsrp_jax.model.clock import Clock
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan, break_keys


def in_real_time(instance: Instance, plan: Plan) -> tuple[Instance, Plan]:
    """Both with their times in real minutes. See `Instance.in_real_time`."""
    if instance.in_real_time is instance:
        return instance, plan
    times = {
        key: {
            name: clocks[name].real(
                float(at), is_after_change=name in plan.after_clock_change.get(key, ())
            )
            if name in clocks and isinstance(at, Real)  # Others are refused with the plan.
            else at
            for name, at in getattr(plan, key).items()
        }
        for key, clocks in _clocks(instance).items()
    }
    real = replace(plan, starts=times["starts"], breaks=times["breaks"], after_clock_change={})
    return instance.in_real_time, real


def on_the_clock(instance: Instance, plan: Plan) -> Plan:
    """The reverse: from a plan for `instance.in_real_time`, one for the instance."""
    if instance.in_real_time is instance:
        return plan
    times, repeats = {}, {}
    for key, clocks in _clocks(instance).items():
        real = getattr(plan, key)
        times[key] = {name: round(clocks[name].shown(at), 9) for name, at in real.items()}
        if names := tuple(name for name, at in real.items() if clocks[name].is_repeat(at)):
            repeats[key] = names
    return replace(plan, starts=times["starts"], breaks=times["breaks"], after_clock_change=repeats)


def _clocks(instance: Instance) -> dict[str, dict[str, Clock]]:
    """Of each start and break that a plan may have."""
    dates = list(instance.dates) * len(instance.workers)  # in the order of the keys
    return {
        "starts": {visit.id: instance.clock_on(visit.date) for visit in instance.visits},
        "breaks": dict(zip(break_keys(instance), map(instance.clock_on, dates), strict=True)),
    }
