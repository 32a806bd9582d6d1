"""The settings of auto and lns."""

import datetime as dt
import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats.cells.times import bare_time_warning, read_time
from wsrp_jax.formats.tables.name_matching import Spellings
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.dates import A_DATE, WEEKDAYS, dated, dates_named
from wsrp_jax.model.fields import Amount, Names, Seconds, Seed, Time, Whole
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.validation import Record, validate, warn
from wsrp_jax.runtime.devices import usable_cores

_DEFAULT_SECONDS, _DEFAULT_SECONDS_FOR_A_WEEK = 30.0, 60.0
_DEFAULT_CHANGE_COST = 25.0
_DEFAULT_MOVE_COST = 0.5
_DATE_AND_TIME = re.compile(rf"({A_DATE}|(?:{'|'.join(WEEKDAYS)})[a-z]*)(?:[t, ]+(.+))?")


def on_the_clock_of(instance: Instance, moment: Any) -> Any:
    """A date or a weekday, with or without a time, as minutes from the first midnight."""
    text = moment.isoformat(" ")[:16] if isinstance(moment, dt.datetime) else moment
    text = str(text) if isinstance(text, dt.date) else text
    if not isinstance(text, str):
        return moment
    found = _DATE_AND_TIME.fullmatch(text.strip().casefold())
    try:
        if found:
            date, time = dates_named(found[1], instance.dates)[0], read_time(found[2] or "0")
            return instance.midnight_of(date) + time.minutes
        if instance.is_week:
            raise ValueError(f'a week needs a date too, as in "{instance.dates[1]} 11:00"')
    except ValueError as error:
        raise InputError(f"keep_before is {quote(text)}; {error}") from None
    return moment


class SearchSettings(Record):
    method: Literal["auto", "lns"] = "auto"
    time_limit: Seconds | None = None
    rounds: Annotated[Whole, Field(ge=0, le=2**31 - 1)] | None = None
    seed: Seed = 0
    without: Names = ()
    keep_before: Time | None = None
    change_cost: Amount | None = None
    move_cost: Amount | None = None

    @field_validator("keep_before", mode="before")
    @classmethod
    def _as_in_a_cell(cls, time: Any) -> Any:
        if not isinstance(time, str):
            return time
        if (moment := read_time(time)).is_bare:
            warn("keep_before", bare_time_warning(moment.minutes))
        return moment.minutes

    @classmethod
    def check(cls, **settings: Any) -> Self:
        """The settings, or an InputError. None stands for the default."""
        return validate(cls, settings, source="")

    def for_instance(self, instance: Instance) -> Self:
        """With the absent by their ids or as id@date, and with a week's time limit.

        The absent may be given by name, in any case, and with weekdays or dates after an @.
        """
        workers, absent = Spellings.of("day's workers", instance.workers), []
        for name in self.without:
            who, _, when = name.rpartition("@")
            try:
                if name in workers or who not in workers:
                    absent.append(workers.find(name))
                else:
                    dates, who = dates_named(when, instance.dates), workers.find(who)
                    absent += [dated(who, date) if instance.is_week else who for date in dates]
            except ValueError as error:
                raise InputError(f"without names {quote(name)}: {error}") from None
        changes: dict[str, Any] = {"without": tuple(dict.fromkeys(absent))}
        if instance.is_week and self.time_limit is None and self.rounds is None:
            changes["time_limit"] = _DEFAULT_SECONDS_FOR_A_WEEK
        return self.model_copy(update=changes)

    @property
    def seconds(self) -> float | None:
        """None if the budget is in rounds alone."""
        return self.time_limit or (_DEFAULT_SECONDS if self.rounds is None else None)

    @property
    def threads(self) -> int:
        """A budget in rounds has one, so that its plan does not depend on the machine."""
        return usable_cores() if self.rounds is None else 1

    def commitments(self, previous: Plan | None) -> Commitments:
        if previous is None:
            if (self.keep_before, self.change_cost) != (None, None):
                raise InputError("keep_before and change_cost need an earlier plan; give one")
            if self.move_cost is not None:
                raise InputError("move_cost needs an earlier plan; give one")
            return Commitments(absent=self.without)
        return Commitments(
            plan=previous,
            absent=self.without,
            now=self.keep_before or 0,
            change_cost=_DEFAULT_CHANGE_COST if self.change_cost is None else self.change_cost,
            move_cost=_DEFAULT_MOVE_COST if self.move_cost is None else self.move_cost,
        )
