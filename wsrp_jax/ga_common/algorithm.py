"""A genetic algorithm's stages, rates and budget, as both backends take them."""

from collections.abc import Collection
from copy import copy
from dataclasses import KW_ONLY, dataclass, fields
from functools import partial
from typing import Annotated, Any, NamedTuple, Self

from pydantic import (
    Field,
    InstanceOf,
    PlainValidator,
    create_model,
    model_validator,
)

from wsrp_jax.ga_common import stages
from wsrp_jax.ga_common.stages import (
    ALL_CROSSOVERS,
    ALL_MUTATIONS,
    Backend,
    Batching,
    Method,
    suits_an_accelerator,
)
from wsrp_jax.model.fields import Number, Seconds, Seed, Whole, as_python
from wsrp_jax.model.terms import OwnTerms
from wsrp_jax.model.validation import Record, validate

MIN_POPULATION = 6  # a tournament takes six distinct individuals
MAX_POPULATION = 2**15  # an index, and a sum of 16-bit halves over all, stay within int32
MAX_GENERATIONS = 2**31 - 1
DEFAULT_GENERATIONS = 2000
DEFAULT = "default"  # in the place of a stage: that of the method
_MOST_MEMBERS = 64  # of a choice of operators, or a sequence of repairs


class Rates(NamedTuple):
    """The probabilities of a generation. All are traced, and None leaves a stage as it is."""

    crossover: Any = 1.0  # of crossing a pair
    mutation: Any = 0.3  # of mutating a child
    repair: Any = None  # of repairing an individual
    crossover_shares: Any = None  # [K] of a tuple's operators, in any scale. None is equal shares
    mutation_shares: Any = None  # [K] likewise
    selection: Any = None  # of keeping a selected parent, and not taking one at random


def in_full(operators: tuple[int, int], *rates: Rates) -> Rates:
    """With no field None: each is that of the last of `rates` to give it, or else has no effect.

    operators: how many crossovers and mutations there are.
    """
    crossovers, mutations = ([1 / count for _ in range(count)] for count in operators)
    full = Rates(1, 1, 1, crossovers, mutations, 1)
    for each in rates:
        full = Rates(*(old if new is None else new for old, new in zip(full, each, strict=True)))
    return full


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


# A stage is a built-in name or a function. Each of the first three becomes a tuple of those.
Crossovers = Annotated[Any, PlainValidator(partial(_several, ALL_CROSSOVERS))]
Mutations = Annotated[Any, PlainValidator(partial(_several, ALL_MUTATIONS))]
Repairs = Annotated[Any, PlainValidator(partial(_several, stages.REPAIRS))]
Initial = Annotated[Any, PlainValidator(partial(_one, stages.INITIALS))]
Selection = Annotated[Any, PlainValidator(_selection)]
Survival = Annotated[Any, PlainValidator(partial(_one, stages.SURVIVALS))]
Adapt = Annotated[Any, PlainValidator(_adapter)]
Rate = Annotated[Number, Field(ge=0, le=1)]
PopulationSize = Annotated[Whole, Field(ge=MIN_POPULATION, le=MAX_POPULATION)]
Generations = Annotated[Whole, Field(ge=0, le=MAX_GENERATIONS)]
Evaluations = Annotated[Whole, Field(ge=1)]
Patience = Annotated[Whole, Field(ge=1)]


def check_covers_a_population(evaluations: int | None, size: int) -> None:
    if evaluations is not None and evaluations < size:
        raise ValueError(f"evaluations is {evaluations}; the first population alone takes {size}")


@dataclass(frozen=True)
class Algorithm:
    """`ga.GeneticAlgorithm` without its JAX methods. Making one checks it and fills in defaults."""

    method: Method = "genga"
    crossover: Crossovers = DEFAULT  # "ux"
    mutation: Mutations = DEFAULT  # "rsm"
    _: KW_ONLY
    population: PopulationSize = 100
    batching: Batching = "auto"
    initial: Initial = DEFAULT  # "random", or "greedy"
    first_repairs: Repairs = DEFAULT  # ("tcr", "wsr")
    repairs: Repairs = DEFAULT  # ("wsr",). There are also "tcr" and "insertion"
    selection: Selection = DEFAULT  # "tournament", or "rank", or such as "tournament-5"
    survival: Survival = "method"  # or "best", "parent", "annealing" or "nsga2"
    adapt: Adapt = None  # "pursuit", "diversity", or an object with `init` and `update`

    def __post_init__(self) -> None:
        own, given = stages.defaults_of(self.method), {}
        for field in fields(Algorithm):
            value = getattr(self, field.name)
            if value is None and field.name not in stages.SEQUENCES:
                value = field.default
            given[field.name] = own[field.name] if value is DEFAULT else value
        vars(self).update(validate(_CheckedAlgorithm, given, source=""))

    def changed(self, **changes: Any) -> Self:
        """A copy with these fields, which are taken as they are."""
        vars(other := copy(self)).update(changes)
        return other

    @property
    def usual_rates(self) -> Rates:
        own = stages.defaults_of(self.method)
        return Rates(own["crossover_rate"], own["mutation_rate"])

    @property
    def immigrants(self) -> int:
        return stages.immigrant_count(self.method, self.population)

    @property
    def survival_rule(self) -> Any:
        if self.survival != "method":
            return self.survival
        return "annealing" if self.method == "memetic" else self.method

    @property
    def restarts(self) -> bool:
        """A restart empties the children, and needs cheapest insertion to make plans of them."""
        return (self.method, self.survival) == ("memetic", "method") and "insertion" in self.repairs

    @property
    def at_first(self) -> "Algorithm":
        """With only what the first population depends on, so that many share its program."""
        kept = ["population", "batching", "initial", "first_repairs"]
        if self.adapt != stages.NONE:
            kept += ["adapt", "crossover", "mutation"]
        return _PAPERS.changed(**{name: getattr(self, name) for name in kept})


_FIELDS: dict[str, Any] = {field.name: (field.type, ...) for field in fields(Algorithm)}
_CheckedAlgorithm = create_model("Algorithm", **_FIELDS)
_PAPERS = Algorithm()


class GASettings(Record):
    """One run of an algorithm. Any of the budgets ends it."""

    algorithm: InstanceOf[Algorithm]
    crossover_rate: Rate
    mutation_rate: Rate
    repair_rate: Rate = 1.0
    generations: Generations | None = None
    evaluations: Evaluations | None = None
    time_limit: Seconds | None = None
    patience: Patience | None = None
    seed: Seed = 0
    backend: Backend = "jax"
    terms: OwnTerms = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_a_usable_budget(self) -> Self:
        check_covers_a_population(self.evaluations, self.algorithm.population)
        return self

    @classmethod
    def check(cls, **options: Any) -> Self:
        """From `GA_OPTIONS`, or an InputError. None stands for the default."""
        given = {name: value for name, value in options.items() if value is not None}
        algorithm = Algorithm(**{name: given.pop(name) for name in _FIELDS if name in given})
        crossover, mutation, *_ = algorithm.usual_rates
        usual = {"algorithm": algorithm, "crossover_rate": crossover, "mutation_rate": mutation}
        return validate(cls, usual | given, source="")

    @property
    def options(self) -> dict[str, Any]:
        """As `check` takes them."""
        return {name: (vars(self.algorithm) | vars(self))[name] for name in GA_OPTIONS}

    @property
    def last_generation(self) -> int:
        limits = [] if self.generations is None else [self.generations]
        if self.evaluations is not None:
            method, size = self.algorithm.method, self.algorithm.population
            limits.append(stages.generations_within(self.evaluations, method, size))
        if not limits and self.time_limit is None and self.patience is None:
            return DEFAULT_GENERATIONS
        return min([*limits, MAX_GENERATIONS])

    def suits_an_accelerator(self, slots: int) -> bool:
        """GenGA gains nothing by a large day, whose immigrants take long to repair."""
        slots = 0 if self.algorithm.method == "genga" else slots
        return suits_an_accelerator(self.algorithm.batching, self.algorithm.population, slots)

    @property
    def rates(self) -> Rates:
        repair = None if self.repair_rate == 1 else self.repair_rate
        return Rates(self.crossover_rate, self.mutation_rate, repair)


GA_OPTIONS = (*_FIELDS, *(name for name in GASettings.model_fields if name != "algorithm"))
