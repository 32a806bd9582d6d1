"""What a caller may choose of a search."""

from collections.abc import Callable, Hashable
from types import MappingProxyType
from typing import Annotated, Any, NamedTuple

from pydantic import Field, create_model

from wsrp_jax.errors import InputTypeError
from wsrp_jax.model.fields import Amount, Number
from wsrp_jax.model.terms import OwnTerms

_Count = Annotated[Number, Field(ge=1, le=1000)]
_Share = Annotated[Number, Field(ge=0, le=1)]


class Params(NamedTuple):
    """The numbers that steer a round. All are traced, so they can be vmapped or scheduled."""

    removed: Any = 10.0  # the mean visits that strings take out, before teams and links follow
    longest_string: Any = 10.0  # of the stops that are cut from one route
    trade_share: Any = 0.15  # of rounds in which two workers trade the rest of their days instead
    blink_rate: Any = 0.01  # the share of places that an insertion overlooks, in most rounds
    temperature: Any = 1.0  # the first, as a multiple of the problem's own
    final_temperature: Any = 0.03  # as a share of the first


# What each may be, for pydantic.
PARAM_TYPES: dict[str, Any] = Params(_Count, _Count, _Share, _Share, Amount, _Share)._asdict()
_ANY_OF_THEM: dict[str, Any] = {name: (kind, None) for name, kind in PARAM_TYPES.items()}
CheckedParams = create_model("Params", **_ANY_OF_THEM)


class Stages(NamedTuple):
    """A caller's own functions. None is the search's own stage."""

    ruin: Callable[..., Any] | None = None
    order: Callable[..., Any] | None = None
    accept: Callable[..., Any] | None = None


def checked_stages(*given: Any) -> Stages:
    for name, stage in zip(Stages._fields, given, strict=True):
        if not (stage is None or (callable(stage) and isinstance(stage, Hashable))):
            raise InputTypeError(
                f"{name} is of type {type(stage).__name__}; give a function, or a frozen "
                "dataclass that can be called"
            )
    return Stages(*given)


USUAL_PARAMS, USUAL_STAGES = Params(), Stages()
USUAL_POPULATION = 8  # of the memetic method


class Recipe(NamedTuple):
    """How a whole search goes."""

    params: Params = USUAL_PARAMS
    stages: Stages = USUAL_STAGES
    terms: OwnTerms = MappingProxyType({})
    population: int | None = None  # if it is the memetic method, whose steps are generations
    patience: int | None = None  # in steps with no better plan

    @property
    def has_functions(self) -> bool:
        return bool(self.terms) or self.stages != USUAL_STAGES


USUAL_RECIPE = Recipe()
