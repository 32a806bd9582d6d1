"""Who makes which visit."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from wsrp_jax.errors import InputError, InputTypeError, listed, quote
from wsrp_jax.model.clock import SLACK
from wsrp_jax.model.dates import dated
from wsrp_jax.model.expansion.presets import Preset
from wsrp_jax.model.fields import Date, Name, Names, Text, Time
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.limits import MAX_MINUTES
from wsrp_jax.model.validation import Record, check_header, check_keys, refusal, validate, warn

FORMAT, NEWEST_VERSION = "wsrp-plan", 4
EMPTY = -1

_TIMES = ("starts", "breaks")

# Written for people and other programs. Reading a plan recomputes them.
_REPORTED = (
    *("objective", "terms", "feasible", "satisfaction", "violations", "headline"),
    *("money", "details", "occurrences", "lower_bound", "vacancies", "changes", "run"),
)


class Standing(Record):
    """Who makes a visit in the usual rota, and when, on a date on which cover has changed that."""

    workers: Names
    start: Time | None = None  # by the clock


class _PlanFields(Record):
    instance: Name | None = None
    assignments: dict[Name, tuple[Name | None, ...] | None]
    starts: dict[Name, Time | None] | None = None
    breaks: dict[Name, Time | None] | None = None
    after_clock_change: dict[Literal["starts", "breaks"], Names] = Field(default_factory=dict)
    absent: Names = ()
    preset: Preset | None = None
    standing: dict[Name, Standing] = Field(default_factory=dict)


class Occurrence(Record):
    """What tells which visit of another week is the same call."""

    date: Date
    series: Text | None = None
    customer: Text | None = None
    start: Time | None = None  # by the clock


class _Occurrences(Record):
    occurrences: dict[Name, Occurrence] = Field(default_factory=dict)


@dataclass(frozen=True)
class Plan:
    """The team of each visit. A missing visit, a short list or a None is an empty slot.

    On an extended day it also has starts and breaks, in minutes from midnight by the clock. A visit
    that can move needs a start if it has a worker. `after_clock_change` lists, under "starts" and
    "breaks", those that are in the second pass of an hour that the clock shows twice.

    `absent` has those who were given to `without`, by id or in a week as id@date. They owe no
    minimum, and a re-plan sends them nowhere. `occurrences` lets another week start from the plan,
    and `standing` has what that week goes back to, by visit id. `preset` is the one that the plan
    was made with, or None if its day has only the rules that it states.
    """

    instance: str  # the day's name
    assignments: Mapping[str, Sequence[str | None]]  # workers' ids by visit id
    starts: Mapping[str, float] = field(default_factory=dict)  # by visit id
    breaks: Mapping[str, float] = field(default_factory=dict)  # starts, by worker id or id@date
    after_clock_change: Mapping[str, Sequence[str]] = field(default_factory=dict, repr=False)
    absent: Sequence[str] = field(default=(), repr=False)
    occurrences: Mapping[str, Occurrence] = field(default_factory=dict, repr=False, compare=False)
    standing: Mapping[str, Standing] = field(default_factory=dict, repr=False)
    preset: Preset | None = field(default=None, repr=False, compare=False)

    @classmethod
    def from_dict(
        cls, data: object, instance: Instance, source: str = "", *, is_earlier: bool = False
    ) -> "Plan":
        """Validate data in the JSON format against its day. Messages begin with `source`.

        An earlier plan, which is to be planned again, may name visits and workers that have gone.
        """
        raw = check_header(data, FORMAT, NEWEST_VERSION, source)
        if not instance.extensions and (times := [key for key in _TIMES if raw.get(key)]):
            warn(source, f"ignoring {' and '.join(times)}, since this day has fixed times")
            raw = {**raw, **dict.fromkeys(_TIMES)}
        known = ("format", "version", *_PlanFields.model_fields, *_REPORTED)
        misspelt = check_keys(raw, known, source)
        fields = validate(_PlanFields, raw, source, misspelt)
        if fields.instance not in (None, instance.name):
            warn(source, f"was made for {quote(fields.instance)}, not {quote(instance.name)}")
        teams = {visit: team or () for visit, team in fields.assignments.items()}
        breaks, absent = _given(fields.breaks), fields.absent
        if not instance.is_week and instance.first_date:
            by_key = _workers_by_dated_key(instance)
            breaks = {by_key.get(key, key): start for key, start in breaks.items()}
            absent = tuple(by_key.get(key, key) for key in absent)
        repeats = {str(key): names for key, names in fields.after_clock_change.items()}
        plan = cls(instance.name, teams, _given(fields.starts), breaks, repeats, absent)
        plan = replace(plan, standing=fields.standing, preset=fields.preset)
        if is_earlier:
            return replace(plan, occurrences=validate(_Occurrences, raw, source).occurrences)
        if faults := list(plan._misfits(instance)):
            raise refusal(source, faults)
        return plan

    def to_dict(self) -> dict[str, Any]:
        """The plan in the JSON format."""
        teams = {visit: list(team) for visit, team in self.assignments.items()}
        times = {key: dict(getattr(self, key)) for key in _TIMES if self.starts or self.breaks}
        if repeats := {key: list(names) for key, names in self.after_clock_change.items()}:
            times["after_clock_change"] = repeats
        absent = {"absent": list(self.absent)} if self.absent else {}
        standing = {name: it.model_dump(mode="json") for name, it in self.standing.items()}
        newest = {key: it for key, it in (("preset", self.preset), ("standing", standing)) if it}
        version = 4 if newest else 3 if repeats or absent else 2 if times else 1
        header = {"format": FORMAT, "version": version, "instance": self.instance}
        return {**header, "assignments": teams, **times, **absent, **newest}

    def team(self, visit: str) -> list[str]:
        """The workers that a visit has."""
        return [worker for worker in self.assignments.get(visit, ()) if worker is not None]

    @classmethod
    def from_genes(cls, instance: Instance, genes: ArrayLike) -> "Plan":
        """From a chromosome [T]: indices into `instance.workers`, or -1 for an empty slot.

        Each visit is put at its earliest start. A padded problem's genes may go on, all -1.
        """
        genes = np.asarray(genes)
        slots, workers = len(instance.slots), len(instance.workers)
        if genes.ndim == 1 and np.all(genes[slots:] == EMPTY):
            genes = genes[:slots]
        is_shaped = genes.shape == (slots,) and np.issubdtype(genes.dtype, np.integer)
        if not is_shaped or genes.min() < EMPTY or genes.max() >= workers:
            raise InputError(f"genes must be {slots} integers from {EMPTY} to {workers - 1}")
        teams: dict[str, tuple[str | None, ...]] = {}
        for visit, gene in zip(instance.slots, genes.tolist(), strict=True):
            worker = None if gene == EMPTY else instance.workers[gene].id
            teams[visit.id] = (*teams.get(visit.id, ()), worker)
        starts = {v.id: v.start for v in instance.slots if v.can_move and any(teams[v.id])}
        repeats = tuple(v.id for v in instance.visits if v.after_clock_change and v.id in starts)
        return cls(instance.name, teams, starts, {}, {"starts": repeats} if repeats else {})

    def to_genes(self, instance: Instance) -> NDArray[np.int32]:
        """As a chromosome [T]: indices into `instance.workers`, or -1 for an empty slot."""
        if faults := list(self._misfits(instance)):
            raise InputError(*faults)
        teams = {visit: iter(team) for visit, team in self.assignments.items()}
        workers = (next(teams.get(visit.id, iter(())), None) for visit in instance.slots)
        index = instance.worker_index
        return np.array([EMPTY if name is None else index[name] for name in workers], np.int32)

    def _misfits(self, instance: Instance) -> Iterator[str]:
        needed = {visit.id: visit.workers_required for visit in instance.visits}
        for visit, team in self.assignments.items():
            if visit not in needed:
                yield f"assignments names visit {quote(visit)}, not in this day; correct it"
            elif len(team) > needed[visit]:
                yield (
                    f"assignments gives visit {quote(visit)} {len(team)} workers, "
                    f"but it takes {needed[visit]}; remove the extra ones"
                )
            else:
                for worker in team:
                    if worker is not None and worker not in instance.worker_index:
                        yield (
                            f"assignments gives visit {quote(visit)} to {quote(worker)}, who is "
                            "not in this day; correct it, or write null for an empty slot"
                        )
        for key in sorted({*self.absent} - {*break_keys(instance)} if self.absent else ()):
            yield f"absent names {quote(key)}, not in this day; correct it"
        yield from self._misfit_times(instance)

    def _misfit_times(self, instance: Instance) -> Iterator[str]:
        for key, kind, ids in (
            ("starts", "visit", (visit.id for visit in instance.visits)),
            ("breaks", "worker@date" if instance.is_week else "worker", break_keys(instance)),
        ):
            times = getattr(self, key)
            known = set(ids) if times else set()
            for name, time in times.items():
                if name not in known:
                    yield f"{key} names {kind} {quote(name)}, not in this day; correct it"
                elif not (isinstance(time, Real) and 0 <= float(time) <= MAX_MINUTES):
                    yield f"{key} gives {quote(name)} {quote(time)}; give minutes from midnight"
        for visit in instance.visits if instance.extensions else ():
            if visit.can_move and visit.id not in self.starts and self.team(visit.id):
                yield f"starts lacks visit {quote(visit.id)}, which can move; say when it starts"


def check_is_a_plan(plan: Any) -> None:
    if not isinstance(plan, Plan):
        remedy = "give its .plan" if hasattr(plan, "plan") else "give one Plan, as from load_plan"
        raise InputTypeError(f"the plan is of type {type(plan).__name__}; {remedy}")


def break_keys(instance: Instance) -> Iterator[str]:
    """Those that a plan's breaks and absences may have."""
    for who in instance.worker_index:
        yield from (dated(who, date) for date in instance.dates) if instance.is_week else [who]


def plan_for(day: Instance, plan: Plan) -> Plan:
    """The part of a week's plan that is on one of its days."""
    names, keys = [visit.id for visit in day.visits], _workers_by_dated_key(day)
    return Plan(
        day.name,
        {name: plan.assignments[name] for name in names if name in plan.assignments},
        {name: plan.starts[name] for name in names if name in plan.starts},
        {who: plan.breaks[key] for key, who in keys.items() if key in plan.breaks},
    )


def _workers_by_dated_key(day: Instance) -> dict[str, str]:
    """Each id, by the id@date under which a week's plan has its break on this day."""
    assert day.first_date is not None
    return {dated(who, day.first_date): who for who in day.worker_index}


def joined(name: str, plans: Mapping[dt.date, Plan]) -> Plan:
    """A week's plan, from one for each date."""
    return Plan(
        name,
        {visit: team for plan in plans.values() for visit, team in plan.assignments.items()},
        {visit: start for plan in plans.values() for visit, start in plan.starts.items()},
        {dated(who, on): at for on, plan in plans.items() for who, at in plan.breaks.items()},
    )


def brought_up_to_date(earlier: Plan, instance: Instance) -> Plan:
    """What of an earlier plan still fits the day. It warns of the rest."""
    visits = {visit.id: visit for visit in instance.visits}
    teams, strangers, overfull = {}, dict[str, None](), []
    for name, team in earlier.assignments.items():
        strangers |= {who: None for who in team if who and who not in instance.worker_index}
        if name in visits:
            known = instance.worker_index
            kept: Sequence[str | None] = [who if who in known else None for who in team]
            if len(kept) > (needed := visits[name].workers_required):
                overfull.append(name)
                kept = [*filter(None, kept)][:needed]
            teams[name] = tuple(kept)
    for names, news in (
        ([name for name in earlier.assignments if name not in visits], "visits that have gone"),
        ([*strangers], "workers who have gone, whose visits need someone else"),
        (overfull, "more workers than these visits now take"),
    ):
        if names:
            warn("", f"the earlier plan has {news}: {listed(map(quote, names))}")
    starts = {
        name: earlier.starts.get(name, visits[name].start)
        for name, team in teams.items()
        if name in earlier.starts or (visits[name].can_move and any(team))
    }
    breaks = {key: earlier.breaks[key] for key in break_keys(instance) if key in earlier.breaks}
    absent = tuple(filter(set(earlier.absent).__contains__, break_keys(instance)))
    standing = {name: it for name, it in earlier.standing.items() if name in visits}
    plan = Plan(
        earlier.instance,
        teams,
        starts,
        breaks,
        earlier.after_clock_change,
        absent,
        standing=standing,
    )
    plan.to_genes(instance)  # Refuses whatever else is wrong with it.
    return plan


def _given(times: Mapping[str, float | None] | None) -> dict[str, float]:
    return {name: time for name, time in (times or {}).items() if time is not None}


@dataclass(frozen=True)
class Change:
    """A visit's workers in an earlier plan and in a later one, and its starts if it has moved."""

    visit: str
    before: list[str]
    after: list[str]
    start_before: float | None = None
    start_after: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}


def changes_between(earlier: Plan, later: Plan) -> tuple[Change, ...]:
    changes = []
    for visit in dict.fromkeys([*later.assignments, *earlier.assignments]):
        before, after = sorted(earlier.team(visit)), sorted(later.team(visit))
        was, now = earlier.starts.get(visit), later.starts.get(visit)
        if before and after and was is not None and now is not None and abs(now - was) > SLACK:
            changes.append(Change(visit, before, after, was, now))
        elif before != after:
            changes.append(Change(visit, before, after))
    return tuple(changes)
