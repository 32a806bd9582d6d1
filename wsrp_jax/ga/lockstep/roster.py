"""Who holds which slots in one chromosome, and the questions that repair and scoring ask of it."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from wsrp_jax.ga.lockstep import bitsets
from wsrp_jax.ga.problem import Problem, worker_of
from wsrp_jax.kernels.indexing import add_at, positions, set_at, take
from wsrp_jax.model.plan import EMPTY


class Roster(NamedTuple):
    workers: Array  # [T] with nobody in the empty slots and the padded ones
    by_worker: Array  # [places, 16, K] their index
    spare_minutes: Array  # [W] under today's maximum; negative when over it


def is_real(problem: Problem) -> Array:
    """[T] False for a padded slot."""
    return positions(problem.minutes) < problem.slot_count


def make_roster(problem: Problem, genes: Array) -> Roster:
    """genes: [T]."""
    workers = jnp.where(is_real(problem), worker_of(problem, genes), problem.nobody)
    spare_minutes = add_at(problem.most_minutes, workers, amounts=-problem.minutes)
    return Roster(workers, bitsets.index_of(workers, problem.nobody), spare_minutes)


def genes_of(problem: Problem, roster: Roster, given: Array) -> Array:
    """What the genes [T] that the roster was made from have become."""
    genes = jnp.where(roster.workers == problem.nobody, EMPTY, roster.workers)
    return jnp.where(is_real(problem), genes, given)


def move(problem: Problem, roster: Roster, slot: Array, giver: Array, taker: Array) -> Roster:
    """The taker may be the giver."""
    freed = take(problem.minutes, slot) * jnp.array([1, -1], jnp.int32)
    return Roster(
        set_at(roster.workers, slot, taker),
        bitsets.change(roster.by_worker, slot, giver, taker),
        add_at(roster.spare_minutes, jnp.stack([giver, taker]), amounts=freed),
    )


def find_conflicts(problem: Problem, roster: Roster) -> Array:
    """[T] whether each slot clashes with an earlier one of its worker."""
    return holds_any(problem, roster, roster.workers, problem.earlier_clashes)


def holds_any(problem: Problem, roster: Roster, worker: Array, slots: Array) -> Array:
    """worker: [...], slots: [..., K] -> [...]."""
    held = bitsets.slots_with(roster.by_worker, worker)
    return bitsets.any_of(held & slots) & (worker != problem.nobody)
