"""The settings of auto and lns, and which method each option of `solve` belongs to."""

import datetime as dt
import re
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, field_validator

from wsrp_jax.errors import InputError, InputTypeError, quote
from wsrp_jax.evaluation.tables import check_is_a_day
from wsrp_jax.formats.cells.times import read_time
from wsrp_jax.formats.tables.name_matching import Spellings
from wsrp_jax.ga_common.algorithm import GA_OPTIONS, GASettings, Generations, Patience
from wsrp_jax.ga_common.papers_model import beyond_the_paper
from wsrp_jax.ga_common.stages import GA_METHODS
from wsrp_jax.lns.steering import (
    USUAL_PARAMS,
    USUAL_POPULATION,
    CheckedParams,
    Params,
    Recipe,
    Stages,
    checked_stages,
)
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.dates import A_DATE, WEEKDAYS, dated, dates_named
from wsrp_jax.model.fields import Amount, Names, Seconds, Seed, Time, Whole
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.instance import Instance, check_is_an_instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.terms import OwnTerms
from wsrp_jax.model.validation import Record, if_meant, validate
from wsrp_jax.runtime.devices import usable_cores

_DEFAULT_SECONDS, _DEFAULT_SECONDS_FOR_A_WEEK = 30.0, 60.0
_DEFAULT_CHANGE_COST = 25.0
_DEFAULT_MOVE_COST = 0.5
_MOST_SEARCHES = 1024
_DATE_AND_TIME = re.compile(rf"({A_DATE}|(?:{'|'.join(WEEKDAYS)})[a-z]*)(?:[t, ]+(.+))?")


def _on_the_clock_of(instance: Instance, moment: Any) -> Any:
    """A date or a weekday, with or without a time, as minutes from the first midnight."""
    text = moment.isoformat(" ")[:16] if isinstance(moment, dt.datetime) else moment
    text = str(text) if isinstance(text, dt.date) else text
    if not isinstance(text, str):
        return moment
    found = _DATE_AND_TIME.fullmatch(text.strip().casefold())
    try:
        if found:
            date, time = dates_named(found[1], instance.dates)[0], read_time(found[2] or "0")
            minutes = (
                instance.clock_on(date).real(time.minutes) if instance.is_week else time.minutes
            )
            return Horizon.of(instance).midnight_of(date) + minutes
        if instance.is_week:
            raise ValueError(f'a week needs a date too, as in "{instance.dates[1]} 11:00"')
    except ValueError as error:
        raise InputError(f"keep_before is {quote(text)}; {error}") from None
    return moment


def _as_params(params: Any) -> Params:
    if not isinstance(params, Params):
        raise ValueError("give an lns.Params")
    given = {name: np.asarray(value).tolist() for name, value in params._asdict().items()}
    return Params(**dict(validate(CheckedParams, given, "params")))


class AutoSettings(Record):
    """Those of auto and lns, and of the memetic method on a day beyond the paper's model."""

    method: Literal["auto", "lns", "memetic"] = "auto"
    time_limit: Seconds | None = None
    rounds: Generations | None = None
    seed: Seed = 0
    without: Names = ()
    keep_before: Time | None = None
    change_cost: Amount | None = None
    move_cost: Amount | None = None
    generations: Generations | None = None
    population: Annotated[Whole, Field(ge=2, le=_MOST_SEARCHES)] = USUAL_POPULATION
    patience: Patience | None = None
    params: Annotated[Any, PlainValidator(_as_params)] = USUAL_PARAMS
    ruin: Callable[..., Any] | None = None
    order: Callable[..., Any] | None = None
    accept: Callable[..., Any] | None = None
    terms: OwnTerms = Field(default_factory=dict)

    @field_validator("keep_before", mode="before")
    @classmethod
    def _as_in_a_cell(cls, time: Any) -> Any:
        if not isinstance(time, str):
            return time
        if (moment := read_time(time)).is_bare and moment.minutes % 100 < 60:
            raise ValueError(
                "it could be a time of day or minutes; write it like 11:00, or 660 min"
            )
        return moment.minutes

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
        if instance.is_week and self.time_limit is None and self.steps is None:
            changes["time_limit"] = _DEFAULT_SECONDS_FOR_A_WEEK
        return self.model_copy(update=changes)

    @property
    def steps(self) -> int | None:
        """The budget in rounds, or in generations."""
        return self.generations if self.method == "memetic" else self.rounds

    @property
    def recipe(self) -> Recipe:
        stages = checked_stages(self.ruin, self.order, self.accept)
        population = self.population if self.method == "memetic" else None
        return Recipe(self.params, stages, self.terms, population, self.patience)

    @property
    def seconds(self) -> float | None:
        """None if the budget is in steps alone."""
        return self.time_limit or (_DEFAULT_SECONDS if self.steps is None else None)

    @property
    def threads(self) -> int:
        """A budget in steps has one, so that its plan does not depend on the machine."""
        return usable_cores() if self.steps is None else 1

    def commitments(self, instance: Instance, previous: Plan | None) -> Commitments:
        """Their times are elapsed minutes."""
        if previous is None:
            if (self.keep_before, self.change_cost) != (None, None):
                raise InputError("keep_before and change_cost need an earlier plan; give one")
            if self.move_cost is not None:
                raise InputError("move_cost needs an earlier plan; give one")
            return Commitments(absent=self.without)
        now = self.keep_before or 0  # A week's has a date, by whose clock it was read.
        scale = instance.price_scale
        return Commitments(
            plan=previous,
            absent=self.without,
            now=now if instance.is_week else instance.clock_on(None).real(now),
            change_cost=scale * _DEFAULT_CHANGE_COST
            if self.change_cost is None
            else self.change_cost,
            move_cost=scale * _DEFAULT_MOVE_COST if self.move_cost is None else self.move_cost,
        )


Settings = AutoSettings | GASettings
_OF_AUTO = ("method", "time_limit", "seed", "without", "keep_before", "change_cost", "move_cost")
_OF_A_SEARCH = (*_OF_AUTO, "patience", "params", *Stages._fields, "terms")
_OPTIONS: dict[str, tuple[str, ...]] = {
    "auto": _OF_AUTO,
    "lns": (*_OF_A_SEARCH, "rounds"),
    **dict.fromkeys(GA_METHODS, GA_OPTIONS),
}
_BEYOND_THE_PAPER = _OPTIONS | {"memetic": (*_OF_A_SEARCH, "generations", "population")}
ALL_OPTIONS = {*AutoSettings.model_fields, *GA_OPTIONS}


def settings_for(instance: Instance, method: str | None, **options: Any) -> Settings:
    """None stands for a default. The default method is auto, unless an option is another's."""
    check_is_an_instance(instance)
    for name in options.keys() - ALL_OPTIONS:
        raise InputTypeError(f"{name} is no setting of solve{if_meant(name, ALL_OPTIONS)}")
    given = {name: value for name, value in options.items() if value is not None}
    is_beyond = instance.is_week or beyond_the_paper(instance)
    taken = _BEYOND_THE_PAPER if is_beyond else _OPTIONS
    likeliest = [*taken] if is_beyond else ["auto", "genga", "lns"]
    method = method or min(likeliest, key=lambda each: len(given.keys() - taken[each]))
    if method not in [*taken]:
        raise InputError(f"method is {quote(method)}; choose from {', '.join(taken)}")
    for name in (name for name in given if name not in taken[method]):
        others = " or ".join(each for each in taken if name in taken[each])
        where = " on this day" if method == "memetic" else ""
        raise InputError(
            f"{name} is not a setting of {method}{where}; choose {others}, or remove it"
        )
    if taken[method] == GA_OPTIONS:
        check_is_a_day(instance)
        return GASettings.check(method=method, **given)
    given["keep_before"] = _on_the_clock_of(instance, given.get("keep_before"))
    return validate(AutoSettings, {"method": method, **given}, source="").for_instance(instance)
