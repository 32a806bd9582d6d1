"""Synthetic days and weeks of home care, each with a feasible plan."""

from wsrp_jax.errors import InputError
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.limits import MAX_SLOTS, MAX_WEEK_VISITS
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.validation import validate
from wsrp_jax.synthetic.day import DayGenerator, Sizes, add_time_rules
from wsrp_jax.synthetic.week import WeekGenerator


def generate(
    *,
    visits: int,
    workers: int,
    areas: int = 4,
    seed: int = 0,
    name: str | None = None,
    windows: bool = False,
    links: bool = False,
    breaks: bool = False,
    week: bool = False,
) -> tuple[Instance, Plan]:
    """A synthetic day of exactly these sizes, and a feasible plan for it.

    `windows` lets most visits move, and gives the workers shifts. `links` ties some of a customer's
    calls to the one before. `breaks` gives a break to those who work for over six hours.

    `week` spreads the visits over seven dates, with days off, tight contracts and 11 hours' rest.
    """
    given = {"visits": visits, "workers": workers, "areas": areas, "seed": seed}
    sizes = validate(Sizes, given, "")
    if sizes.visits > (most := MAX_WEEK_VISITS if week else MAX_SLOTS):
        raise InputError(f"visits is {visits}; write a number of at most {most}")
    if sizes.areas > sizes.workers:
        raise InputError(f"areas is {areas}; each needs a worker, so give at most {workers}")
    generator = WeekGenerator(sizes) if week else DayGenerator(sizes)
    while generator.visits_left:
        generator.add_customer()
    name = name or f"synthetic{'-week' * week}-{visits}-{workers}-{areas}-seed{seed}"
    if isinstance(generator, WeekGenerator):
        return generator.finished(name, windows=windows, links=links, breaks=breaks)
    day, plan = Instance.from_dict(generator.to_dict(name)), Plan(name, generator.teams)
    if windows or links or breaks:
        return add_time_rules(day, plan, sizes.seed, windows=windows, links=links, breaks=breaks)
    return day, plan
