"""The probabilities of a generation, which both backends take."""

from typing import Any, NamedTuple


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
