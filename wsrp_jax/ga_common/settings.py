"""The settings of a genetic algorithm."""

from typing import Annotated, Any, Self

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator

from wsrp_jax.ga_common.names import Backend, Batching, Method
from wsrp_jax.ga_common.operators import CrossoverName, MutationName
from wsrp_jax.model.fields import Number, Seconds, Seed, Whole
from wsrp_jax.model.validation import Record, validate

MIN_POPULATION = 6  # a tournament takes six distinct individuals
MAX_POPULATION = 2**15  # an index, and a sum of 16-bit halves over all, stay within int32
MAX_GENERATIONS = 2**31 - 1
DEFAULT_GENERATIONS = 2000
MOST_GENERATIONS_A_CALL = 1024


def _or_a_function(value: Any, as_name: ValidatorFunctionWrapHandler) -> Any:
    return value if callable(value) else as_name(value)


CrossoverChoice = Annotated[CrossoverName, WrapValidator(_or_a_function)]
MutationChoice = Annotated[MutationName, WrapValidator(_or_a_function)]
Rate = Annotated[Number, Field(ge=0, le=1)]
PopulationSize = Annotated[Whole, Field(ge=MIN_POPULATION, le=MAX_POPULATION)]
Generations = Annotated[Whole, Field(ge=0, le=MAX_GENERATIONS)]


class GASettings(Record):
    """An operator is a name or a function. Either budget ends a run."""

    method: Method = "genga"
    crossover: CrossoverChoice = "ux"
    mutation: MutationChoice = "rsm"
    crossover_rate: Rate = 1.0
    mutation_rate: Rate = 0.3
    population: PopulationSize = 100
    generations: Generations | None = None
    time_limit: Seconds | None = None
    seed: Seed = 0
    backend: Backend = "jax"
    batching: Batching = "auto"

    @classmethod
    def check(cls, **settings: Any) -> Self:
        """The settings, or an InputError. None stands for the default."""
        return validate(cls, settings, source="")

    @property
    def last_generation(self) -> int:
        if self.generations is not None:
            return self.generations
        return DEFAULT_GENERATIONS if self.time_limit is None else MAX_GENERATIONS
