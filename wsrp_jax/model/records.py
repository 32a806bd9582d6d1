"""The records of an instance. Each field's `About` is the one place that describes it."""

import datetime as dt
import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import (
    Field,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from wsrp_jax.model import fields as f
from wsrp_jax.model.clock import MINUTES_A_DAY, SLACK, Clock, format_clock
from wsrp_jax.model.dates import parse_date, parse_weekdays, undated, weekday_of
from wsrp_jax.model.fields import About, VersionedRecord
from wsrp_jax.model.limits import MAX_MINUTES
from wsrp_jax.model.validation import IncompleteError

V2, V3, V4 = (partial(About, since=version) for version in (2, 3, 4))
Label = partial(V2, is_label=True)
Length = partial(About, unit="minutes")
V2Length = partial(Length, since=2)
V3Length = partial(Length, since=3)
Limit = partial(V3Length, scope="route", is_a_limit=True)
Expanded = partial(V3, is_expanded=True)

_WEEKLY, _DAILY, _GAP = (61, 7 * MINUTES_A_DAY), (25, 2 * MINUTES_A_DAY), (5, 2 * MINUTES_A_DAY)
OFF_WORDS = ("off", "sick", "leave")  # in place of an availability
LAST_VISIT = "last visit"  # in place of an end_location
NO_WINDOW = {"windows": (), "latest_start": None, "max_late": 0.0}
NO_LINK = {"after": None, "min_gap": 0.0, "max_gap": None}
NO_BOUNDS = {"first_date": None, "last_date": None, "except_dates": (), "every_weeks": 1}

# The travel_factor of each way of travelling that may have matrices of its own.
OWN_WAYS = {"bicycle": 2.0, "foot": 5.0}
MATRICES = tuple(
    f"{way}_{what}".strip("_") for way in ("", *OWN_WAYS) for what in ("distance", "minutes")
)

_FROM_WINDOWS = object()
_A_TIME = TypeAdapter(f.Time)


def _with_off_for_a_word(data: Any) -> Any:
    word = data.get("availability") if isinstance(data, Mapping) else None
    if not isinstance(word, str) or (word := word.strip().casefold()) not in OFF_WORDS:
        return data
    changes: dict[str, Any] = {"off": True}
    # One who is usually off still works the hours that are given for a day. One who is sick won't.
    if word == "off" and not data.get("off") and isinstance(data.get("by_day"), Mapping):
        changes["by_day"] = {day: _at_work(hours) for day, hours in data["by_day"].items()}
    return {key: value for key, value in data.items() if key != "availability"} | changes


def _at_work(hours: Any) -> Any:
    hours = {"availability": hours} if isinstance(hours, str) else hours
    is_unsaid = isinstance(hours, Mapping) and hours.get("off") is None
    return {**hours, "off": False} if is_unsaid else hours


def _retimed(
    spans: Iterable[tuple[float, float]], convert: Callable[[float], float]
) -> tuple[tuple[float, float], ...]:
    """A start that the clocks skip may come to pass its end."""
    return tuple((convert(start), max(convert(start), convert(end))) for start, end in spans)


class Described(VersionedRecord):
    """A record with an id, and with text for people."""

    # What shows its times. A copy in elapsed minutes has its date's.
    clock: ClassVar[Clock] = Clock()

    id: Annotated[f.Name, About("Different for each row", "Alder")]
    name: Annotated[f.Text | None, Label("Shown in place of the id", "Ann Alder")] = None
    address: Annotated[
        f.Text | None,
        Label("Shown on the sheets. It is not used to find the place", "12 Example Street"),
    ] = None
    notes: Annotated[f.Text | None, Label("Shown on the sheets", "Key safe by the door")] = None

    @property
    def label(self) -> str:
        """What a person would call it."""
        return self.name or self.id


class Location(Described):
    lat: Annotated[
        f.Latitude | None, About("Latitude, which a map gives first", "52.962", headings="latitude")
    ] = None
    lon: Annotated[
        f.Longitude | None,
        About("Longitude, which it gives second", "-1.171", headings="longitude long lng"),
    ] = None
    x: Annotated[f.Coordinate | None, About("On a flat map, in place of lon", "3.5")] = None
    y: Annotated[f.Coordinate | None, About("On a flat map, in place of lat", "8")] = None

    @model_validator(mode="after")
    def _coordinates_come_in_pairs(self) -> Self:
        for one, other in (("lat", "lon"), ("x", "y")):
            if (getattr(self, one) is None) != (getattr(self, other) is None):
                raise IncompleteError(f"has only one of {one} and {other}; give both")
        return self


class Travel(VersionedRecord):
    distance: Annotated[f.Matrix | None, About("From each location to each other")] = None
    minutes: Annotated[f.Matrix | None, About("The travel time from each to each other")] = None
    speed: Annotated[f.Speed, About("In km, or your unit of distance, an hour", "25")] = 30.0
    cost_per_distance: Annotated[f.Amount, About("Money for each km, or other unit", "0.30")] = 1.0
    extra_minutes: Annotated[
        f.Minutes, V2Length("Added to each journey, for parking", "3", is_exact=True)
    ] = 0.0
    distance_unit: Annotated[
        f.Text | None, Label("What distances are in: km, unless you say", "miles")
    ] = None
    bicycle_distance: Annotated[f.Matrix | None, V3("For workers whose travel_factor is 2")] = None
    bicycle_minutes: Annotated[f.Matrix | None, V3("Theirs, in place of that factor")] = None
    foot_distance: Annotated[f.Matrix | None, V3("For workers whose travel_factor is 5")] = None
    foot_minutes: Annotated[f.Matrix | None, V3("Theirs, in place of that factor")] = None

    @property
    def stated_rate(self) -> float | None:
        """`cost_per_distance`, unless that is only the default, which nobody is paid."""
        return self.cost_per_distance if "cost_per_distance" in self.model_fields_set else None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Travel) and all(
            np.array_equal(value, getattr(other, field)) for field, value in self
        )

    __hash__ = None  # type: ignore[assignment]


class Rules(VersionedRecord):
    firm_availability: Annotated[
        f.Flag, V2("Yes: nobody works outside their availability", "yes", is_exact=True)
    ] = False
    whole_visits: Annotated[
        f.Flag, V2("Yes: a visit has all its workers, or none", "yes", is_exact=True)
    ] = False
    paid_travel: Annotated[
        f.Flag, V2("Yes: travel between visits is paid, and counts as work", "no", scope="route")
    ] = False
    long_gap: Annotated[
        f.Minutes | None, V2Length("A wait counts as at most this long, as in a split shift", "90")
    ] = None
    min_rest: Annotated[
        f.Minutes, V2Length("From a worker's last end to their first start the next day", "11 h")
    ] = 0.0
    soft_minimum: Annotated[
        f.Flag, V3("Yes: minutes short of a contract are paid, and break no rule", "yes")
    ] = False
    start_step: Annotated[
        f.Step | None,
        Expanded("The search starts visits on multiples of this", "5", unit="minutes"),
    ] = None


class Office(VersionedRecord):
    """Whom customers and workers should ring."""

    name: Annotated[f.Text | None, V4("Shown on letters and sheets", "Example Care")] = None
    phone: Annotated[f.Text | None, V4("The number to ring", "01632 960999")] = None


class Hours(VersionedRecord):
    """When a worker works on one date or weekday. A field that is None is as usual."""

    availability: Annotated[
        f.Spans | None, About("Their availability on that day", "15:00-22:00")
    ] = None
    shift: Annotated[f.Shift | None, About("Their shift on that day", "14:30-22:30")] = None
    off: Annotated[f.Flag | None, About("Yes for a day off", "yes")] = None

    _a_word_may_say_off = model_validator(mode="before")(_with_off_for_a_word)

    @model_validator(mode="after")
    def _shift_has_a_length(self) -> Self:
        if self.shift and self.shift[0] == self.shift[1]:
            raise ValueError("the shift has no length; correct it, or write off")
        return self


class Worker(Described):
    skills: Annotated[
        f.Names, About("What they are trained for", "medication; hoist", names="skills")
    ] = ()
    start_location: Annotated[
        f.Name | None,
        About(
            "The location that they set out from", "Office", names="locations", headings="location"
        ),
    ] = None
    end_location: Annotated[
        f.Name | None,
        About(
            "Where they finish, or last visit. Blank means their start", "Office", names="locations"
        ),
    ] = None
    availability: Annotated[
        f.Spans, About("When they can be at visits; or off, or any", "07:00-14:00; 16:00-22:00")
    ] = ()
    areas: Annotated[
        f.Names, About("Their districts. Blank means all", "North; West", names="areas")
    ] = ()
    preferred_areas: Annotated[
        f.Scores,
        About(
            "The districts that they like, with scores up to 1", "North; West:0.5", names="areas"
        ),
    ] = Field(default_factory=dict)
    hourly_cost: Annotated[
        f.Amount, About("Pay for an hour of visits", "12.50", headings="hourly_rate")
    ] = 0.0
    day_cost: Annotated[f.Amount, About("A charge for each day that they work", "20")] = 0.0
    min_week_minutes: Annotated[
        f.Minutes, Length("The least that they must work this week", "16 h", likely=_WEEKLY)
    ] = 0.0
    max_week_minutes: Annotated[
        f.Amount | None, Length("The most that they may work this week", "37.5 h", likely=_WEEKLY)
    ] = None
    other_week_minutes: Annotated[
        f.Amount, Length("Their work this week outside this plan", "25 h", likely=(0, _WEEKLY[1]))
    ] = 0.0
    shift: Annotated[
        f.Shift | None, V2("When they may leave, and must be back", "06:30-15:00", scope="route")
    ] = None
    max_overtime: Annotated[
        f.Minutes, V2Length("How long they may pass the shift's end, at a price", "30")
    ] = 0.0
    break_minutes: Annotated[
        f.Minutes, V2Length("The length of their one break", "30", likely=(5, 480), scope="route")
    ] = 0.0
    break_window: Annotated[
        f.Window | None, V2("When the break may start. Blank means between visits", "11:00-13:00")
    ] = None
    break_after: Annotated[
        f.Minutes,
        V2Length("The break is owed only on a day longer than this", "6 h", likely=_DAILY),
    ] = 0.0
    break_when_idle: Annotated[f.Flag, V2("Yes: a break is owed with no visit too", "no")] = False
    break_at_visit: Annotated[
        f.Flag,
        V3("Yes: with any visit, the break is not at their base", "no", scope="route"),
    ] = False
    off: Annotated[f.Flag, V2("Yes if they are not in at all", "yes", is_exact=True)] = False
    max_span: Annotated[
        f.Minutes | None,
        Limit("Limits their first start to last end", "9 h", likely=_DAILY, since=2),
    ] = None
    travel_factor: Annotated[
        f.Factor, V2("Multiplies their travel time. Car is 1, bike 2 and walks 5", "walks")
    ] = 1.0
    max_leg: Annotated[
        f.Minutes | None,
        Limit("Limits each journey, from and to home too", "45", likely=_GAP),
    ] = None
    max_stretch: Annotated[
        f.Minutes | None,
        Limit("Limits work with no break, or no gap as long", "6 h", likely=_DAILY),
    ] = None
    min_day_minutes: Annotated[
        f.Minutes, V3Length("A day with any visit is paid for at least this", "2 h", likely=_DAILY)
    ] = 0.0
    mileage_rate: Annotated[
        f.Amount | None, V3("Paid for each km or mile, in place of cost_per_distance", "0.35")
    ] = None
    gender: Annotated[f.Gender | None, Expanded("For customers who ask for one", "female")] = None
    max_days: Annotated[
        f.DayCount | None,
        V4("The most dates of a week on which they work", "5", scope="worker", is_exact=True),
    ] = None
    ends_at_last_visit: Annotated[
        f.Flag, V4("Yes: their route has no leg home", "no", is_expanded=True)
    ] = False
    by_day: Annotated[dict[str, Hours] | None, V2("Their hours on a weekday or a date")] = None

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
    def _has_one_end(self) -> Self:
        if self.ends_at_last_visit and self.end_location not in (None, LAST_VISIT):
            raise ValueError("has ends_at_last_visit and an end_location; keep one or the other")
        return self

    @model_validator(mode="after")
    def _shift_is_possible(self) -> Self:
        if self.break_when_idle and self.break_window is None:
            raise ValueError("break_when_idle needs a break_window; give one")
        if self.max_stretch is not None and not self.break_minutes:
            raise ValueError(
                "max_stretch needs break_minutes, the gap that ends a stretch; give it"
            )
        if self.shift is None:
            return self
        start, end = self.shift
        shift = f"the shift {format_clock(start)}-{format_clock(end)}"
        if start == end:
            raise ValueError(f"{shift} has no length; correct it, or leave the worker out")
        if not self.with_break_in_the_night()._break_fits():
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
            return self.with_break_in_the_night()
        changes: dict[str, Any] = {"by_day": None}
        for hours in filter(None, map(self.by_day.get, (weekday_of(date), str(date)))):
            changes |= {name: value for name, value in hours if value is not None}
        worker = self.model_copy(update=changes).with_break_in_the_night()
        return worker if worker._break_fits() else worker.model_copy(update={"break_window": None})

    def with_break_in_the_night(self) -> Self:
        """A night worker's break at 02:00 is at 26:00."""
        if self.break_window is None or self.break_when_idle:
            return self
        opens, closes = self.break_window
        today, next_day = (
            any(start <= closes + later and opens + later < end for start, end in self.hours)
            for later in (0, MINUTES_A_DAY)
        )
        if today or not next_day:
            return self
        window = opens + MINUTES_A_DAY, closes + MINUTES_A_DAY
        return self.model_copy(update={"break_window": window})

    @property
    def hours(self) -> tuple[tuple[float, float], ...]:
        """The spans that they have given, of either kind."""
        return (*self.availability, *filter(None, [self.shift]))

    def retimed(self, convert: Callable[[float], float]) -> Self:
        """With each time of their usual hours converted."""
        shift, window = (
            span and _retimed([span], convert)[0] for span in (self.shift, self.break_window)
        )
        availability = _retimed(self.availability, convert)
        return self.model_copy(
            update={"availability": availability, "shift": shift, "break_window": window}
        )

    def excused(self) -> Self:
        """As one who is away: with no minimum, no shift and no break owed."""
        waived = {"min_week_minutes": 0.0, "shift": None, "break_when_idle": False}
        never_owed = {"break_after": float(MAX_MINUTES)} if self.break_minutes else {}
        return self.model_copy(update=waived | never_owed)

    @property
    def break_is_owed_after(self) -> float:
        """The span of a day that is owed a break. With max_stretch alone, any gap will do."""
        says_when = self.break_after or self.break_window
        return self.break_after if says_when or self.max_stretch is None else math.inf

    @property
    def finish_location(self) -> str | None:
        """Where the route ends, if that leg is paid for."""
        return None if self.ends_at_last_visit else self.end_location or self.start_location

    @property
    def walks(self) -> bool:
        return self.travel_factor >= OWN_WAYS["foot"]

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
    # Its customer's id and name, where the day's other records tell more than `customer` does.
    identity: ClassVar[tuple[str, str | None] | None] = None

    name: Annotated[f.Text | None, Label("What kind of call it is", "Lunch")] = None
    location: Annotated[
        f.Name, About("The id of a location", "Alder", names="locations", headings="location_id")
    ]
    windows: Annotated[
        f.Windows, V2("Several spans to start in, in place of start", "09:00-10:00; 14:00-15:00")
    ] = ()
    start: Annotated[
        f.Time, About("Its earliest start. 25:30 is the next day", "9:00", headings="start_time")
    ]
    latest_start: Annotated[
        f.Time | None, V2("Its latest start. Blank means that its time is fixed", "10:00")
    ] = None
    duration: Annotated[
        f.Duration,
        Length(
            "In minutes, unless you write a unit",
            "30, or 1.5 h",
            headings="duration_minutes duration_mins duration_min",
            likely=(5, MINUTES_A_DAY),
        ),
    ]
    workers_required: Annotated[
        f.TeamSize, About("How many make it together", "2", headings="workers_needed")
    ] = 1
    area: Annotated[
        f.Name | None, About("Its district, for workers with areas", "North", names="areas")
    ] = None
    skills: Annotated[
        f.Names,
        About(
            "Its workers need all these",
            "hoist",
            names="skills",
            headings="skills_required required_skills",
        ),
    ] = ()
    excluded_workers: Annotated[
        f.Names, About("Those who must not be sent", "Oak", names="workers")
    ] = ()
    preferred_workers: Annotated[
        f.Scores,
        About(
            "Those whom the customer likes, with scores up to 1", "Oak; Teak:0.5", names="workers"
        ),
    ] = Field(default_factory=dict)
    preferred_skills: Annotated[
        f.Names, About("Skills that would be welcome", "dementia", names="skills")
    ] = ()
    pay: Annotated[
        f.Amounts, About("A worker's pay for it, in place of hourly pay", "Oak:15", names="workers")
    ] = Field(default_factory=dict)
    max_late: Annotated[f.Minutes, V2Length("How late it may start, at a price", "15")] = 0.0
    after: Annotated[
        f.Name | None, V2("The id of a visit that it follows", "Birch pills", names="visits")
    ] = None
    min_gap: Annotated[
        f.Minutes,
        V2Length("It starts at least this long after that visit starts", "4 h", likely=_GAP),
    ] = 0.0
    max_gap: Annotated[
        f.Minutes | None, V2Length("It starts at most this long after that visit starts", "6 h")
    ] = None
    skip_cost: Annotated[f.Amount | None, V2("It may be left out at this price", "50")] = None
    group: Annotated[
        f.Name | None, V2("All of a group are made, or none is", "Outing", names="groups")
    ] = None
    priority: Annotated[
        f.Priority, V2("Greater is dropped last. Red is 100, and amber 10", "red", is_exact=True)
    ] = 1.0
    pinned_workers: Annotated[f.Names, V2("Those who must be on it", "Larch", names="workers")] = ()
    customer: Annotated[
        f.Name | None, Label("Whose visit it is. Blank means its location's", "Ann Alder")
    ] = None
    date: Annotated[f.Date | None, V2("The date of a visit that is made once", "2027-01-14")] = None
    days: Annotated[f.Weekdays, V2("The weekdays on which it repeats", "mon-fri; sun")] = ()
    first_date: Annotated[f.Date | None, Expanded("It repeats from this date on", "2027-01-04")] = (
        None
    )
    last_date: Annotated[
        f.Date | None, Expanded("It repeats up to this date, and on it", "2027-03-28")
    ] = None
    except_dates: Annotated[
        f.Dates, Expanded("It does not repeat on these", "2027-01-06; 2027-02-01..2027-02-14")
    ] = ()
    every_weeks: Annotated[
        f.Duration, Expanded("It repeats in one week of so many, from its first_date", "2")
    ] = 1
    tolerance: Annotated[
        f.Minutes, Expanded("It may start this long before or after start", "15", unit="minutes")
    ] = 0.0
    preferred_start: Annotated[
        f.Time | None, Expanded("The time that the customer likes, within its window", "9:30")
    ] = None
    series: Annotated[
        f.Name | None,
        Expanded("Visits with one series are the same call on each date", "Elm am", names="series"),
    ] = None
    after_clock_change: Annotated[
        f.Flag, Expanded("Yes: of two times that the clock shows its start, the second", "no")
    ] = False

    @model_validator(mode="before")
    @classmethod
    def _windows_stand_for_a_start(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and data.get("start") is None:
            windows = data.get("windows")
            if isinstance(windows, list | tuple | np.ndarray) and len(windows):
                return {**data, "start": _FROM_WINDOWS}
        return data

    @model_validator(mode="wrap")
    @classmethod
    def _latest_end_as_a_start(cls, data: Any, validated: Callable[[Any], Self]) -> Self:
        visit = validated(data)
        if not isinstance(data, Mapping) or data.get("latest_end") is None:
            return visit
        if visit.latest_start is not None:
            raise ValueError("has latest_end as well as latest_start; keep one or the other")
        try:
            latest_start = _A_TIME.validate_python(data["latest_end"]) - visit.duration
        except ValidationError:
            raise ValueError('its latest_end is no time; write it like "10:30"') from None
        if latest_start < visit.start:
            raise ValueError("it cannot end by its latest_end; correct that, or its start")
        return validated({**data, "latest_start": latest_start})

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
            raise IncompleteError(
                "has min_gap or max_gap but no after; name the visit that it follows"
            )
        if self.max_gap is not None and self.max_gap < self.min_gap:
            raise ValueError(
                f"min_gap is {self.min_gap:g}, above max_gap {self.max_gap:g}; correct one of them"
            )
        return self

    @model_validator(mode="after")
    def _tolerance_is_of_one_start(self) -> Self:
        if self.tolerance and (self.windows or self.latest_start is not None):
            raise ValueError("has tolerance as well as a window; keep one or the other")
        return self

    @model_validator(mode="after")
    def _bounds_are_of_a_repeat(self) -> Self:
        if not self.days and (given := [n for n in NO_BOUNDS if getattr(self, n) != NO_BOUNDS[n]]):
            raise ValueError(f"has {given[0]} but no days; say on which weekdays it repeats")
        if self.first_date and self.last_date and self.last_date < self.first_date:
            raise ValueError(
                f"last_date is {self.last_date}, before first_date {self.first_date}; correct one"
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
        if (customer := self.customer_name) is None or customer.casefold() in own.casefold():
            return own
        return f"{customer}, {self.name}" if self.name else customer

    def address_at(self, place: Location) -> str | None:
        return self.address or place.address

    def notes_at(self, place: Location) -> list[str]:
        """Its own, then its location's."""
        return [*dict.fromkeys(filter(None, (self.notes, place.notes)))]

    @property
    def whose(self) -> str:
        """Its customer's id."""
        return self.identity[0] if self.identity else self.customer or self.location

    @property
    def customer_name(self) -> str | None:
        """It is only shown, since two customers may have one name."""
        return self.identity[1] if self.identity else self.customer

    def for_customer(self, key: str, name: str | None) -> Self:
        copy = self.model_copy()
        vars(copy)["identity"] = key, name
        return copy

    @property
    def series_name(self) -> str:
        """The series that it is in: its own, a repeating visit's id, or its customer and window."""
        if self.series is not None or undated(self.id) != self.id:
            return self.series or undated(self.id)
        ends = (format_clock(end) for window in self.start_windows for end in window)
        return f"{self.whose} {'-'.join(dict.fromkeys(ends))}"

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

    @property
    def minutes_late(self) -> float:
        """Past the close of the last window to have opened."""
        opened = [closes for opens, closes in self.start_windows if opens <= self.start + SLACK]
        return max(0.0, self.start - opened[-1]) if opened else 0.0

    def retimed(self, convert: Callable[[float], float]) -> Self:
        """With each of its times of day converted."""
        start = convert(self.start)
        latest = None if self.latest_start is None else max(convert(self.latest_start), start)
        preferred = None if self.preferred_start is None else convert(self.preferred_start)
        times = {"start": start, "latest_start": latest, "preferred_start": preferred}
        return self.model_copy(update=times | {"windows": _retimed(self.windows, convert)})

    def starting_at(self, start: float) -> Self:
        """As planned: `start` and `end` are the plan's, and `start_windows` are still the day's."""
        moved = {"start": start, "windows": self.start_windows, "latest_start": None}
        return self.model_copy(update=moved)


_RECORDS = (Location, Travel, Rules, Worker, Visit)
FIELDS = {name: about for record in _RECORDS for name, about in record.about.items()}
LABELS = tuple(name for name, about in FIELDS.items() if about.is_label)
UNSEEN_BY_SOLVERS = (*LABELS, *(name for name, about in FIELDS.items() if about.is_expanded))
LENGTHS = tuple(name for name, about in FIELDS.items() if about.unit == "minutes")
ROUTE_LIMITS = tuple(name for name, about in FIELDS.items() if about.is_a_limit)
TEXTS = Described.added
