"""Choosing parents and survivors. rank has each individual's place, from 0 for the best.

`size` counts the old, and `fitness` is of the old, the children pair by pair, and any immigrants.
Python's `sorted` and `min` keep the first of equals, so ties go to the lower index.
"""

import math
from bisect import bisect_right
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from wsrp_jax.ga_common.fixed_point import HEAT, HEAT_IF_ILL_SERVED
from wsrp_jax.model.plan import EMPTY
from wsrp_jax.model.terms import HARD_TERMS, TERMS, in_term_order
from wsrp_jax.reference.draws import Draws, distinct
from wsrp_jax.reference.objective import (
    NOT_A_NUMBER,
    Day,
    Genes,
    OwnTerm,
    count_terms,
    weigh,
    with_own_terms,
)

Pairs = list[list[int]]


def tournament(draws: Draws, rank: list[int]) -> list[int]:
    """The paper's, for one pair: the best of each of two groups of three."""
    six = distinct(draws, 6, len(rank))
    return [min(three, key=rank.__getitem__) for three in (six[:3], six[3:])]


def tournament_of(size: int, draws: Draws, rank: list[int], parent: int) -> int:
    """The best of `size`, drawn with replacement. parent: which of the generation's this is."""
    entrants = [draws.below(parent * size + each, len(rank)) for each in range(size)]
    return min(entrants, key=rank.__getitem__)


def by_rank(draws: Draws, rank: list[int], parent: int) -> int:
    """Of M individuals, the best has M tickets and the worst has one."""
    tickets = [len(rank) - place for place in rank]
    return bisect_right([*accumulate(tickets)], draws.below(parent, sum(tickets)))


def generational(size: int, parents: Pairs, fitness: list[int]) -> list[int]:
    """The best tenth of the old, the best children, and a tenth of immigrants."""
    children = range(size, size + 2 * len(parents))
    immigrants = range(children.stop, len(fitness))
    elite = sorted(range(size), key=fitness.__getitem__)[: len(immigrants)]
    best_children = sorted(children, key=fitness.__getitem__)[: size - 2 * len(immigrants)]
    return [*elite, *best_children, *immigrants]


def steady_state(size: int, parents: Pairs, fitness: list[int]) -> list[int]:
    """The best two of a family claim the parents' places, and a place takes its best claim."""
    claims: dict[int, list[int]] = {}
    for i, pair in enumerate(parents):
        places = sorted(sorted(pair), key=fitness.__getitem__)
        family = sorted([*places, size + 2 * i, size + 2 * i + 1], key=fitness.__getitem__)
        for place, claimant in zip(places, family[:2], strict=True):
            claims.setdefault(place, []).append(claimant)
    return [min(claims.get(place, [place]), key=fitness.__getitem__) for place in range(size)]


def best_of_both(size: int, parents: Pairs, fitness: list[int]) -> list[int]:
    return sorted(range(len(fitness)), key=fitness.__getitem__)[:size]


def child_against_parent(size: int, parents: Pairs, fitness: list[int]) -> list[int]:
    """A parent's best child takes its place, if that child is no worse."""
    return _within_limits(parents, fitness, fitness[:size])


def annealing(
    draws: Draws, day: Day, old: list[Genes], parents: Pairs, fitness: list[int]
) -> list[int]:
    """Likewise, but the child may be worse by an allowance, and its f(S) must be new."""
    limits, known = [], set(fitness[: len(old)])
    for place, genes in enumerate(old):
        is_hot = any(one == EMPTY or day.unavailable[slot, one] for slot, one in enumerate(genes))
        lot = draws.below(place, 1024 * place // len(old) + 1)
        legs = np.float32((HEAT_IF_ILL_SERVED if is_hot else HEAT) * lot / (8 * 1024))
        cost = int(min(float(legs * np.float32(day.neighbourhood.mean_leg)), 2**30))
        allowance = weigh(day, in_term_order(**dict.fromkeys(TERMS, 0) | {"operational": cost}))
        limits.append(fitness[place] + allowance)
    return _within_limits(
        parents, [NOT_A_NUMBER if one in known else one for one in fitness], limits
    )


def _within_limits(parents: Pairs, fitness: list[int], limits: list[int]) -> list[int]:
    children: dict[int, list[int]] = {}
    for child, parent in enumerate((parent for pair in parents for parent in pair), len(limits)):
        children.setdefault(parent, []).append(child)
    best = [min(children.get(one, [one]), key=fitness.__getitem__) for one in range(len(limits))]
    return [child if fitness[child] <= limits[one] else one for one, child in enumerate(best)]


SURVIVALS = {
    "genga": generational,
    "ssga": steady_state,
    "best": best_of_both,
    "parent": child_against_parent,
}


class Point(NamedTuple):
    """An individual, as NSGA-II sees it."""

    faults: float
    cost: Any  # float32: f(S) without its preference term
    shortfall: Any  # float32: that term
    place: int

    def dominates(self, other: "Point") -> bool:
        """One with fewer faults does. So does an earlier equal."""
        if self.faults != other.faults:
            return self.faults < other.faults
        return bool(self < other and self.cost <= other.cost and self.shortfall <= other.shortfall)


def point_of(day: Day, genes: Genes, own_terms: list[OwnTerm], place: int) -> Point:
    terms = dict(zip(TERMS, count_terms(day, genes), strict=True))
    ticks = with_own_terms(
        day, genes, weigh(day, in_term_order(**terms | {"preference": 0})), own_terms
    )
    faults = math.inf if ticks == NOT_A_NUMBER else sum(terms.get(name, 0) for name in HARD_TERMS)
    cost = np.float32(ticks // 2**32) * np.float32(2**32) + np.float32(ticks % 2**32)
    return Point(faults, cost, np.float32(terms["preference"]), place)


def crowded_order(points: list[Point]) -> list[int]:
    """NSGA-II's order: front by front, and in each front from the least crowded."""
    order: list[int] = []
    while points:
        front = sorted(one for one in points if not any(rival.dominates(one) for rival in points))
        costs = _on_a_grid([one.cost for one in front])
        shortfalls = _on_a_grid([one.shortfall for one in front])
        distances = [math.inf] * len(front)
        for i in range(1, len(front) - 1):
            # The sum of the two gaps as shares of their spans, times both spans.
            distances[i] = (costs[i + 1] - costs[i - 1]) * shortfalls[-1]
            distances[i] += (shortfalls[i + 1] - shortfalls[i - 1]) * costs[-1]
        order += [front[i].place for i in sorted(range(len(front)), key=lambda i: -distances[i])]
        points = [one for one in points if one not in front]
    return order


def _on_a_grid(values: list[Any]) -> list[int]:
    """Each one's distance from the first, in a unit at which that of the last takes 15 bits."""
    along = [float(abs(value - values[0])) for value in values]
    return [int(each * 2.0 ** (15 - math.frexp(along[-1])[1])) for each in along]
