"""Choosing the next population: [M] indices into the old one and then the offspring.

Each takes the kernels, the old one's rank [M], the parents [pairs, 2], and the fitness [M + N, 2]
of the old and then the offspring. Those are the children, pair by pair, and then any immigrants.

NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002) has cost and satisfaction as its objectives. With
only two, sorting by one of them puts everyone's dominators before them. So the fronts take one
pass, and a front's neighbours stand side by side.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.ga.fitness import (
    fitness_of,
    in_ticks,
    is_better,
    is_f_of_s,
    nan_unless,
    plus,
    ranks_by_counting,
    weigh,
)
from wsrp_jax.ga.kernel_sets import Kernels
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.rules import is_ill_served
from wsrp_jax.ga.state import Population
from wsrp_jax.ga_common.fixed_point import HEAT, HEAT_IF_ILL_SERVED
from wsrp_jax.kernels import draws
from wsrp_jax.kernels.indexing import get, positions, repeat, take
from wsrp_jax.model.terms import HARD_TERMS, TERMS

_PREFERENCE = TERMS.index("preference")
_HARD = [index for index, name in enumerate(TERMS) if name in HARD_TERMS]
_GRID_BITS = 15  # a front is measured on a grid, so that crowding is exact on every device
_LARGEST = 2**31 - 1


def generational(kernels: Kernels, rank: Array, parents: Array, fitness: Array) -> Array:
    """GenGA's (section 4.1): the best tenth of the old, the best children, and the immigrants."""
    size, children = len(rank), parents.size
    immigrants = positions(fitness)[size + children :]
    elite = kernels.in_order(rank)[: len(immigrants)]
    child_rank = kernels.ranks(fitness[size : size + children])
    best_children = size + kernels.in_order(child_rank)[: size - 2 * len(immigrants)]
    return jnp.concatenate([elite, best_children, immigrants])


def steady_state(kernels: Kernels, rank: Array, parents: Array, fitness: Array) -> Array:
    """SSGA's (section 4.1): the best two of each family of four claim the parents' places.

    All the families do so at once, so a place with several claims takes the best of them.
    """
    places = _better_first(parents, rank)
    children = len(rank) + positions(parents.ravel()).reshape(parents.shape)
    families = jnp.concatenate([places, children], axis=1)
    claimants = jax.vmap(_best_two)(families, take(fitness, families)).ravel()

    claim_rank = kernels.ranks(take(fitness, claimants))
    is_claimed, claim = _best_claims(kernels, places.ravel(), claim_rank, len(rank))
    return jnp.where(is_claimed, take(claimants, claim), positions(rank))


def best_of_both(kernels: Kernels, rank: Array, parents: Array, fitness: Array) -> Array:
    """The best M of the old and the offspring together. The old win ties."""
    return kernels.in_order(kernels.ranks(fitness))[: len(rank)]


def child_against_parent(kernels: Kernels, rank: Array, parents: Array, fitness: Array) -> Array:
    """A parent's best child takes its place, if that child is no worse."""
    return _within_limits(kernels, parents, fitness, fitness[: len(rank)])


def annealing(
    kernels: Kernels, key: Array, problem: Problem, old: Population, parents: Array, fitness: Array
) -> Array:
    """Likewise, but the child may be worse by an allowance, and its f(S) must be new.

    The allowance is by lot, and grows from none at the first place. So the population keeps some
    plans as they are, and lets others wander. It is far larger for a plan with a slot that is empty
    or has an unavailable worker, since many dearer plans may lie between it and one without.
    """
    place, slots = positions(old.genes), positions(problem.minutes)
    is_hot = jnp.any(
        is_ill_served(problem, slots, old.genes) & (slots < problem.slot_count), axis=1
    )
    lots = draws.below(key, place, 1024 * place // len(place) + 1)
    legs = jnp.float32(jnp.where(is_hot, HEAT_IF_ILL_SERVED, HEAT) * lots) / (8 * 1024)
    cost = jnp.minimum(legs * jnp.float32(problem.neighbourhood.mean_leg), 2.0**30)
    allowance = weigh(problem, jnp.pad(jnp.int32(cost)[:, None], ((0, 0), (0, len(TERMS) - 1))))
    limits = jnp.where(is_f_of_s(old.fitness)[:, None], plus(old.fitness, allowance), old.fitness)
    # Otherwise copies of the best would soon fill the population.
    high, low = jnp.unstack(fitness, axis=1)
    is_known = (high == old.fitness[:, :1]) & (low == old.fitness[:, 1:])
    return _within_limits(kernels, parents, nan_unless(~is_known.any(axis=0), fitness), limits)


def _within_limits(kernels: Kernels, parents: Array, fitness: Array, limits: Array) -> Array:
    """limits: [M, 2] the worst that each one's best child may be."""
    size = len(limits)
    child_rank = kernels.ranks(fitness[size : size + parents.size])
    has_a_child, child = _best_claims(kernels, parents.ravel(), child_rank, size)
    is_replaced = has_a_child & ~is_better(limits, take(fitness, size + child))
    return jnp.where(is_replaced, size + child, positions(limits))


def _better_first(parents: Array, rank: Array) -> Array:
    """parents: [pairs, 2], rank: [M] -> [pairs, 2]."""
    parent_rank = take(rank, parents)
    return jnp.where(parent_rank[:, :1] < parent_rank[:, 1:], parents, parents[:, ::-1])


def _best_two(family: Array, fitness: Array) -> Array:
    """family: [4], with their fitness [4, 2] -> [2] the best and the next. Parents win ties."""
    has_place = ranks_by_counting(fitness)[None] == jnp.arange(2)[:, None]
    return jnp.sum(has_place * family[None], axis=1, dtype=jnp.int32)


def _best_claims(kernels: Kernels, places: Array, rank: Array, size: int) -> tuple[Array, Array]:
    """places, rank: [N] of the claims -> [size] whether each place has any, and its best one."""
    none = len(rank)
    best_rank = kernels.least_at(jnp.full(size, none, jnp.int32), places, rank)
    return best_rank != none, take(kernels.in_order(rank), jnp.minimum(best_rank, none - 1))


def objectives(problem: Problem, genes: Array, terms: Array) -> tuple[Array, Array, Array]:
    """genes: [N, T], terms: [N, 7] -> [N] each of: faults, f(S) without preference, preference."""
    cost = fitness_of(problem, genes, terms.at[:, _PREFERENCE].set(0))
    faults = jnp.where(is_f_of_s(cost), terms[:, _HARD].sum(axis=1, dtype=jnp.int32), _LARGEST)
    return faults, in_ticks(cost), terms[:, _PREFERENCE].astype(jnp.float32)


def crowded_order(faults: Array, cost: Array, shortfall: Array) -> Array:
    """All [N] -> [N] indices, front by front, and in each front from the least crowded.

    One with fewer faults dominates. So does an earlier equal, or copies would fill the front.
    """
    faults, cost, shortfall, index = lax.sort(
        (faults, cost, shortfall, positions(cost)), num_keys=4
    )
    front = _fronts(faults, shortfall)
    front, cost, shortfall, index = lax.sort((front, cost, shortfall, index), num_keys=2)
    distance = _crowding_distance(front, cost, shortfall)
    return lax.sort((front, -distance, cost, index), num_keys=3)[-1]


def _fronts(faults: Array, shortfall: Array) -> Array:
    """Both [N], sorted by faults, cost and shortfall -> [N] each one's front, from 0."""

    def push_back(i: Array, front: Array) -> Array:
        is_behind = (faults > get(faults, i)) | (shortfall >= get(shortfall, i))
        is_dominated = is_behind & (positions(front) > i)
        return jnp.where(is_dominated, jnp.maximum(front, get(front, i) + 1), front)

    return repeat(len(faults), push_back, jnp.zeros_like(faults))


def _crowding_distance(front: Array, cost: Array, shortfall: Array) -> Array:
    """All [N], sorted by front and cost -> [N], in a scale of each front's own."""
    place, final = positions(front), len(front) - 1
    is_first = (front != jnp.roll(front, 1)) | (place == 0)
    is_last = jnp.roll(is_first, -1)
    first = lax.cummax(jnp.where(is_first, place, 0))
    last = lax.cummin(jnp.where(is_last, place, final), reverse=True)

    def gaps_and_span(values: Array) -> tuple[Array, Array]:
        along = jnp.abs(values - take(values, first))
        _, bits = jnp.frexp(take(along, last))
        on_grid = (along * _power_of_two(_GRID_BITS - bits)).astype(jnp.int32)
        return jnp.roll(on_grid, -1) - jnp.roll(on_grid, 1), take(on_grid, last)

    (cost_gaps, cost_span), (shortfall_gaps, shortfall_span) = map(gaps_and_span, (cost, shortfall))
    distance = cost_gaps * shortfall_span + shortfall_gaps * cost_span
    return jnp.where(is_first | is_last, _LARGEST, distance)


def _power_of_two(exponent: Array) -> Array:
    """Exact, as `jnp.exp2` is not."""
    return ((exponent.astype(jnp.int32) + 127) << 23).view(jnp.float32)
