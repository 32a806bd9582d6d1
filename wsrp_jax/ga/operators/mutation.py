"""The built-in mutations (section 4.3). A mutation maps (key, problem, genes [T]) to [T]."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from wsrp_jax.ga.problem import Problem
from wsrp_jax.kernels import draws
from wsrp_jax.kernels.indexing import get, positions, put, read_then_write, take

Mutation = Callable[[Array, Problem, Array], Array]


def random_swap(key: Array, problem: Problem, genes: Array) -> Array:
    """RSM: swap two distinct positions."""
    left, right = draws.two_below(key, problem.slot_count)
    return put(put(genes, left, value=get(genes, right)), right, value=get(genes, left))


def inversion(key: Array, problem: Problem, genes: Array) -> Array:
    """IM: reverse a segment."""
    start, stop = draws.segment(key, problem.slot_count)
    slot = positions(genes)
    return take(genes, jnp.where((start <= slot) & (slot < stop), start + stop - 1 - slot, slot))


def scramble(key: Array, problem: Problem, genes: Array) -> Array:
    """SM: shuffle a segment, by swapping each of its genes with one at or before it."""
    start, stop = draws.segment(key, problem.slot_count)
    slots = positions(genes)
    earlier = start + draws.below(key, 2 + slots, jnp.maximum(slots - start + 1, 0))
    partner = jnp.where((start <= slots) & (slots < stop), earlier, slots)

    def read(slot: Array, shuffled: Array) -> Array:
        return get(shuffled, get(partner, slot))

    def swap(slot: Array, shuffled: Array, displaced: Array) -> Array:
        return put(put(shuffled, slot, value=displaced), get(partner, slot), value=get(genes, slot))

    return read_then_write(len(genes), read, swap, genes)


def cost_based(key: Array, problem: Problem, genes: Array) -> Array:
    """CBM, the paper's Algorithm 2: give one visit to a preferred worker, unless it has one."""
    slot = draws.below(key, 0, problem.slot_count)
    worker, count = get(genes, slot), get(problem.preferred_count, slot)
    favourite = get(problem.preferred_list, slot, draws.below(key, 1, count))
    stays = (count == 0) | get(problem.preferred, slot, worker)
    return put(genes, slot, value=jnp.where(stays, worker, favourite))
