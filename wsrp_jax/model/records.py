"""The parts of a day. docs/formats.md describes every field."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from wsrp_jax.model.fields import Amount, Count, Matrix, Name, Names, Number, Scores, Spans, Time
from wsrp_jax.model.limits import MAX_AMOUNT, MAX_MINUTES, MAX_SLOTS
from wsrp_jax.model.validation import Record

Coordinate = Annotated[Number, Field(ge=-MAX_AMOUNT, le=MAX_AMOUNT)]


class Location(Record):
    id: Name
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


class Travel(Record):
    distance: Matrix | None = None
    minutes: Matrix | None = None
    speed: Annotated[Number, Field(ge=1 / MAX_AMOUNT, le=MAX_AMOUNT)] = 30.0
    cost_per_distance: Amount = 1.0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Travel) and all(
            np.array_equal(value, getattr(other, field)) for field, value in self
        )

    __hash__ = None  # type: ignore[assignment]


class Worker(Record):
    id: Name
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

    @model_validator(mode="after")
    def _limits_are_in_order(self) -> Self:
        if self.max_week_minutes is not None and self.min_week_minutes > self.max_week_minutes:
            raise ValueError(
                f"min_week_minutes is {self.min_week_minutes:g}, above max_week_minutes "
                f"{self.max_week_minutes:g}; correct one of them"
            )
        return self

    @property
    def finish_location(self) -> str | None:
        """Where the route ends, if that leg is paid for."""
        return self.end_location or self.start_location

    @property
    def least_minutes(self) -> float:
        """Today's minimum."""
        return self._left_of(self.min_week_minutes)

    @property
    def most_minutes(self) -> float:
        """Today's maximum; infinite if there is none."""
        return math.inf if self.max_week_minutes is None else self._left_of(self.max_week_minutes)

    def _left_of(self, week_minutes: float) -> float:
        # Rounded, or 2250.1 - 2100.1 would fall short of 150.
        return max(0.0, round(week_minutes - self.other_week_minutes, 6))


class Visit(Record):
    id: Name
    location: Name
    start: Time
    duration: Annotated[Count, Field(le=MAX_MINUTES)]
    workers_required: Annotated[Count, Field(le=MAX_SLOTS)] = 1
    area: Name | None = None
    skills: Names = ()
    excluded_workers: Names = ()
    preferred_workers: Scores = Field(default_factory=dict)
    preferred_skills: Names = ()
    pay: dict[Name, Amount] = Field(default_factory=dict)

    @property
    def end(self) -> float:
        return self.start + self.duration


class Weights(Record):
    """The weight of each term of f(S)."""

    operational: Amount = 1.0
    preference: Amount = 10.0
    availability: Amount = 200.0
    unassigned: Amount = 10_000.0
    conflicts: Amount = 20_000.0
    unqualified: Amount = 20_000.0
    hours: Amount = 20_000.0
