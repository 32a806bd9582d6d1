"""Who holds which slots in one chromosome, and the questions that repair and scoring ask of it."""

import math
from dataclasses import dataclass, field, replace

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.ga.lockstep import bitsets
from wsrp_jax.ga.problem import WORD_BITS, Problem, worker_of
from wsrp_jax.kernels.indexing import add_at, positions, take
from wsrp_jax.model.plan import EMPTY


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Roster:
    """Three tables end to end, so that a move is one scatter and not three.

    They are the index of the workers, each slot's worker [T], and each worker's spare minutes [W].
    Nobody holds the empty slots and the padded ones.
    """

    words: Array
    index_shape: tuple[int, ...] = field(metadata={"static": True})
    slot_count: int = field(metadata={"static": True})  # T

    @property
    def first_slot(self) -> int:
        return math.prod(self.index_shape)

    @property
    def first_worker(self) -> int:
        return self.first_slot + self.slot_count

    @property
    def workers(self) -> Array:
        """[T]"""
        return self.words[..., self.first_slot : self.first_worker]

    @property
    def spare_minutes(self) -> Array:
        """[W] under today's maximum; negative when over it."""
        return self.words[self.first_worker :]

    # These read the tables in place. XLA would copy a table that is sliced out first.

    def spare_minutes_of(self, workers: Array) -> Array:
        return take(self.words, self.first_worker + workers)

    def workers_at(self, slots: Array) -> Array:
        return take(self.words, self.first_slot + slots)

    def routes_of(self, workers: Array) -> Array:
        """workers: [N] -> [N, K] the slots that each holds."""
        return bitsets.slots_with(self.words, workers, self.index_shape)


def is_real(problem: Problem) -> Array:
    """[T] False for a padded slot."""
    return positions(problem.minutes) < problem.slot_count


def workers_in(problem: Problem, genes: Array) -> Array:
    """genes: [T] -> [T] with nobody in the empty slots and the padded ones."""
    workers = jnp.where(is_real(problem), worker_of(problem, genes), problem.nobody)
    return lax.optimization_barrier(workers)  # Each reader would otherwise gather its genes again.


def make_roster(problem: Problem, workers: Array) -> Roster:
    """workers: [T]."""
    index = bitsets.index_of(workers, problem.nobody)
    words = jnp.concatenate([index.ravel().view(jnp.int32), workers, problem.most_minutes])
    words = add_at(words, index.size + len(workers) + workers, amounts=-problem.minutes)
    return Roster(words, index.shape, len(workers))


def genes_of(problem: Problem, workers: Array, given: Array) -> Array:
    """workers: [T] -> what the genes [T] that they came from have become."""
    return jnp.where(is_real(problem), jnp.where(workers == problem.nobody, EMPTY, workers), given)


def move(problem: Problem, roster: Roster, slot: Array, giver: Array, taker: Array) -> Roster:
    """The taker may be the giver."""
    places, minutes = roster.index_shape[0], take(problem.minutes, slot)
    # The two workers' entries are in each place of the index, and then among the spare minutes.
    place, is_taker = divmod(jnp.arange(2 * places + 2, dtype=jnp.int32), 2)
    worker, (word, bit) = jnp.where(is_taker, taker, giver), divmod(slot, WORD_BITS)
    in_index = bitsets.first_entry(roster.index_shape, place, worker) + word
    entries = jnp.where(place < places, in_index, roster.first_worker + worker)
    amounts = jnp.where(place < places, 1 << bit, -minutes) * (2 * is_taker - 1)
    entries, amounts = jnp.r_[entries, roster.first_slot + slot], jnp.r_[amounts, taker - giver]
    # Most individuals have nothing to move, and an update that is dropped touches no memory.
    entries = jnp.where(taker == giver, len(roster.words), entries)
    words = roster.words.at[entries].add(amounts, mode="drop", wrap_negative_indices=False)
    return replace(roster, words=words)


def holds_any(problem: Problem, roster: Roster, workers: Array, slots: Array) -> Array:
    """workers: [N], slots: [N, K] -> [N]."""
    return bitsets.any_of(roster.routes_of(workers) & slots) & (workers != problem.nobody)
