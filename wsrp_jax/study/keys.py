"""What tells a study's runs apart."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from wsrp_jax.study.names import StudyMethod

# lns has no operators, rates or population to choose. Its runs have these in their place.
NO_OPERATOR, NO_RATE, NO_POPULATION = "none", 0.0, 0


class Group(NamedTuple):
    """What the runs of a batch share."""

    instance: str
    method: StudyMethod
    population: int


class Trial(NamedTuple):
    """What tells the runs of a group apart."""

    crossover: str
    mutation: str
    crossover_rate: float
    mutation_rate: float
    seed: int


class Configuration(NamedTuple):
    """What a study compares: all but the day and the seed."""

    method: StudyMethod
    crossover: str
    mutation: str
    crossover_rate: float
    mutation_rate: float
    population: int

    def group(self, day: str) -> Group:
        return Group(day, self.method, self.population)

    def trial(self, seed: int) -> Trial:
        return Trial(self.crossover, self.mutation, self.crossover_rate, self.mutation_rate, seed)


LNS = Configuration("lns", NO_OPERATOR, NO_OPERATOR, NO_RATE, NO_RATE, NO_POPULATION)


def levels_of(settings: Mapping[str, Any], column: str) -> list[Any]:
    """What a column of runs.csv may hold for a GA. settings: as `Grid.to_dict` gives them."""
    if column == "population":
        return np.atleast_1d(settings[column]).tolist()
    return [*settings[f"{column}s"]]


def configurations_of(settings: Mapping[str, Any]) -> Iterator[Configuration]:
    levels = [levels_of(settings, field) for field in Configuration._fields[1:]]
    for method in settings["methods"]:
        every = map(Configuration._make, product([method], *levels))
        yield from [LNS] if method == "lns" else every
