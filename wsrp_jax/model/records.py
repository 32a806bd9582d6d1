"""The parts of a day. docs/formats.md describes every field."""

import datetime as dt
import math
from collections.abc import Generator, Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from wsrp_jax.model.clock import format_clock
from wsrp_jax.model.dates import parse_date, parse_weekdays, undated, weekday_of
from wsrp_jax.model.fields import (
    Amount,
    Count,
    Date,
    Flag,
    Matrix,
    Minutes,
    Name,
    Names,
    Number,
    Scores,
    Shift,
    Spans,
    Text,
    Time,
    Weekdays,
    Window,
    Windows,
)
from wsrp_jax.model.limits import MAX_AMOUNT, MAX_MINUTES, MAX_PRIORITY, MAX_SLOTS
from wsrp_jax.model.validation import Record

Coordinate = Annotated[Number, Field(ge=-MAX_AMOUNT, le=MAX_AMOUNT)]

TEXTS = ("name", "address", "notes")
# Fields of version 2 that are there for people to read, and bind no plan.
LABELS = (*TEXTS, "customer", "distance_unit", "first_date")
OFF_WORDS = ("off", "sick", "leave")  # in place of an availability
NO_WINDOW = {"windows": (), "latest_start": None, "max_late": 0.0}
NO_LINK = {"after": None, "min_gap": 0.0, "max_gap": None}

_FROM_WINDOWS = object()


def _with_off_for_a_word(data: Any) -> Any:
    word = data.get("availability") if isinstance(data, Mapping) else None
    if isinstance(word, str) and word.strip().casefold() in OFF_WORDS:
        return {key: value for key, value in data.items() if key != "availability"} | {"off": True}
    return data


class VersionedRecord(Record):
    """A record that version 2 of the format may have added to."""

    added: ClassVar[tuple[str, ...]] = ()

    def added_in_use(self) -> list[str]:
        fields = type(self).model_fields
        return [name for name in self.added if getattr(self, name) != fields[name].default]

    def __repr_args__(self) -> list[tuple[str | None, Any]]:
        unused = set(self.added) - set(self.added_in_use())
        return [pair for pair in super().__repr_args__() if pair[0] not in unused]


class Described(VersionedRecord):
    """A part with an id, and with text for people."""

    id: Name
    name: Text | None = None
    address: Text | None = None
    notes: Text | None = None

    @property
    def label(self) -> str:
        """What a person would call it."""
        return self.name or self.id


class Location(Described):
    added = TEXTS

    lat: Annotated[Number, Field(ge=-90, le=90)] | None = None
    lon: Annotated[Number, Field(ge=-180, le=180)] | None = None
    x: Coordinate | None = None
    y: Coordinate | None = None

    @model_validator(mode="after")
    def _coordinates_come_in_pairs(self) -> Self:
        for one, other in (("lat", "lon"), ("x", "y")):
            if (getattr(self, one) is None) != (getattr(self, other) is None):
                raise ValueError(f"has only one of {one} and {other}; give both")
        return self


class Travel(VersionedRecord):
    added = ("extra_minutes", "distance_unit")

    distance: Matrix | None = None
    minutes: Matrix | None = None
    speed: Annotated[Number, Field(ge=1 / MAX_AMOUNT, le=MAX_AMOUNT)] = 30.0
    cost_per_distance: Amount = 1.0
    extra_minutes: Minutes = 0.0
    distance_unit: Text | None = None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Travel) and all(
            np.array_equal(value, getattr(other, field)) for field, value in self
        )

    __hash__ = None  # type: ignore[assignment]


class Rules(VersionedRecord):
    added = ("firm_availability", "whole_visits", "paid_travel", "long_gap", "min_rest")

    firm_availability: Flag = False
    whole_visits: Flag = False
    paid_travel: Flag = False
    long_gap: Minutes | None = None
    min_rest: Minutes = 0.0


class Hours(VersionedRecord):
    """When a worker works on one date or weekday. A field that is None is as usual."""

    availability: Spans | None = None
    shift: Shift | None = None
    off: Flag | None = None

    _a_word_may_say_off = model_validator(mode="before")(_with_off_for_a_word)

    @model_validator(mode="after")
    def _shift_has_a_length(self) -> Self:
        if self.shift and self.shift[0] == self.shift[1]:
            raise ValueError("the shift has no length; correct it, or write off")
        return self


class Worker(Described):
    added = (
        "shift", "max_overtime", "break_minutes", "break_window", "break_after", "break_when_idle",
        "off", "max_span", "travel_factor", "by_day", *TEXTS,
    )  # fmt: skip

    skills: Names = ()
    start_location: Name | None = None
    end_location: Name | None = None
    availability: Spans = ()
    areas: Names = ()
    preferred_areas: Scores = Field(default_factory=dict)
    hourly_cost: Amount = 0.0
    day_cost: Amount = 0.0
    min_week_minutes: Annotated[Amount, Field(le=MAX_MINUTES)] = 0.0
    max_week_minutes: Amount | None = None
    other_week_minutes: Amount = 0.0
    shift: Shift | None = None
    max_overtime: Minutes = 0.0
    break_minutes: Minutes = 0.0
    break_window: Window | None = None
    break_after: Minutes = 0.0
    break_when_idle: Flag = False
    off: Flag = False
    max_span: Minutes | None = None
    travel_factor: Annotated[Number, Field(ge=0.01, le=100)] = 1.0
    by_day: dict[str, Hours] | None = None  # by weekday, or by date

    _a_word_may_say_off = model_validator(mode="before")(_with_off_for_a_word)

    @field_validator("by_day", mode="before")
    @classmethod
    def _a_key_for_each_day(cls, by_day: Any) -> Any:
        if not isinstance(by_day, Mapping):
            return by_day
        each: dict[str, Any] = {}
        for key, hours in by_day.items():
            is_a_date = str(key)[:1].isdigit()
            for name in [str(parse_date(str(key)))] if is_a_date else parse_weekdays(str(key)):
                if name in each:
                    raise ValueError(f"{name} stands twice; keep one")
                each[name] = {"availability": hours} if isinstance(hours, str) else hours
        return each or None

    @model_validator(mode="after")
    def _limits_are_in_order(self) -> Self:
        if self.max_week_minutes is not None and self.min_week_minutes > self.max_week_minutes:
            raise ValueError(
                f"min_week_minutes is {self.min_week_minutes:g}, above max_week_minutes "
                f"{self.max_week_minutes:g}; correct one of them"
            )
        return self

    @model_validator(mode="after")
    def _shift_is_possible(self) -> Self:
        if self.break_when_idle and self.break_window is None:
            raise ValueError("break_when_idle needs a break_window; give one")
        if self.shift is None:
            return self
        start, end = self.shift
        shift = f"the shift {format_clock(start)}-{format_clock(end)}"
        if start == end:
            raise ValueError(f"{shift} has no length; correct it, or leave the worker out")
        if not self._break_fits():
            raise ValueError(f"the break does not fit in {shift}; correct one of them")
        return self

    def _break_fits(self) -> bool:
        # The public benchmarks charge for a break that is owed regardless, even if it cannot fit.
        if self.shift is None or not self.break_minutes or self.break_when_idle:
            return True
        (start, end), (opens, closes) = self.shift, self.break_window or self.shift
        return start <= closes and max(opens, start) + self.break_minutes <= end + self.max_overtime

    def on(self, date: dt.date) -> Self:
        """With that date's hours. If their break's window is outside its shift, it has none."""
        if self.by_day is None:
            return self
        changes: dict[str, Any] = {"by_day": None}
        for hours in filter(None, map(self.by_day.get, (weekday_of(date), str(date)))):
            changes |= {name: value for name, value in hours if value is not None}
        worker = self.model_copy(update=changes)
        return worker if worker._break_fits() else worker.model_copy(update={"break_window": None})

    def excused(self) -> Self:
        """As one who is away: with no minimum, no shift and no break owed."""
        waived = {"min_week_minutes": 0.0, "shift": None, "break_when_idle": False}
        never_owed = {"break_after": float(MAX_MINUTES)} if self.break_minutes else {}
        return self.model_copy(update=waived | never_owed)

    @property
    def finish_location(self) -> str | None:
        """Where the route ends, if that leg is paid for."""
        return self.end_location or self.start_location

    @property
    def least_minutes(self) -> float:
        """The minimum that the plan must give them."""
        return 0.0 if self.off else self._left_of(self.min_week_minutes)

    @property
    def most_minutes(self) -> float:
        """The maximum that it may; infinite if there is none."""
        return math.inf if self.max_week_minutes is None else self._left_of(self.max_week_minutes)

    def _left_of(self, week_minutes: float) -> float:
        # Rounded, or 2250.1 - 2100.1 would fall short of 150.
        return max(0.0, round(week_minutes - self.other_week_minutes, 6))


class Visit(Described):
    added = (
        "latest_start", "windows", "max_late", "after", "min_gap", "max_gap", "skip_cost", "group",
        "priority", "pinned_workers", "customer", "date", "days", *TEXTS,
    )  # fmt: skip

    location: Name
    windows: Windows = ()
    start: Time
    latest_start: Time | None = None
    duration: Annotated[Count, Field(le=MAX_MINUTES)]
    workers_required: Annotated[Count, Field(le=MAX_SLOTS)] = 1
    area: Name | None = None
    skills: Names = ()
    excluded_workers: Names = ()
    preferred_workers: Scores = Field(default_factory=dict)
    preferred_skills: Names = ()
    pay: dict[Name, Amount] = Field(default_factory=dict)
    max_late: Minutes = 0.0
    after: Name | None = None
    min_gap: Minutes = 0.0
    max_gap: Minutes | None = None
    skip_cost: Amount | None = None
    group: Name | None = None
    priority: Annotated[Number, Field(gt=0, le=MAX_PRIORITY)] = 1.0
    pinned_workers: Names = ()
    customer: Name | None = None
    date: Date | None = None
    days: Weekdays = ()

    @model_validator(mode="before")
    @classmethod
    def _windows_stand_for_a_start(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and data.get("start") is None:
            windows = data.get("windows")
            if isinstance(windows, list | tuple | np.ndarray) and len(windows):
                return {**data, "start": _FROM_WINDOWS}
        return data

    @field_validator("start", mode="before")
    @classmethod
    def _first_opening(cls, start: Any, so_far: ValidationInfo) -> Any:
        # Windows that were refused are missing here, and have a fault of their own.
        return so_far.data.get("windows", [(0, 0)])[0][0] if start is _FROM_WINDOWS else start

    @model_validator(mode="after")
    def _times_are_in_order(self) -> Self:
        if self.windows and (self.latest_start is not None or self.start != self.windows[0][0]):
            raise ValueError("has windows as well as start or latest_start; keep one or the other")
        if self.latest_start is not None and self.latest_start < self.start:
            raise ValueError(
                f"latest_start is {format_clock(self.latest_start)}, before start "
                f"{format_clock(self.start)}, so the window is empty; correct one of them"
            )
        if self.date and self.days:
            raise ValueError("has both a date and days; keep one or the other")
        if self.after is None and (self.min_gap or self.max_gap is not None):
            raise ValueError("has min_gap or max_gap but no after; name the visit that it follows")
        if self.max_gap is not None and self.max_gap < self.min_gap:
            raise ValueError(
                f"min_gap is {self.min_gap:g}, above max_gap {self.max_gap:g}; correct one of them"
            )
        return self

    @model_validator(mode="after")
    def _pins_fit(self) -> Self:
        if len(self.pinned_workers) > self.workers_required:
            raise ValueError(
                f"has {len(self.pinned_workers)} pinned_workers, but takes "
                f"{self.workers_required}; remove a pin, or raise workers_required"
            )
        return self

    @property
    def label(self) -> str:
        """What a person would call it. An id such as 88120 would tell them nothing."""
        own = self.name or undated(self.id)
        if self.customer is None or self.customer.casefold() in own.casefold():
            return own
        return f"{self.customer}, {self.name}" if self.name else self.customer

    @property
    def whose(self) -> str:
        """Its customer."""
        return self.customer or self.location

    @property
    def end(self) -> float:
        return self.start + self.duration

    @property
    def start_windows(self) -> tuple[tuple[float, float], ...]:
        """Each earliest and latest start, in order, whichever way they were given."""
        latest = self.start if self.latest_start is None else self.latest_start
        return self.windows or ((self.start, latest),)

    @property
    def last_start(self) -> float:
        """With all the lateness that it is allowed."""
        return self.start_windows[-1][1] + self.max_late

    @property
    def can_move(self) -> bool:
        windows = self.start_windows
        return self.max_late > 0 or windows[0][0] < windows[-1][1]

    def starting_at(self, start: float) -> Self:
        """As planned: `start` and `end` are the plan's, and `start_windows` are still the day's."""
        moved = {"start": start, "windows": self.start_windows, "latest_start": None}
        return self.model_copy(update=moved)


class Weights(VersionedRecord):
    """The weight of each term of f(S)."""

    added = (
        "lateness", "worst_lateness", "waiting", "overtime", "worst_idle", "skipped",
        "missed_breaks", "continuity", "imbalance", "broken_rules",
    )  # fmt: skip

    operational: Amount = 1.0
    preference: Amount = 10.0
    availability: Amount = 200.0
    unassigned: Amount = 10_000.0
    conflicts: Amount = 20_000.0
    unqualified: Amount = 20_000.0
    hours: Amount = 20_000.0
    lateness: Amount = 1.0
    worst_lateness: Amount = 0.0
    waiting: Amount = 0.0
    overtime: Amount = 1.0
    worst_idle: Amount = 0.0
    skipped: Amount = 1.0
    missed_breaks: Amount = 200.0
    continuity: Amount = 0.0
    imbalance: Amount = 0.0
    broken_rules: Amount = 20_000.0

    def __iter__(self) -> Generator[tuple[str, Any]]:
        """The paper's seven, and any other that is not at its default."""
        unused = set(self.added) - set(self.added_in_use())
        return (pair for pair in super().__iter__() if pair[0] not in unused)
