"""An instance as the solvers and the checker take it, and the plans that go with that.

An `Instance` and its plans have times by the clock. A `Horizon` and its plans have the minutes that
have elapsed since their date's midnight. The two differ only when the clocks change.
"""

import datetime as dt
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from itertools import accumulate
from numbers import Real
from typing import Self, TypeVar

from wsrp_jax.model.arrays import Ints
from wsrp_jax.model.clock import MINUTES_A_DAY, Clock
from wsrp_jax.model.instance import Instance, check_is_an_instance
from wsrp_jax.model.plan import Plan, break_keys, check_is_a_plan
from wsrp_jax.model.records import Visit, Worker

Timed = TypeVar("Timed", Visit, Worker)

_THE_SAME_IN_BOTH = ("geography", "extensions", "terms")


class Horizon(Instance):
    """A day or a week in elapsed minutes. Each of a week's `days` is a horizon too."""

    @staticmethod
    def of(instance: Instance) -> "Horizon":
        """It is made once for each instance."""
        if isinstance(instance, Horizon):
            return instance
        check_is_an_instance(instance)
        if "_horizon" not in vars(instance):
            vars(instance)["_horizon"] = _compiled(instance)
        return vars(instance)["_horizon"]

    @cached_property
    def days(self) -> dict[dt.date, Self]:
        """Each date of a week that has visits, without the contracts, which span the dates."""
        days, has_visits = {}, {visit.date for visit in self.visits}
        for date in filter(has_visits.__contains__, self.dates):
            day = self._day(date, {"min_week_minutes": 0.0, "max_week_minutes": None})
            days[date] = day.sharing(self, "extensions", "terms")
        return days

    @property
    def each_day(self) -> tuple[Self, ...]:
        """A week's `days`, or the day itself."""
        return tuple(self.days.values()) if self.is_week else (self,)

    def midnight_of(self, date: dt.date | None) -> float:
        """In minutes from the start of the first date."""
        return 0 if date is None else self._midnights[date]

    @cached_property
    def _midnights(self) -> dict[dt.date, float]:
        lengths = (self.clock_on(date).real(MINUTES_A_DAY) for date in self.dates)
        return dict(zip(self.dates, accumulate(lengths, initial=0), strict=False))

    @cached_property
    def series(self) -> dict[str, str]:
        """By visit id, the name of each series that a week has several visits of."""
        return _series(self)

    @property
    def start_step(self) -> int:
        """In minutes, or 0 for none. A table's starts are whole minutes unless it says."""
        step = self.rules.start_step
        return int(self.provenance.is_from_tables) if step is None else step

    def at_starts(self, starts: Mapping[str, float]) -> Self:
        """The day as a plan has it, with these visits moved. It is for reading, not for saving."""
        visits = tuple(v.starting_at(starts[v.id]) if v.id in starts else v for v in self.visits)
        moved = self.model_copy(update={"visits": visits})
        return moved.sharing(self, *_THE_SAME_IN_BOTH, "worker_index", "location_index", "series")

    def _workers_on(self, date: dt.date) -> list[Worker]:
        """A week's hours are by the clock until they have a date."""
        workers = super()._workers_on(date)
        if not self.has_a_clock_change:
            return workers
        return [_elapsed(worker, self.clock_on(date)) for worker in workers]


def in_elapsed_minutes(instance: Instance, plan: Plan) -> tuple[Horizon, Plan]:
    """The instance's horizon, and the plan as one for that."""
    check_is_an_instance(instance)
    check_is_a_plan(plan)
    if isinstance(instance, Horizon) or not instance.has_a_clock_change:
        return Horizon.of(instance), plan
    times = {key: dict(getattr(plan, key)) for key in ("starts", "breaks")}
    for key, clocks in _clocks(instance).items():
        later = plan.after_clock_change.get(key, ())
        for name, at in times[key].items():
            if name in clocks and isinstance(at, Real):  # Others are refused with the plan.
                times[key][name] = clocks[name].real(float(at), is_after_change=name in later)
    elapsed = replace(plan, starts=times["starts"], breaks=times["breaks"], after_clock_change={})
    return Horizon.of(instance), elapsed


def on_the_clock(instance: Instance, plan: Plan) -> Plan:
    """The reverse: from a plan for the instance's horizon, one for the instance."""
    if isinstance(instance, Horizon) or not instance.has_a_clock_change:
        return plan
    times, repeats = {}, {}
    for key, clocks in _clocks(instance).items():
        elapsed = getattr(plan, key)
        times[key] = {name: round(clocks[name].shown(at), 9) for name, at in elapsed.items()}
        if names := tuple(name for name, at in elapsed.items() if clocks[name].is_repeat(at)):
            repeats[key] = names
    return replace(plan, starts=times["starts"], breaks=times["breaks"], after_clock_change=repeats)


def as_planned(instance: Horizon, plan: Plan) -> tuple[Horizon, Ints]:
    """The day with its visits at the plan's starts, and the plan's genes [T] on that day."""
    genes = plan.to_genes(instance)
    if not (instance.extensions and plan.starts):
        return instance, genes
    planned = instance.at_starts(plan.starts)
    return planned, plan.to_genes(planned)


def _compiled(instance: Instance) -> Horizon:
    horizon = _recast(instance)
    if not instance.has_a_clock_change:
        return horizon.sharing(instance, *_THE_SAME_IN_BOTH)
    visits = tuple(_elapsed(visit, instance.clock_on(visit.date)) for visit in instance.visits)
    workers = instance.workers
    if not instance.is_week:
        workers = tuple(_elapsed(worker, instance.clock_on(None)) for worker in workers)
    horizon = horizon.model_copy(update={"visits": visits, "workers": workers})
    vars(horizon)["series"] = _series(instance)  # A series keeps its time by the clock.
    return horizon.sharing(instance, *_THE_SAME_IN_BOTH)


def _recast(instance: Instance) -> Horizon:
    """The same fields, unchecked."""
    recast = Horizon.model_construct(
        instance.model_fields_set,
        **{name: getattr(instance, name) for name in Instance.model_fields},
    )
    return recast.sharing(instance, "provenance")


def _series(instance: Instance) -> dict[str, str]:
    names = {visit.id: visit.series_name for visit in instance.visits if instance.is_week}
    counts = Counter(names.values())
    return {visit: name for visit, name in names.items() if counts[name] > 1}


def _elapsed(record: Timed, clock: Clock) -> Timed:
    is_second = isinstance(record, Visit) and record.after_clock_change
    elapsed = record.retimed(partial(clock.real, is_after_change=is_second))
    vars(elapsed)["clock"] = clock
    return elapsed


def _clocks(instance: Instance) -> dict[str, dict[str, Clock]]:
    """Of each start and break that a plan may have."""
    dates = list(instance.dates) * len(instance.workers)  # in the order of the keys
    return {
        "starts": {visit.id: instance.clock_on(visit.date) for visit in instance.visits},
        "breaks": dict(zip(break_keys(instance), map(instance.clock_on, dates), strict=True)),
    }
