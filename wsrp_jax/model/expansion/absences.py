"""Leave and sickness: what they take off a worker's hours, and off their minimum."""

import datetime as dt
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from wsrp_jax.model import fields as f
from wsrp_jax.model.clock import MINUTES_A_DAY
from wsrp_jax.model.dates import parse_date
from wsrp_jax.model.fields import VersionedRecord
from wsrp_jax.model.records import V3, Worker

UNPLANNED = "Absent"  # the kind of an absence that was given to `without`
_ANY_TIME = ((0.0, 2.0 * MINUTES_A_DAY),)


def _read_moment(value: Any) -> dt.date:
    """A time of 00:00 is no time, since that is how a spreadsheet holds a date."""
    with suppress(TypeError, ValueError):
        moment = dt.datetime.fromisoformat(str(value))
        if moment.tzinfo is None and parse_date(str(value)[:10]):
            return moment if moment.time() != dt.time() else moment.date()
    raise ValueError('write a date as "YYYY-MM-DD", or with a local time as "YYYY-MM-DD HH:MM"')


def write_moment(moment: dt.date) -> str:
    return str(moment).removesuffix(":00")


Moment = Annotated[
    dt.date, PlainValidator(_read_moment), PlainSerializer(write_moment, return_type=str)
]


class Absence(VersionedRecord):
    worker: Annotated[f.Name, V3("An id from the workers sheet", "Willow", names="workers")]
    first: Annotated[
        Moment, Field(alias="from"), V3("Its first date, with a time if need be", "2027-01-13")
    ]
    last: Annotated[
        Moment,
        Field(alias="to"),
        V3("Its last date, or the time at which it ends", "2027-01-15 13:00"),
    ]
    kind: Annotated[f.Text | None, V3("Shown on their own sheet", "Annual leave")] = None

    @model_validator(mode="before")
    @classmethod
    def _one_date_needs_no_end(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and data.get("to") is None and data.get("from") is not None:
            return {**data, "to": str(data["from"])[:10]}
        return data

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        start, end = self.minutes_from(self.first)
        if end <= start:
            raise ValueError("it does not end after it starts; correct one of its ends")
        return self

    def minutes_from(self, date: dt.date) -> tuple[float, float]:
        """Its start and end by the clock, from that date's midnight."""

        def minutes(moment: dt.date, of_a_date: int) -> float:
            time = (
                60 * moment.hour + moment.minute if isinstance(moment, dt.datetime) else of_a_date
            )
            return float(MINUTES_A_DAY * (moment.toordinal() - date.toordinal()) + time)

        return minutes(self.first, 0), minutes(self.last, MINUTES_A_DAY)

    def takes_all_of(self, date: dt.date) -> bool:
        """With the night that begins on it, unless the absence ends at a time in that night."""
        start, end = self.minutes_from(date)
        return start <= 0 and end >= MINUTES_A_DAY * (1 + isinstance(self.last, dt.datetime))

    def takes_part_of(self, date: dt.date) -> bool:
        """A night that began before a whole date of absence is still worked."""
        start, end = self.minutes_from(date)
        reach = MINUTES_A_DAY * (1 + isinstance(self.first, dt.datetime))
        return start < reach and end > 0 and not self.takes_all_of(date)


class Absences:
    """Everyone's."""

    def __init__(self, absences: Sequence[Absence]) -> None:
        self._of: dict[str, list[Absence]] = {}
        for absence in absences:
            self._of.setdefault(absence.worker, []).append(absence)

    def hours_left(self, worker: Worker, date: dt.date) -> Worker:
        """The worker with that date's hours, less their absences."""
        theirs = self._of.get(worker.id)
        return _less(worker.on(date), theirs, date) if theirs else worker.on(date)

    def minimum_left(self, worker: Worker, dates: Sequence[dt.date]) -> float:
        least, theirs = worker.min_week_minutes, self._of.get(worker.id)
        return (
            round(least * _share_present(worker, theirs, dates), 6) if least and theirs else least
        )

    def cut_any_hours(self, workers: Sequence[Worker], dates: Sequence[dt.date]) -> bool:
        """Whether any takes only a part of someone's date."""
        return any(
            self.hours_left(worker, date).availability != worker.on(date).availability
            for worker in workers
            if worker.id in self._of
            for date in dates
        )

    def minutes_lost(self, worker: Worker, dates: Sequence[dt.date]) -> float:
        """What these take off their weekly minimum, or with none, off the hours that they gave."""
        theirs = self._of.get(worker.id, ())
        if worker.min_week_minutes and len(dates) > 1:
            return worker.min_week_minutes - self.minimum_left(worker, dates)
        usual = ((day, date) for date in dates if (day := worker.on(date)).hours and not day.off)
        pairs = ((day, _less(day, theirs, date)) for day, date in usual)
        return sum(_length(day) - (0 if left.off else _length(left)) for day, left in pairs)

    def takes_any_of(self, who: str, date: dt.date) -> bool:
        return any(it.takes_all_of(date) or it.takes_part_of(date) for it in self._of.get(who, ()))

    def kind_on(self, who: str, date: dt.date | None) -> str | None:
        """Of an absence that takes all of that date."""
        theirs = (each for each in self._of.get(who, ()) if date and each.takes_all_of(date))
        return next((absence.kind or UNPLANNED for absence in theirs), None)


def _less(worker: Worker, absences: Sequence[Absence], date: dt.date) -> Worker:
    """worker: with that date's hours. absences: theirs."""
    if any(absence.takes_all_of(date) for absence in absences):
        return worker.model_copy(update={"off": True})
    usual = left = worker.availability or tuple(filter(None, [worker.shift])) or _ANY_TIME
    for start, end in (it.minutes_from(date) for it in absences if it.takes_part_of(date)):
        parts = (part for a, b in left for part in ((a, min(b, start)), (max(a, end), b)))
        left = tuple((a, b) for a, b in parts if b > a)
    if left == usual or worker.off:
        return worker
    # What is left of "any time" after midnight is no night shift.
    is_all_gone = not left or (usual is _ANY_TIME and left[0][0] >= MINUTES_A_DAY - 1)
    return worker.model_copy(update={"off": True} if is_all_gone else {"availability": left})


def _share_present(worker: Worker, absences: Sequence[Absence], dates: Sequence[dt.date]) -> float:
    """Of the dates on which they would have worked. Part of a date counts by its hours.

    A rota by date has no shift on a date of leave, which counts all the same.
    """
    by_day, shares = worker.by_day or {}, []
    has_only_dates = worker.off and all(key[0].isdigit() for key in by_day)
    for date in dates:
        usual = worker.on(date)
        left = _less(usual, absences, date)
        if not usual.off:
            shares.append(0.0 if left.off else _length(left) / (_length(usual) or 1))
        elif (has_only_dates or str(date) in by_day) and any(
            absence.takes_all_of(date) for absence in absences
        ):
            shares.append(0.0)
    return sum(shares) / len(shares) if shares else 1.0


def _length(worker: Worker) -> float:
    spans = worker.availability or worker.hours or _ANY_TIME
    return sum(end - start for start, end in spans)
