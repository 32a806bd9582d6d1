"""The paper's crossovers (section 4.3).

A crossover maps (key, problem, first parent [T], second parent [T]) to two children [T].

PMX, OX and CX are for permutations. For them a gene's label is (worker, how many times that worker
came before), so labels are distinct within a parent. All three need only to know where each
parent's labels stand in the other. Those links form chains and cycles, kept as a doubly linked
list, so that each is a few passes of fixed length. Padding links each padded slot to itself.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.ga.problem import WORD_BITS, Problem, worker_at
from wsrp_jax.kernels import draws
from wsrp_jax.kernels.indexing import get, positions, put, read_then_write
from wsrp_jax.kernels.sharding import varying_together

Children = tuple[Array, Array]
Crossover = Callable[[Array, Problem, Array, Array], Children]

_Neighbours = tuple[Array, Array]  # the positions before and after one in its chain


def one_point(key: Array, problem: Problem, first: Array, second: Array) -> Children:
    """1PX: swap the genes after one cut."""
    cut = 1 + draws.below(key, 0, problem.slot_count - 1)
    return swap_where(positions(first) >= cut, first, second)


def two_point(key: Array, problem: Problem, first: Array, second: Array) -> Children:
    """2PX: swap the genes between two distinct cuts."""
    left, right = draws.two_below(key, problem.slot_count - 1)
    return swap_where((left < positions(first)) & (positions(first) <= right), first, second)


def uniform(key: Array, problem: Problem, first: Array, second: Array) -> Children:
    """UX: swap each gene with probability one half."""
    words = draws.bits(key, jnp.arange(-(-len(first) // WORD_BITS)))
    coins = (words[:, None] >> jnp.arange(WORD_BITS, dtype=jnp.uint32)[None, :]) & 1
    return swap_where(coins.ravel()[: len(first)] == 1, first, second)


def half_uniform(key: Array, problem: Problem, first: Array, second: Array) -> Children:
    """HX: swap exactly half of the genes that differ, rounded down, by selection sampling."""
    differs = first != second
    count = jnp.sum(differs, dtype=jnp.int32)

    def sample(counts: tuple[Array, Array], gene: tuple[Array, Array]) -> tuple[Children, Array]:
        (wanted, left), (slot, is_candidate) = counts, gene
        chosen = is_candidate & (draws.below(key, slot, left) < wanted)
        return (wanted - chosen, left - is_candidate), chosen

    _, chosen = lax.scan(sample, (count // 2, count), (positions(first), differs))
    return swap_where(chosen, first, second)


def cost_based_uniform(key: Array, problem: Problem, first: Array, second: Array) -> Children:
    """CBUX, the paper's Algorithm 1: each child keeps its parent's worker only if available."""

    def available_or(own: Array, other: Array) -> Array:
        return jnp.where(problem.unavailable[positions(own), own] == 0, own, other)

    return available_or(first, second), available_or(second, first)


def swap_where(swapped: Array, first: Array, second: Array) -> Children:
    """swapped: [T] bool."""
    return jnp.where(swapped, second, first), jnp.where(swapped, first, second)


class _Links(NamedTuple):
    """Position T stands for "nowhere"; what is stored there is never used."""

    in_first: Array  # [T + 1] where the second parent's label at i stands in the first
    in_second: Array  # [T + 1] where the first parent's label at i stands in the second


def order(key: Array, problem: Problem, first: Array, second: Array) -> Children:
    """OX: keep a segment, and fill round from its end with the other's labels not in it."""
    start, stop = draws.segment(key, problem.slot_count)
    links = _link(problem, first, second)
    count, nowhere = problem.slot_count, len(first)

    def from_stop(steps: Array) -> Array:
        return jnp.where(stop + steps < count, stop + steps, stop + steps - count)

    def child(keeper: Array, donor: Array, in_keeper: Array) -> Array:
        def fill(read: Array, filling: tuple[Array, Array]) -> tuple[Array, Array]:
            genes, written = filling
            source = from_stop(read)
            is_kept = (start <= get(in_keeper, source)) & (get(in_keeper, source) < stop)
            is_used = ~is_kept & (written < count - (stop - start))
            target = jnp.where(is_used, from_stop(written), nowhere)
            return put(genes, target, value=get(donor, source)), written + is_used

        unfilled = varying_together((_with_nowhere(keeper), jnp.int32(0)))
        return lax.fori_loop(0, nowhere, fill, unfilled)[0][:-1]

    return child(first, second, links.in_first), child(second, first, links.in_second)


def partially_matched(key: Array, problem: Problem, first: Array, second: Array) -> Children:
    """PMX: keep a segment; elsewhere take the other's label, mapped on until it is not in it."""
    start, stop = draws.segment(key, problem.slot_count)
    nowhere = len(first)

    # Each position of the segment drops out of its chain, and leaves its genes to its neighbours.
    def read(slot: Array, mapping: tuple[_Links, Children]) -> tuple[_Neighbours, Children]:
        links, (from_first, from_second) = mapping
        is_kept = (start <= slot) & (slot < stop)
        before, after = (jnp.where(is_kept, near, nowhere) for near in _neighbours(links, slot))
        return (before, after), (get(from_first, slot), get(from_second, slot))

    def drop(
        slot: Array, mapping: tuple[_Links, Children], found: tuple[_Neighbours, Children]
    ) -> tuple[_Links, Children]:
        (links, (from_first, from_second)), ((before, after), genes) = mapping, found
        mapped = put(from_first, after, value=genes[0]), put(from_second, before, value=genes[1])
        return _join(links, before, after), mapped

    unmapped = _link(problem, first, second), (_with_nowhere(first), _with_nowhere(second))
    _, (from_first, from_second) = read_then_write(nowhere, read, drop, unmapped)
    is_kept = (start <= positions(first)) & (positions(first) < stop)
    return jnp.where(is_kept, first, from_second[:-1]), jnp.where(is_kept, second, from_first[:-1])


def cycle(key: Array, problem: Problem, first: Array, second: Array) -> Children:
    """CX: take the cycles and chains from each parent in turn, in order of lowest position."""
    last = len(first) - 1

    # From the last down, each position drops out of its chain and notes a lower one still in it.
    def read(step: Array, noting: tuple[_Links, Array]) -> _Neighbours:
        return _neighbours(noting[0], last - step)

    def drop(step: Array, noting: tuple[_Links, Array], near: _Neighbours) -> tuple[_Links, Array]:
        return _join(noting[0], *near), put(noting[1], last - step, value=jnp.minimum(*near))

    links = _link(problem, first, second)
    _, lower = read_then_write(len(first), read, drop, (links, jnp.zeros_like(first)))

    # A position with no lower one opens a new chain. The others follow theirs.
    def follow(slot: Array, taking: tuple[Array, Array]) -> Array:
        return get(taking[0], get(lower, slot))

    def take(slot: Array, taking: tuple[Array, Array], followed: Array) -> tuple[Array, Array]:
        swapped, turn = taking
        opens = get(lower, slot) >= slot
        return put(swapped, slot, value=jnp.where(opens, turn, followed)), turn ^ opens

    unswapped = jnp.zeros(len(first), bool), jnp.bool(False)
    return swap_where(read_then_write(len(first), follow, take, unswapped)[0], first, second)


def _link(problem: Problem, first: Array, second: Array) -> _Links:
    nowhere = len(first)
    unlinked = jnp.full(nowhere + 1, nowhere, jnp.int32)

    # Stack each worker's positions in the first parent, the earliest on top...
    def peek(step: Array, stacks: tuple[Array, Array]) -> Array:
        return get(stacks[0], worker_at(problem, first, nowhere - 1 - step))

    def push(step: Array, stacks: tuple[Array, Array], covered: Array) -> tuple[Array, Array]:
        (top, beneath), slot = stacks, nowhere - 1 - step
        top = put(top, worker_at(problem, first, slot), value=slot)
        return top, put(beneath, slot, value=covered)

    empty = jnp.full(len(problem.most_minutes), nowhere, jnp.int32)
    top, beneath = read_then_write(nowhere, peek, push, (empty, unlinked))

    # ...and deal them out to the same worker's positions in the second.
    def look(slot: Array, dealing: tuple[Array, _Links]) -> Array:
        return get(dealing[0], worker_at(problem, second, slot))

    def deal(slot: Array, dealing: tuple[Array, _Links], match: Array) -> tuple[Array, _Links]:
        top = put(dealing[0], worker_at(problem, second, slot), value=get(beneath, match))
        return top, _join(dealing[1], slot, match)

    return read_then_write(nowhere, look, deal, (top, _Links(unlinked, unlinked)))[1]


def _neighbours(links: _Links, slot: Array) -> _Neighbours:
    return get(links.in_second, slot), get(links.in_first, slot)


def _join(links: _Links, before: Array, after: Array) -> _Links:
    in_first = put(links.in_first, before, value=after)
    return _Links(in_first, put(links.in_second, after, value=before))


def _with_nowhere(genes: Array) -> Array:
    return jnp.pad(genes, (0, 1))
