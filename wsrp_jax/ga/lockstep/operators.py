"""The operators that a CPU runs a slot at a time, as array code for a whole chromosome.

Each takes the place of the function of its name. The others serve both sets. As in
`permutation_crossover`, a gene's label is (worker, how many times that worker came before).
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.ga.lockstep import bitsets
from wsrp_jax.ga.lockstep.bitsets import NOWHERE
from wsrp_jax.ga.operators.crossover import Children, swap_where
from wsrp_jax.ga.problem import WORD_BITS, Problem, worker_of
from wsrp_jax.kernels import draws
from wsrp_jax.kernels.indexing import positions, take


def half_uniform(key: Array, problem: Problem, first: Array, second: Array) -> Children:
    """HX: swap exactly half of the genes that differ, rounded down, by selection sampling."""
    differs = first != second
    count = jnp.sum(differs, dtype=jnp.int32)
    lots = draws.below(key, positions(first), count - _count_before(differs))
    # A gene is chosen if its lot is under the number still wanted, which `count` never is.
    lots = jnp.where(differs, lots, count)

    def sample(wanted: Array, lots: Array) -> tuple[Array, Array]:
        chosen = jnp.uint32(0)
        for bit, lot in enumerate(lots):
            chosen, wanted = chosen | (jnp.uint32(lot < wanted) << bit), wanted - (lot < wanted)
        return wanted, chosen

    by_word = jnp.pad(lots, (0, -len(lots) % WORD_BITS)).reshape(-1, WORD_BITS)
    _, chosen = lax.scan(sample, count // 2, by_word)
    return swap_where(bitsets.unpack(chosen, len(first)), first, second)


def order(key: Array, problem: Problem, first: Array, second: Array) -> Children:
    """OX: keep a segment, and fill round from its end with the other's labels not in it."""
    start, stop = draws.segment(key, problem.slot_count)
    slots, count = positions(first), problem.slot_count

    def from_stop(steps: Array) -> Array:
        return jnp.where(stop + steps < count, stop + steps, stop + steps - count)

    def child(keeper: Array, donor: Array, in_keeper: Array) -> Array:
        source = from_stop(slots)
        is_spare = ~_within(take(in_keeper, source), start, stop)
        written = _count_before(is_spare)
        is_used = is_spare & (written < count - (stop - start))
        target = jnp.where(is_used, from_stop(written), len(slots))
        return keeper.at[target].set(take(donor, source), mode="drop")

    return _both_ways(child, problem, first, second)


def partially_matched(key: Array, problem: Problem, first: Array, second: Array) -> Children:
    """PMX: keep a segment; elsewhere take the other's label, mapped on until it is not in it."""
    start, stop = draws.segment(key, problem.slot_count)
    slots = positions(first)

    def child(keeper: Array, donor: Array, in_keeper: Array) -> Array:
        source = _chain_ends(jnp.where(_within(in_keeper, start, stop), in_keeper, slots))
        return jnp.where(_within(slots, start, stop), keeper, take(donor, source))

    return _both_ways(child, problem, first, second)


def cycle(key: Array, problem: Problem, first: Array, second: Array) -> Children:
    """CX: take the cycles and chains from each parent in turn, in order of lowest position."""
    slots = positions(first)

    def lowest_along(links: Array) -> Array:
        # Each slot's lowest so far and its reach in one number, so that a doubling is one gather.
        seen = slots << 16 | jnp.where(links == NOWHERE, slots, links)
        for _ in range(_doublings(slots)):
            ahead = take(seen, seen & 0xFFFF)
            seen = jnp.minimum(seen, ahead) & ~0xFFFF | ahead & 0xFFFF
        return seen >> 16

    lowest = jax.vmap(lowest_along)(_link(problem, first, second)).min(axis=0)
    return swap_where(take(_count_before(lowest == slots), lowest) % 2 == 1, first, second)


def random_swap(key: Array, problem: Problem, genes: Array) -> Array:
    """RSM: swap two distinct positions."""
    slots, (left, right) = positions(genes), draws.two_below(key, problem.slot_count)
    kept_or_left = jnp.where(slots == right, take(genes, left), genes)
    return jnp.where(slots == left, take(genes, right), kept_or_left)


def scramble(key: Array, problem: Problem, genes: Array) -> Array:
    """SM: shuffle a segment, by swapping each of its genes with one at or before it.

    The swaps are traced, not made. A place ends with the gene of the last slot to choose it. If
    none did, it has what its partner held at its turn, which is found in the same way.
    """
    slots, (start, stop) = positions(genes), draws.segment(key, problem.slot_count)
    earlier = start + draws.below(key, 2 + slots, jnp.maximum(slots - start + 1, 0))
    partner = jnp.where(_within(slots, start, stop), earlier, slots)
    index = bitsets.index_of(partner, len(genes))
    last_to_choose = bitsets.last(bitsets.slots_with(index, slots))
    chose_before = bitsets.last_before(bitsets.slots_with(index, partner))
    end = _chain_ends(jnp.where(chose_before == NOWHERE, partner, slots))
    received = take(jnp.where(chose_before == NOWHERE, slots, chose_before), end)
    return take(genes, jnp.where(last_to_choose == NOWHERE, received, last_to_choose))


def _both_ways(
    child: Callable[..., Array], problem: Problem, first: Array, second: Array
) -> Children:
    """child(keeper, donor, where the donor's labels stand in the keeper), with each as keeper."""
    keepers = jnp.stack([first, second])
    one, other = jax.vmap(child)(keepers, keepers[::-1], _link(problem, first, second))
    return one, other


def _link(problem: Problem, first: Array, second: Array) -> Array:
    """[2, T] where each label of the second stands in the first, or NOWHERE; and the reverse."""
    slots, kinds = positions(first), problem.nobody + 1

    def labels(genes: Array) -> Array:
        workers = worker_of(problem, genes)
        own = bitsets.slots_with(bitsets.index_of(workers, problem.nobody), workers)
        return workers + kinds * bitsets.size(own & bitsets.before(slots, own.shape[-1]))

    of_first, of_second = lax.optimization_barrier(jax.vmap(labels)(jnp.stack([first, second])))
    index = bitsets.index_of(of_first, kinds * len(slots))
    in_first = bitsets.last(bitsets.slots_with(index, of_second))
    unlinked = jnp.full_like(slots, NOWHERE)
    in_second = unlinked.at[in_first].set(slots, mode="drop", wrap_negative_indices=False)
    return jnp.stack([in_first, in_second])


def _chain_ends(following: Array) -> Array:
    """following: [T], in which a chain's end follows itself -> [T], by doubling each step."""
    for _ in range(_doublings(following)):
        following = take(following, following)
    return following


def _doublings(slots: Array) -> int:
    """Enough to pass every slot of a chain. They are few, and a loop would copy at each."""
    return len(slots).bit_length()


def _count_before(mask: Array) -> Array:
    """mask: [T] -> [T] how many are True before each."""
    marked = bitsets.pack(mask)
    return bitsets.size(marked[None] & bitsets.before(positions(mask), len(marked)))


def _within(slot: Array, start: Array, stop: Array) -> Array:
    return (start <= slot) & (slot < stop)
