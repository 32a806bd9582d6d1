"""Adapting the rates from what happened in a generation."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from wsrp_jax.ga_common.algorithm import Rates
from wsrp_jax.reference.objective import Genes

ONE = 2**15  # as a quality or a share

Operators = tuple[list[int], list[int]]  # each one's quality, and its share


class Info(NamedTuple):
    """As `ga.Info`, with lists."""

    parents: list[list[int]]
    crossover: list[int]
    mutation: list[int]
    improved: list[bool]
    slots_repaired: list[int]
    evaluations: int
    diversity: float
    rates: Rates


def diversity(chromosomes: list[Genes]) -> float:
    """The mean share of slots in which two differ, in float32."""
    pairs, differing = len(chromosomes) * (len(chromosomes) - 1) // 2, 0
    for workers in zip(*chromosomes, strict=True):
        differing += pairs - sum(count * (count - 1) // 2 for count in Counter(workers).values())
    return float(np.float32(differing) / (np.float32(len(chromosomes[0])) * np.float32(pairs)))


class Pursuit(NamedTuple):
    """Adaptive pursuit among so many crossovers and so many mutations."""

    crossovers: int
    mutations: int

    def init(self) -> list[Operators]:
        return [([ONE] * count, [ONE // max(count, 1)] * count) for count in self]

    def update(self, memory: list[Operators], info: Info) -> tuple[list[Operators], Rates]:
        used = info.crossover, info.mutation
        memory = [pursue(*each, info.improved) for each in zip(memory, used, strict=True)]
        crossovers, mutations = ([share / ONE for share in shares] for _, shares in memory)
        return memory, info.rates._replace(crossover_shares=crossovers, mutation_shares=mutations)


def pursue(operators: Operators, used: list[int], improved: list[bool]) -> Operators:
    """Qualities and shares both move a quarter of the way to their goals."""
    qualities, shares = map(list, operators)
    if len(qualities) < 2:
        return operators
    for operator in range(len(qualities)):
        if results := [won for one, won in zip(used, improved, strict=True) if one == operator]:
            qualities[operator] += (ONE * sum(results) // len(results) - qualities[operator]) // 4
    best = [operator for operator, quality in enumerate(qualities) if quality == max(qualities)]
    for operator in range(len(shares)):
        goal = ONE // 2 // len(shares) + (ONE // 2 // len(best) if operator in best else 0)
        shares[operator] += (goal - shares[operator]) // 4
    return qualities, shares


class ByDiversity:
    """Under a diversity of a half, more mutation and less selection."""

    def init(self) -> None:
        return None

    def update(self, memory: None, info: Info) -> tuple[None, Rates]:
        lack = max(1 - round(256 * info.diversity) / 128, 0)
        mutation = max(info.rates.mutation, lack)
        return memory, info.rates._replace(mutation=mutation, selection=1 - lack / 2)
