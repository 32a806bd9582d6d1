"""What tells a study's runs apart."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from wsrp_jax.ga_common.names import Method


class Group(NamedTuple):
    """What the runs of a batch share."""

    instance: str
    method: Method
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

    method: Method
    crossover: str
    mutation: str
    crossover_rate: float
    mutation_rate: float
    population: int

    def group(self, day: str) -> Group:
        return Group(day, self.method, self.population)

    def trial(self, seed: int) -> Trial:
        return Trial(self.crossover, self.mutation, self.crossover_rate, self.mutation_rate, seed)


def levels_of(settings: Mapping[str, Any], column: str) -> list[Any]:
    """What a column of runs.csv may hold. settings: as `Grid.to_dict` gives them."""
    if column == "population":
        return np.atleast_1d(settings[column]).tolist()
    return [*settings[f"{column}s"]]


def configurations_of(settings: Mapping[str, Any]) -> Iterator[Configuration]:
    levels = (levels_of(settings, field) for field in Configuration._fields)
    return map(Configuration._make, product(*levels))
