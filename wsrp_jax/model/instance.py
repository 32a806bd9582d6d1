"""The problem of a day or a week, validated as a whole."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field

from wsrp_jax.errors import InputError, quote
from wsrp_jax.model import instance_checks, recurrence
from wsrp_jax.model.clock import MINUTES_A_DAY
from wsrp_jax.model.dates import MOST_DATES, chosen_dates, dates_named
from wsrp_jax.model.fields import UNREACHABLE, Date, Name
from wsrp_jax.model.geography import Geography
from wsrp_jax.model.metadata import VersionedRecord
from wsrp_jax.model.records import FIELDS, LABELS, Location, Rules, Travel, Visit, Worker
from wsrp_jax.model.terms import ALL_TERMS, ANY_RULE, MOVING_VISITS, Weights
from wsrp_jax.model.validation import Record, check_header, refusal, validate, warn

FORMAT = "wsrp-instance"
NEWEST_VERSION = max(about.since for about in (FIELDS | ALL_TERMS).values())


class Instance(Record):
    """An immutable day or week, with the fields of the JSON format. `load_instance` reads one.

    In a week each of `visits` has a date, and one that repeats is there for each of its dates.
    """

    name: Name = "day"
    first_date: Date | None = None
    travel: Travel = Travel()
    rules: Rules = Rules()
    weights: Weights = Weights()
    locations: Annotated[tuple[Location, ...], Field(min_length=1)]
    workers: Annotated[tuple[Worker, ...], Field(min_length=1)]
    visits: Annotated[tuple[Visit, ...], Field(min_length=1)]

    @classmethod
    def from_dict(cls, data: object, source: str = "", *, dates: str | None = None) -> "Instance":
        """Validate data in the JSON format. Messages begin with `source`.

        `dates` keeps the visits of one date, or of up to seven: "2027-01-11..2027-01-17".
        """
        fields = check_header(data, FORMAT, NEWEST_VERSION, source)
        chosen = chosen_dates(dates)
        if faults := list(instance_checks.oversized_tables(fields, some_are_chosen=bool(chosen))):
            raise refusal(source, faults)
        if fields["version"] == 1:
            fields = instance_checks.without_namesakes(fields, source)
        misspelt = instance_checks.misspelt_keys(fields, cls.model_fields, source)
        instance = validate(cls, fields, source, misspelt)
        if faults := list(instance_checks.inconsistencies(instance)):
            raise refusal(source, faults)
        instance = instance._on_its_dates(chosen, source)
        ends = (instance_checks.unreachable_ends(d.workers, d.geography) for d in instance.each_day)
        if faults := list(dict.fromkeys(fault for of_a_day in ends for fault in of_a_day)):
            raise refusal(source, faults)
        instance_checks.warn_of_empty_restrictions(fields["workers"], source)
        instance_checks.warn_of_lookalikes(instance, source)
        return instance

    def _on_its_dates(self, chosen: Sequence[dt.date], source: str) -> "Instance":
        """self: with the rows of a file as its visits. If they have one date, it makes a day."""
        rows = self.visits
        has_dates = any(visit.date or visit.days for visit in rows)
        if not (chosen or has_dates or any(worker.by_day for worker in self.workers)):
            return self
        try:
            dates = chosen or recurrence.dates_of(rows, self.first_date)
        except ValueError as error:
            raise refusal(source, [str(error)]) from None
        if not dates:
            raise refusal(
                source, ["workers have hours by day, and there is no date; set first_date"]
            )
        is_several = len(dates) > 1 or len({row.date for row in rows} - {None}) > 1
        if faults := list(recurrence.undated_rows(rows) if is_several else ()):
            raise refusal(source, faults)
        if not (visits := recurrence.spread(rows, dates)):
            raise refusal(
                source, [f"has no visit from {dates[0]} to {dates[-1]}; choose other dates"]
            )
        if faults := list(recurrence.faults_of(visits)):
            raise refusal(source, faults)
        for message in recurrence.lost_ties(rows, visits):
            warn(source, message)
        if chosen and (
            len(chosen) < MOST_DATES or any(r.date not in (None, *chosen) for r in rows)
        ):
            visits = recurrence.one_off(visits)
        week = self.model_copy(update={"visits": visits, "first_date": dates[0]})
        if len(week.dates) > 1:
            return week
        # One date of a longer file cannot make up a weekly minimum.
        is_a_part = any(row.days or row.date not in (None, dates[0]) for row in rows)
        return week._day(dates[0], {"min_week_minutes": 0.0} if is_a_part else {})

    def on(self, date: dt.date | str) -> "Instance":
        """One date of a week, or a weekday such as "thu", as a day.

        A worker keeps their weekly maximum, and their minimum only if they are off on other dates.
        """
        try:
            if len(named := dates_named(str(date), self.dates)) > 1:
                raise ValueError("name one date")
            if self.is_week and named[0] not in self.days:
                raise ValueError("it has no visits")
        except ValueError as error:
            raise InputError(f"{self.name}: cannot take out {quote(str(date))}: {error}") from None
        if not self.is_week:
            return self
        day = self._day(named[0], {})
        workers = tuple(
            worker.model_copy(update={"min_week_minutes": 0.0}) if len(dates) > 1 else worker
            for worker, dates in zip(day.workers, self.working_dates, strict=True)
        )
        return day.model_copy(update={"workers": workers, "name": f"{self.name} {named[0]}"})

    def _day(self, date: dt.date, contract: Mapping[str, Any]) -> "Instance":
        """contract: replaces those fields of every worker."""
        day = self.model_copy(
            update={
                "first_date": date,
                "rules": self.rules.model_copy(update={"min_rest": 0.0}),
                "visits": recurrence.on_date(self.one_off_visits, date),
                "workers": tuple(w.on(date).model_copy(update=contract) for w in self.workers),
            }
        )
        return day.sharing(self, "geography", "worker_index", "location_index")

    def to_dict(self) -> dict[str, Any]:
        """In the JSON format, without the fields that have their default value."""
        # pydantic would compare the matrices with their default, None, element by element.
        unused = set(Travel.added) - set(self.travel.added_in_use())
        travel = self.travel.model_dump(mode="json", exclude_none=True, exclude=unused)
        rows = self.model_copy(update={"visits": recurrence.gathered(self.visits)})
        rest = rows.model_dump(mode="json", exclude_defaults=True, exclude={"name", "travel"})
        for visit in rest["visits"]:
            if "windows" in visit:
                del visit["start"]
        header = {"format": FORMAT, "version": self.version}
        return {**header, "name": self.name, "travel": travel, **rest}

    def with_weights(self, **weights: float) -> "Instance":
        """The same day with some weights replaced: `day.with_weights(hours=0)`."""
        if unknown := [name for name in weights if name not in ALL_TERMS]:
            raise refusal(
                "weights", [f"{quote(unknown[0])} is no term; choose from {(*ALL_TERMS,)}"]
            )
        merged = validate(Weights, dict(self.weights) | weights, "weights")
        return self.model_copy(update={"weights": merged})

    def at_starts(self, starts: Mapping[str, float]) -> "Instance":
        """The day as a plan has it, with these visits moved. It is for reading, not for saving."""
        visits = tuple(v.starting_at(starts[v.id]) if v.id in starts else v for v in self.visits)
        moved = self.model_copy(update={"visits": visits})
        indices = "geography", "worker_index", "location_index"
        return moved.sharing(self, *indices, "extensions", "terms")

    def sharing(self, original: "Instance", *properties: str) -> Self:
        """This new copy, with what has been worked out for the one that it was made from."""
        vars(self).update({name: getattr(original, name) for name in properties})
        return self

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        # pydantic's copy would keep what was worked out from the fields that it replaces.
        copy = super().model_copy(update=update, deep=deep)
        for name in vars(copy).keys() - type(self).model_fields.keys():
            del vars(copy)[name]
        return copy

    def __setstate__(self, state: dict[Any, Any]) -> None:
        state["__dict__"].pop("geography", None)  # An earlier release's lacks what was added since.
        if "wider_fields" in state["__dict__"]:
            state["__dict__"]["extensions"] = state["__dict__"].pop("wider_fields")
        super().__setstate__(state)

    @cached_property
    def extensions(self) -> tuple[str, ...]:
        """What it uses beyond the paper's model. A day that uses anything is an extended day."""
        weighted = (
            name for name, w in vars(self.weights).items() if w and ALL_TERMS[name].is_opt_in
        )
        # Rest binds only between dates, which are an extension of their own.
        used = [name for name in self._added_in_use if name not in (*LABELS, "min_rest")]
        used += [f"weights.{name}" for name in weighted]
        used += ["shift"] * any(h.shift for w in self.workers for h in (w.by_day or {}).values())
        return tuple(dict.fromkeys(used + [UNREACHABLE] * self.geography.lacks_routes))

    @property
    def wider_fields(self) -> tuple[str, ...]:
        """Another name for `extensions`."""
        return self.extensions

    @cached_property
    def _added_in_use(self) -> tuple[str, ...]:
        parts: list[VersionedRecord] = [*self.visits, *self.workers, *self.locations]
        parts += [self.rules, self.travel]
        return tuple(dict.fromkeys(name for part in parts for name in part.added_in_use()))

    @property
    def version(self) -> int:
        """The earliest version of the format that can hold it."""
        used = [FIELDS[name] for name in self._added_in_use]
        used += [ALL_TERMS[name] for name in self.weights.added_in_use()]
        needs_2 = self.extensions or self.first_date or not self.geography.has_distances
        return max([2 if needs_2 else 1, *(about.since for about in used)])

    @cached_property
    def terms(self) -> tuple[str, ...]:
        """The paper's seven, and the other terms that a plan for this day could incur."""
        features = set(self.extensions)
        if features - {"priority"}:  # That only multiplies one of the seven.
            features |= {ANY_RULE, *self._added_in_use}
        if any(visit.can_move for visit in self.visits):
            features.add(MOVING_VISITS)
        weights = vars(self.weights)
        return tuple(name for name in ALL_TERMS if ALL_TERMS[name].applies(weights[name], features))

    @property
    def term_weights(self) -> dict[str, float]:
        """The weight of each of `terms`."""
        return {term: getattr(self.weights, term) for term in self.terms}

    @cached_property
    def slots(self) -> tuple[Visit, ...]:
        """The visit of each slot: by start, ties in file order, once for each worker needed."""
        in_order = sorted(self.visits, key=lambda each: (self.midnight_of(each.date), each.start))
        return tuple(visit for visit in in_order for _ in range(visit.workers_required))

    @property
    def is_week(self) -> bool:
        """Whether it covers several dates."""
        return self.visits[0].date is not None

    @cached_property
    def dates(self) -> tuple[dt.date, ...]:
        """From the first to the last. A day has one, or none."""
        return recurrence.dates_of(self.visits, self.first_date)

    def midnight_of(self, date: dt.date | None) -> int:
        """In minutes from the start of the first date."""
        return 0 if date is None else MINUTES_A_DAY * (date - self.dates[0]).days

    @cached_property
    def one_off_visits(self) -> tuple[Visit, ...]:
        """A week's visits, with the links and groups that they have on their own dates."""
        return recurrence.one_off(self.visits)

    @cached_property
    def days(self) -> dict[dt.date, "Instance"]:
        """Each date of a week that has visits, without the contracts, which span the dates."""
        days, has_visits = {}, {visit.date for visit in self.visits}
        for date in filter(has_visits.__contains__, self.dates):
            day = self._day(date, {"min_week_minutes": 0.0, "max_week_minutes": None})
            days[date] = day.sharing(self, "extensions", "terms")
        return days

    @property
    def each_day(self) -> tuple["Instance", ...]:
        """A week's `days`, or the day itself."""
        return tuple(self.days.values()) if self.is_week else (self,)

    @cached_property
    def working_dates(self) -> tuple[tuple[dt.date, ...], ...]:
        """For each worker of a week, the dates on which they are not off."""
        return tuple(tuple(d for d in self.dates if not w.on(d).off) for w in self.workers)

    @cached_property
    def contracts(self) -> tuple[Worker, ...]:
        """The workers, of whom one is `off` only if they are off throughout."""
        if not self.is_week:
            return self.workers
        pairs = zip(self.workers, self.working_dates, strict=True)
        return tuple(worker.model_copy(update={"off": not dates}) for worker, dates in pairs)

    @cached_property
    def geography(self) -> Geography:
        return Geography(self.locations, self.travel)

    @cached_property
    def worker_index(self) -> dict[str, int]:
        return {worker.id: index for index, worker in enumerate(self.workers)}

    def indices_of(self, workers: Iterable[str]) -> list[int]:
        """Of those that it has. A part of a week may name others."""
        return [self.worker_index[who] for who in workers if who in self.worker_index]

    @cached_property
    def location_index(self) -> dict[str, int]:
        return {location.id: index for index, location in enumerate(self.locations)}

    def __repr__(self) -> str:
        sizes = f"{len(self.visits)} visits, {len(self.workers)} workers"
        return f"<Instance {self.name!r}: {sizes}{f', {len(self.dates)} dates' * self.is_week}>"

    __str__ = __repr__
