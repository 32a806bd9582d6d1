"""The settings of a genetic algorithm."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from wsrp_jax.errors import quote
from wsrp_jax.ga_common import stages
from wsrp_jax.ga_common.names import Backend, Batching, Method, suits_an_accelerator
from wsrp_jax.ga_common.operators import ALL_CROSSOVERS, ALL_MUTATIONS
from wsrp_jax.ga_common.rates import Rates
from wsrp_jax.model.fields import Amount, Number, Seconds, Seed, Whole, as_python
from wsrp_jax.model.terms import ALL_TERMS
from wsrp_jax.model.validation import Record, validate

MIN_POPULATION = 6  # a tournament takes six distinct individuals
MAX_POPULATION = 2**15  # an index, and a sum of 16-bit halves over all, stay within int32
MAX_GENERATIONS = 2**31 - 1
DEFAULT_GENERATIONS = 2000
MOST_GENERATIONS_A_CALL = 1024
_MOST_MEMBERS = 64  # of a choice of operators, or a sequence of repairs


def _choose(names: Collection[str], *more: str) -> ValueError:
    *most, last = *map(repr, names), *more
    return ValueError(f"choose {', '.join(most)} or {last}")


def _one(names: Collection[str], stage: Any, *more: str) -> Any:
    stage = as_python(stage)
    if callable(stage) or (isinstance(stage, str) and stage in names):
        return stage
    raise _choose(names, *more)


def _several(names: Collection[str], stage: Any) -> tuple[Any, ...]:
    given = stages.members(as_python(stage))
    if len(given) > _MOST_MEMBERS:
        raise ValueError(f"give at most {_MOST_MEMBERS}")
    return tuple(_one(names, each, "several of those", repr(stages.NONE)) for each in given)


def _selection(stage: Any) -> Any:
    if isinstance(stage, str) and stages.tournament_size(stage):
        return stage
    return _one(stages.SELECTIONS, stage, f"'tournament-N' for N up to {stages.LARGEST_TOURNAMENT}")


def _adapter(stage: Any) -> Any:
    if all(callable(getattr(stage, name, None)) for name in ("init", "update")):
        # A named tuple would pass for several stages.
        both = stages.Adapter(stage.init, stage.update)
        return both if isinstance(stage, tuple) else stage
    if isinstance(stage, tuple | list) and len(stage) == 2 and all(map(callable, stage)):
        return stages.Adapter(*stage)
    if stage is None or (isinstance(stage, str) and stage in stages.ADAPTERS):
        return stage or stages.NONE
    raise _choose(stages.ADAPTERS, "an object with init and update")


def _new_names(terms: dict[str, Any]) -> dict[str, Any]:
    if taken := [name for name in terms if name in ALL_TERMS]:
        raise ValueError(f"{quote(taken[0])} is a built-in term; give yours another name")
    return terms


# A stage is a built-in name or a function. Each of the first three becomes a tuple of those.
Crossovers = Annotated[Any, PlainValidator(partial(_several, ALL_CROSSOVERS))]
Mutations = Annotated[Any, PlainValidator(partial(_several, ALL_MUTATIONS))]
Repairs = Annotated[Any, PlainValidator(partial(_several, stages.REPAIRS))]
Initial = Annotated[Any, PlainValidator(partial(_one, stages.INITIALS))]
Selection = Annotated[Any, PlainValidator(_selection)]
Survival = Annotated[Any, PlainValidator(partial(_one, stages.SURVIVALS))]
Adapt = Annotated[Any, PlainValidator(_adapter)]
OwnTerms = Annotated[dict[str, tuple[Callable[..., Any], Amount]], AfterValidator(_new_names)]
Rate = Annotated[Number, Field(ge=0, le=1)]
PopulationSize = Annotated[Whole, Field(ge=MIN_POPULATION, le=MAX_POPULATION)]
Generations = Annotated[Whole, Field(ge=0, le=MAX_GENERATIONS)]
Evaluations = Annotated[Whole, Field(ge=1)]


def check_covers_a_population(evaluations: int | None, size: int) -> None:
    if evaluations is not None and evaluations < size:
        raise ValueError(f"evaluations is {evaluations}; the first population alone takes {size}")


class GASettings(Record):
    """Any of the budgets ends a run."""

    method: Method = "genga"
    crossover: Crossovers = ("ux",)
    mutation: Mutations = ("rsm",)
    crossover_rate: Rate = 1.0
    mutation_rate: Rate = 0.3
    population: PopulationSize = 100
    generations: Generations | None = None
    time_limit: Seconds | None = None
    seed: Seed = 0
    backend: Backend = "jax"
    batching: Batching = "auto"
    evaluations: Evaluations | None = None
    initial: Initial = "random"
    first_repairs: Repairs = ("tcr", "wsr")
    repairs: Repairs = ("wsr",)
    repair_rate: Rate = 1.0
    selection: Selection = "tournament"
    survival: Survival = "method"
    adapt: Adapt = stages.NONE
    terms: OwnTerms = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _with_the_methods_defaults(cls, data: Any) -> Any:
        given = {
            name: it for name, it in data.items() if it is not None and not stages.is_usual(it)
        }
        return stages.MEMETIC | given if given.get("method") == "memetic" else given

    @model_validator(mode="after")
    def _has_a_usable_budget(self) -> Self:
        check_covers_a_population(self.evaluations, self.population)
        return self

    @classmethod
    def check(cls, **settings: Any) -> Self:
        """The settings, or an InputError. None stands for the default."""
        return validate(cls, settings, source="")

    @property
    def last_generation(self) -> int:
        limits = [] if self.generations is None else [self.generations]
        if self.evaluations is not None:
            limits.append(stages.generations_within(self.evaluations, self.method, self.population))
        if not limits and self.time_limit is None:
            return DEFAULT_GENERATIONS
        return min([*limits, MAX_GENERATIONS])

    def suits_an_accelerator(self, slots: int) -> bool:
        """For one run. GenGA gains nothing by a large day, whose immigrants take long to repair."""
        slots = 0 if self.method == "genga" else slots
        return suits_an_accelerator(self.batching, self.population, slots)

    @property
    def rates(self) -> Rates:
        repair = None if self.repair_rate == 1 else self.repair_rate
        return Rates(self.crossover_rate, self.mutation_rate, repair)
