"""What tells a study's runs apart."""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import product, starmap
from typing import Any, NamedTuple

import numpy as np

from wsrp_jax.ga_common.papers_model import beyond_the_paper
from wsrp_jax.ga_common.stages import GA_METHODS, KINDS, MEMETIC, METHODS, NONE, stage_name
from wsrp_jax.lns.steering import USUAL_PARAMS, Params
from wsrp_jax.model.instance import Instance
from wsrp_jax.study import Measure

# Only a GA has operators, stages, rates and a population. Other runs have these in their place.
NO_OPERATOR, NO_RATE, NO_POPULATION = NONE, 0.0, 0
DAYS_WEIGHTS = "day"


class Variant(NamedTuple):
    """How a run departs from the paper's algorithm, or from its day's weights. All by name."""

    initial: str = "random"
    first_repairs: str = "tcr+wsr"
    repairs: str = "wsr"
    repair_rate: float = 1.0
    selection: str = "tournament"
    survival: str = "method"
    adapt: str = NONE
    weights: str = DAYS_WEIGHTS
    # The `Params` of lns.
    removed: float = NO_RATE
    longest_string: float = NO_RATE
    trade_share: float = NO_RATE
    blink_rate: float = NO_RATE
    temperature: float = NO_RATE
    final_temperature: float = NO_RATE

    @classmethod
    def usual(cls, method: str) -> "Variant":
        if method == "memetic":
            own: Any = {name: stage_name(MEMETIC[name]) for name in cls._fields if name in MEMETIC}
            return cls(**own)
        if method in GA_METHODS:
            return cls()
        params = USUAL_PARAMS._asdict() if method == "lns" else {}
        return cls(NONE, NONE, NONE, NO_RATE, NONE, NONE, **params)

    @property
    def params(self) -> Params:
        return Params(*(getattr(self, name) for name in Params._fields))


STAGE_COLUMNS = Variant._fields[: Variant._fields.index("weights")]  # those that only a GA has


# The key in a study that lists a column's levels.
AXES = {
    "method": "methods",
    "crossover": "crossovers",
    "mutation": "mutations",
    "crossover_rate": "crossover_rates",
    "mutation_rate": "mutation_rates",
    "seed": "seeds",
    "population": "population",
    "initial": "initials",
    "first_repairs": "first_repairs",
    "repairs": "repairs",
    "repair_rate": "repair_rates",
    "selection": "selections",
    "survival": "survivals",
    "adapt": "adapt",
    "weights": "weights",
    **{name: name for name in Params._fields},
}


class Group(NamedTuple):
    """What the runs of a batch share. A user's solver has its name as its method."""

    instance: str
    method: str
    population: int
    variant: Variant = Variant()

    def is_a_ga_on(self, day: Instance) -> bool:
        """Beyond the paper's model, the memetic method is made of ruin and recreate instead."""
        return self.method in GA_METHODS and not beyond_the_paper(day)

    def cells(self) -> dict[str, Any]:
        return _flat(self._asdict())


class Trial(NamedTuple):
    """What tells the runs of a group apart."""

    crossover: str
    mutation: str
    crossover_rate: float
    mutation_rate: float
    seed: int


class Configuration(NamedTuple):
    """What a study compares: all but the day and the seed."""

    method: str
    crossover: str
    mutation: str
    crossover_rate: float
    mutation_rate: float
    population: int
    variant: Variant = Variant()

    def group(self, day: str) -> Group:
        return Group(day, self.method, self.population, self.variant)

    def trial(self, seed: int) -> Trial:
        return Trial(self.crossover, self.mutation, self.crossover_rate, self.mutation_rate, seed)

    def cells(self) -> dict[str, Any]:
        return _flat(self._asdict())


def _flat(fields: dict[str, Any]) -> dict[str, Any]:
    variant = fields.pop("variant")
    return fields | variant._asdict()


def weights_name(weights: Mapping[str, float]) -> str:
    """As in "operational=1 preference=50"."""
    return " ".join(f"{term}={weights[term]:.15g}" for term in sorted(weights)) or DAYS_WEIGHTS


# Below, `settings` are as `Grid.to_dict` gives them.


def measure_of(settings: Mapping[str, Any]) -> Measure:
    """Before version 4 a study named none, and was ranked on satisfaction."""
    return settings.get("rank_by", "satisfaction")


def methods_of(settings: Mapping[str, Any]) -> list[str]:
    return [*settings["methods"], *settings.get("solvers", ())]


def named_variants(*settings: Mapping[str, Any]) -> list[str]:
    """The columns of `Variant` that any of them lists. A table of runs has only those."""
    return [column for column in Variant._fields if any(AXES[column] in one for one in settings)]


def levels_of(settings: Mapping[str, Any], method: str, column: str) -> list[Any]:
    """What a column of runs.csv, other than the method, may hold for a method."""
    if column == "weights":
        return [*map(weights_name, settings.get("weights", [{}]))]
    # Beside one of the paper's algorithms, the memetic method keeps its own operators and stages.
    has_a_paper_ga = any(each in METHODS for each in settings["methods"])
    is_varied = method in METHODS or (method == "memetic" and not has_a_paper_ga)
    is_varied = method == "lns" if column in Params._fields else is_varied
    is_shared = column == "seed" or (column == "population" and method in GA_METHODS)
    if is_shared or (is_varied and AXES[column] in settings):
        return np.atleast_1d(settings[AXES[column]]).tolist()
    if method == "memetic" and column in MEMETIC:
        return [stage_name(MEMETIC[column]) if column in KINDS else MEMETIC[column]]
    blanks = NO_OPERATOR, NO_OPERATOR, NO_RATE, NO_RATE, NO_POPULATION
    return [Configuration(method, *blanks, Variant.usual(method)).cells()[column]]


def variants_of(settings: Mapping[str, Any], method: str) -> list[Variant]:
    levels = (levels_of(settings, method, column) for column in Variant._fields)
    return [*map(Variant._make, product(*levels))]


def configurations_of(settings: Mapping[str, Any]) -> Iterator[Configuration]:
    for method in methods_of(settings):
        levels = [levels_of(settings, method, field) for field in Configuration._fields[1:-1]]
        every = product([method], *levels, variants_of(settings, method))
        yield from map(Configuration._make, every)


def configurations_in(runs: Any) -> list[Configuration]:
    """That of each row of a table of runs."""
    methods = runs["method"].tolist()
    named = [column for column in Variant._fields if column in runs]
    given = zip(methods, *(runs[column].tolist() for column in named), strict=True)

    @cache
    def variant(method: str, *levels: Any) -> Variant:
        return Variant.usual(method)._replace(**dict(zip(named, levels, strict=True)))

    columns = (runs[field].tolist() for field in Configuration._fields[:-1])
    return [*map(Configuration, *columns, starmap(variant, given))]
