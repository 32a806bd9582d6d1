"""The problem of a day or a week, validated as a whole."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar, NamedTuple, Self, get_args

from pydantic import Field

from wsrp_jax.errors import Fault, InputError, InputTypeError, listed, quote
from wsrp_jax.model import instance_checks
from wsrp_jax.model.clock import Clock, clock_of
from wsrp_jax.model.dates import chosen_dates, dates_named
from wsrp_jax.model.expansion import recurrence
from wsrp_jax.model.expansion.absences import Absence, Absences
from wsrp_jax.model.expansion.customers import Customer, CustomerRules
from wsrp_jax.model.expansion.dating import dated_rows
from wsrp_jax.model.expansion.presets import FILLED, Filled, Preset, assumed, pay_scale, with_care
from wsrp_jax.model.fields import UNREACHABLE, Date, Name, TimeZone, VersionedRecord
from wsrp_jax.model.geography import Geography
from wsrp_jax.model.records import (
    FIELDS,
    LAST_VISIT,
    UNSEEN_BY_SOLVERS,
    Location,
    Office,
    Rules,
    Travel,
    Visit,
    Worker,
)
from wsrp_jax.model.terms import ALL_TERMS, ANY_RULE, MOVING_VISITS, Weights
from wsrp_jax.model.validation import (
    Record,
    Unread,
    check_header,
    is_harmless,
    refusal,
    stop_or_warn,
    validate,
    warn,
)

FORMAT = "wsrp-instance"
NEWEST_VERSION = max(about.since for about in (FIELDS | ALL_TERMS).values())

# Rest and days off bind only between dates, which are an extension of their own.
_NO_EXTENSIONS = (*UNSEEN_BY_SOLVERS, "min_rest", "max_days")


class Provenance(NamedTuple):
    """What only the reading of its file can tell of a day. It is neither compared nor saved."""

    unread: tuple[str, ...] = ()  # files, sheets and columns that could have borne on the plan
    harmless: tuple[str, ...] = ()  # those that were passed over for their names
    is_named_by_its_file: bool = False
    is_time_zone_inferred: bool = False
    is_from_tables: bool = False
    is_an_export: bool = False  # tables without our format and version
    assumed: Mapping[str, float] = {}  # the rules and limits that the preset filled in


class Instance(Record):
    """An immutable day or week, with the fields of the JSON format. `load_instance` reads one.

    In a week each of `visits` has a date, and one that repeats is there for each of its dates.
    A visit has its customer's rules, and a window in place of a tolerance. Times are by the clock.
    """

    provenance: ClassVar[Provenance] = Provenance()

    name: Name = "day"
    first_date: Date | None = None
    travel: Travel = Travel()
    rules: Rules = Rules()
    weights: Weights = Weights()
    locations: Annotated[tuple[Location, ...], Field(min_length=1)]
    workers: Annotated[tuple[Worker, ...], Field(min_length=1)]
    visits: Annotated[tuple[Visit, ...], Field(min_length=1)]
    time_zone: TimeZone | None = None
    absences: tuple[Absence, ...] = ()
    customers: tuple[Customer, ...] = ()
    office: Office = Office()
    preset: Preset = "none"
    dormant: tuple[Visit, ...] = Field((), exclude=True)  # They repeat, but not on these dates.

    @classmethod
    def from_dict(
        cls,
        data: object,
        source: str = "",
        *,
        dates: str | None = None,
        ignore_unread: bool = False,
    ) -> "Instance":
        """Validate data in the JSON format. Messages begin with `source`.

        `dates` keeps the visits of one date, or of up to seven: "2027-01-11..2027-01-17".
        An unknown field is refused, unless you give `ignore_unread`.
        """
        fields = check_header(data, FORMAT, NEWEST_VERSION, source)
        chosen = chosen_dates(dates)
        if too_large := [*instance_checks.oversized_tables(fields, some_are_chosen=bool(chosen))]:
            raise refusal(source, too_large)
        unknown = instance_checks.unknown_fields(fields, cls.model_fields.keys() - {"dormant"})
        harmless = tuple(what for what, (key, _) in unknown.items() if is_harmless(key))
        unread = [Unread(source, it, why) for it, (_, why) in unknown.items() if it not in harmless]
        faults: Sequence[str | Fault] = ()
        try:
            instance = validate(cls, {**fields, "dormant": None}, source)
        except InputError as error:
            faults = error.located
        stop_or_warn(unread, faults, ignore=ignore_unread)
        instance = instance._with_open_ends()
        if faults := list(instance_checks.inconsistencies(instance)):
            raise refusal(source, faults)
        instance = instance._expanded(source)._on_its_dates(chosen, source)
        instance = instance.with_preset(instance.preset)
        if faults := instance._unreachable_ends():
            raise refusal(source, faults)
        instance_checks.warn_of_empty_restrictions(fields["workers"], source)
        instance_checks.warn_of_lookalikes(instance, source)
        # A release may have saved a day with these, so it must open. An export with them stops.
        stop_or_warn(unheeded := instance.unheeded(source), (), ignore=True)
        return instance.noting(unread=(it.what for it in (*unread, *unheeded)), harmless=harmless)

    def _with_open_ends(self) -> Self:
        """An end_location of "last visit" is no location, unless the day has one of that id."""
        changes = {"end_location": None, "ends_at_last_visit": True}
        workers = tuple(
            worker.model_copy(update=changes) if worker.end_location == LAST_VISIT else worker
            for worker in self.workers
        )
        return (
            self
            if LAST_VISIT in self.location_index
            else self.model_copy(update={"workers": workers})
        )

    def _unreachable_ends(self) -> list[Fault]:
        faults: list[Fault] = []
        for date in sorted({visit.date for visit in self.visits}, key=str):
            workers = self.workers if date is None else self._workers_on(date)
            faults += instance_checks.unreachable_ends(workers, self.geography)
        return list(dict.fromkeys(faults))

    def unheeded(self, source: str) -> list[Unread]:
        """What it holds, and cannot tie to any visit."""
        found = [
            Unread(
                source,
                f"the rules of the customer {quote(customer)}",
                f", who has no visit; if {quote(whose)} is the same, spell them alike",
            )
            for customer, whose in self.customer_rules.near_misses(self.visits).items()
        ]
        if self.absences and not self.dates:
            why = ", since the visits have no date; set first_date"
            found.append(Unread(source, "the absences", why))
        return found

    def _expanded(self, source: str) -> "Instance":
        if unsaid := listed(map(quote, self.customer_rules.of_no_gender(self.visits))):
            warn(source, f"with no gender, {unsaid} cannot be sent to a customer who asks for one")
        ruled = map(self.customer_rules.applied, map(recurrence.as_a_window, self.visits))
        visits = self.customer_rules.identified(ruled, self.locations)
        travel = self.travel
        if "speed" not in travel.model_fields_set:  # The default is in km.
            travel = travel.model_copy(update={"speed": travel.speed / self.geography.km_in_a_unit})
        workers = tuple(w if w.by_day else w.with_break_in_the_night() for w in self.workers)
        changes = {"visits": tuple(visits), "travel": travel, "workers": workers}
        return self.model_copy(update=changes)

    def _on_its_dates(self, chosen: Sequence[dt.date], source: str) -> "Instance":
        """self: with the rows of a file as its visits. If they have one date, it makes a day."""
        has_dates = any(visit.date or visit.days for visit in self.visits)
        is_by_date = any(w.by_day for w in self.workers) or (self.absences and self.first_date)
        if not (chosen or has_dates or is_by_date):
            return self
        dates, visits, workers, dormant, is_a_part = dated_rows(
            self.visits, self.workers, self.first_date, chosen, source
        )
        week = self.model_copy(
            update={
                "first_date": dates[0],
                "visits": visits,
                "workers": workers,
                "dormant": dormant,
            }
        )._with_absences_firm(source)
        if len(week.dates) > 1:
            return week
        # One date of a longer file cannot make up a weekly minimum.
        return week._day(dates[0], {"min_week_minutes": 0.0} if is_a_part else {})

    def _with_absences_firm(self, source: str) -> "Instance":
        """An absence with times is cut out of a worker's availability, which must then hold."""
        if self.rules.firm_availability or not self.away.cut_any_hours(self.workers, self.dates):
            return self
        is_news = self.preset == "none" or "firm_availability" in self.rules.model_fields_set
        if is_news and any(w.on(date).availability for w in self.workers for date in self.dates):
            warn(source, "an absence has times, so everyone's availability is taken to be firm")
        rules = self.rules.model_copy(update={"firm_availability": True})
        return self.model_copy(update={"rules": rules})

    def noting(self, *, unread: Iterable[str] = (), **facts: Any) -> Self:
        """With more of its provenance."""
        noted, known = self.model_copy(), self.provenance
        vars(noted)["provenance"] = known._replace(
            unread=(*dict.fromkeys((*known.unread, *unread)),), **facts
        )
        return noted

    def on(self, date: dt.date | str) -> Self:
        """One date of a week, or a weekday such as "thu", as a day.

        A worker keeps their weekly maximum, and their minimum only if they are off on other dates.
        """
        try:
            if len(named := dates_named(str(date), self.dates)) > 1:
                raise ValueError("name one date")
            if self.is_week and named[0] not in {visit.date for visit in self.visits}:
                raise ValueError("it has no visits")
        except ValueError as error:
            raise InputError(f"{self.name}: cannot take out {quote(str(date))}: {error}") from None
        if not self.is_week:
            return self
        day = self._day(named[0], {})
        workers = tuple(
            worker.model_copy(
                update={"min_week_minutes": 0.0 if len(dates) > 1 else contract.min_week_minutes}
            )
            for worker, contract, dates in zip(
                day.workers, self.contracts, self.working_dates, strict=True
            )
        )
        return day.model_copy(update={"workers": workers, "name": f"{self.name} {named[0]}"})

    def _workers_on(self, date: dt.date) -> list[Worker]:
        return [self.away.hours_left(worker, date) for worker in self.workers]

    def _day(self, date: dt.date, contract: Mapping[str, Any]) -> Self:
        """contract: replaces those fields of every worker."""
        workers = (worker.model_copy(update=contract) for worker in self._workers_on(date))
        day = self.model_copy(
            update={
                "first_date": date,
                "rules": self.rules.model_copy(update={"min_rest": 0.0}),
                "visits": recurrence.on_date(self.one_off_visits, date),
                "workers": tuple(workers),
                "dormant": (),
            }
        )
        return day.sharing(self, "geography", "worker_index", "location_index")

    @cached_property
    def away(self) -> Absences:
        return Absences(self.absences)

    @cached_property
    def customer_rules(self) -> CustomerRules:
        return CustomerRules(self.customers, self.workers)

    @property
    def rows(self) -> tuple[Visit, ...]:
        """Its visits as a file has them."""
        rows = map(
            self.customer_rules.taken_off, (*recurrence.gathered(self.visits), *self.dormant)
        )
        return tuple(map(recurrence.as_a_tolerance, rows))

    def to_dict(self) -> dict[str, Any]:
        """In the JSON format, without the fields that have their default value."""
        # pydantic would compare the matrices with their default, None, element by element.
        unused = set(Travel.added) - set(self.travel.added_in_use())
        unused |= {"cost_per_distance"} - self.travel.model_fields_set  # Payroll needs to know.
        travel = self.travel.model_dump(mode="json", exclude_none=True, exclude=unused)
        rest = self.model_copy(update={"visits": self.rows}).model_dump(
            mode="json", by_alias=True, exclude_defaults=True, exclude={"name", "travel"}
        )
        for visit in rest["visits"]:
            if "windows" in visit:
                del visit["start"]
        if self.preset != "none":
            rest["weights"] = self.weights.model_dump()
            rows = [rest.setdefault("rules", {}), *rest["workers"]]
            records: list[Record] = [self.rules, *self.workers]
            for row, record in zip(rows, records, strict=True):
                row |= record.model_dump(include=FILLED, exclude_none=True)
        header = {"format": FORMAT, "version": self.version}
        return {**header, "name": self.name, "travel": travel, **rest}

    def with_weights(self, **weights: float) -> Self:
        """The same day with some weights replaced: `day.with_weights(hours=0)`."""
        if unknown := [name for name in weights if name not in ALL_TERMS]:
            raise refusal(
                "weights", [f"{quote(unknown[0])} is no term; choose from {(*ALL_TERMS,)}"]
            )
        merged = validate(Weights, dict(self.weights) | weights, "weights")
        return self.model_copy(update={"weights": merged})

    def with_preset(self, name: Preset) -> "Instance":
        """With that preset's weights, rules and limits, wherever it has set none of its own."""
        if name not in get_args(Preset):
            raise InputError(f"preset is {quote(name)}; choose {' or '.join(get_args(Preset))}")
        if name == "none":
            return self
        before = Filled(self.weights, self.rules, self.travel, self.workers)
        after = with_care(before, self.visits)
        filled = self.model_copy(update={**after._asdict(), "preset": name})
        return filled.noting(assumed={**self.provenance.assumed, **assumed(before, after)})

    @property
    def price_scale(self) -> float:
        """What the preset multiplies default prices by, to suit the day's currency."""
        return 1.0 if self.preset == "none" else pay_scale(self.workers)

    def sharing(self, original: "Instance", *properties: str) -> Self:
        """This new copy, with what has been worked out for the one that it was made from."""
        vars(self).update({name: getattr(original, name) for name in properties})
        return self

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        # pydantic's copy would keep what was worked out from the fields that it replaces.
        copy = super().model_copy(update=update, deep=deep)
        for name in vars(copy).keys() - type(self).model_fields.keys() - {"provenance"}:
            del vars(copy)[name]
        return copy

    @cached_property
    def extensions(self) -> tuple[str, ...]:
        """What it uses beyond the paper's model. A day that uses anything is an extended day."""
        weighted = (
            name for name, w in vars(self.weights).items() if w and ALL_TERMS[name].is_opt_in
        )
        used = [name for name in self._added_in_use if name not in _NO_EXTENSIONS]
        used += [f"weights.{name}" for name in weighted]
        if any(h.shift for w in self.workers for h in (w.by_day or {}).values()):
            used.append("shift")
        if self.has_a_clock_change:
            used.append("time_zone")
        if self.geography.lacks_routes:
            used.append(UNREACHABLE)
        return tuple(dict.fromkeys(used))

    @cached_property
    def _added_in_use(self) -> tuple[str, ...]:
        parts: list[VersionedRecord] = [*self.visits, *self.dormant, *self.workers, *self.locations]
        parts += [self.rules, self.travel]
        return tuple(dict.fromkeys(name for part in parts for name in part.added_in_use()))

    @property
    def version(self) -> int:
        """The earliest version of the format that can hold it."""
        used = [FIELDS[name] for name in self._added_in_use]
        used += [ALL_TERMS[name] for name in self.weights.added_in_use()]
        needs_2 = self.extensions or not self.geography.has_distances
        newer = (
            since
            for name, since in instance_checks.ADDED_TO_THE_TOP.items()
            if getattr(self, name) != type(self).model_fields[name].default
        )
        return max([2 if needs_2 else 1, *newer, *(about.since for about in used)])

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
        in_order = sorted(self.visits, key=lambda each: (each.date or dt.date.min, each.start))
        return tuple(visit for visit in in_order for _ in range(visit.workers_required))

    @property
    def is_week(self) -> bool:
        """Whether it covers several dates."""
        return self.visits[0].date is not None

    @cached_property
    def dates(self) -> tuple[dt.date, ...]:
        """From the first to the last. A day has one, or none."""
        return recurrence.dates_of(self.visits, self.first_date)

    def clock_on(self, date: dt.date | None) -> Clock:
        """date: None for a day's own."""
        return clock_of(self.time_zone, date or self.first_date)

    @property
    def has_a_clock_change(self) -> bool:
        return self.time_zone is not None and any(self.clock_on(date).jump for date in self.dates)

    @cached_property
    def one_off_visits(self) -> tuple[Visit, ...]:
        """A week's visits, with the links and groups that they have on their own dates."""
        return recurrence.one_off(self.visits)

    @cached_property
    def working_dates(self) -> tuple[tuple[dt.date, ...], ...]:
        """For each worker of a week, the dates on which they are not off."""
        return tuple(
            tuple(d for d in self.dates if not self.away.hours_left(w, d).off) for w in self.workers
        )

    @cached_property
    def contracts(self) -> tuple[Worker, ...]:
        """The workers, of whom one is `off` only if off throughout. Absence lowers a minimum."""
        if not self.is_week:
            return self.workers
        return tuple(
            worker.model_copy(
                update={
                    "off": not dates,
                    "min_week_minutes": self.away.minimum_left(worker, self.dates),
                }
            )
            for worker, dates in zip(self.workers, self.working_dates, strict=True)
        )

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
        if self.is_week:
            sizes += f", {len(self.dates)} dates"
        return f"<Instance {self.name!r}: {sizes}>"

    __str__ = __repr__


def check_is_an_instance(day: Any) -> None:
    if not isinstance(day, Instance):
        kind = type(day).__name__
        raise InputTypeError(f"the day is of type {kind}; give what wsrp_jax.load_instance returns")
