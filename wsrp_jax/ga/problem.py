"""The day as a pytree of fixed-shape arrays."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from wsrp_jax.evaluation.assignment import FULL_SATISFACTION
from wsrp_jax.ga_common.fixed_point import FixedPointTables, fixed_point_tables
from wsrp_jax.kernels.indexing import get
from wsrp_jax.kernels.padding import pad
from wsrp_jax.model.instance import Instance
from wsrp_jax.runtime.forking import check_not_forked

WORD_BITS = 32


class PairCost(IntEnum):
    """What it costs for a worker to take a slot."""

    PAY = 0
    FIRST_LEG = 1  # from their base, with their day cost
    LAST_LEG = 2
    SHORTFALL = 3  # 3 - rho


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True)
class Problem:
    """The day as a pytree of arrays, from `make_problem`.

    T and W include padding. There is always one worker past the real ones, who stands for an
    empty slot. A padded slot is empty in every chromosome.
    """

    # K = ceil(T / 32) is the words in a bitset of slots. Costs are in fixed point.
    slot_count: Array  # [] real slots
    worker_count: Array  # [] real workers
    weights: Array  # [7] float32, in the order of TERMS
    units: Array  # [7] float32
    ceilings: Array  # [7] float32
    minutes: Array  # [T] each slot's duration
    least_minutes: Array  # [W]
    most_minutes: Array  # [W]
    qualified: Array  # [T, W] bool
    preferred: Array  # [T, W] bool
    unavailable: Array  # [T, W] psi + theta
    pair_costs: Array  # [T, W, 4] by `PairCost`: side by side, so that one cache line holds them
    leg: Array  # [T, T] to the row's slot from the column's
    real_slots: Array  # [K]
    clashes: Array  # [T, K] the slots that clash with a slot
    earlier_clashes: Array  # [T, K] those of them that come before it
    clash_words: Array  # [T, 2] the first and last word of a slot and its clashes
    alike: Array  # [T] the first slot with the same qualified workers, whose rows are in cache
    qualified_list: Array  # [T, W] a slot's qualified workers first, in order
    qualified_count: Array  # [T]
    preferred_list: Array  # [T, W] likewise
    preferred_count: Array  # [T]

    @property
    def nobody(self) -> int:
        """The index of the worker who stands for an empty slot."""
        return len(self.most_minutes) - 1


def worker_of(problem: Problem, genes: Array) -> Array:
    """Each gene's worker, or `problem.nobody` for an empty one."""
    # As an unsigned number, -1 is the largest of all.
    return jnp.minimum(genes.astype(jnp.uint32), problem.nobody).astype(jnp.int32)


def worker_at(problem: Problem, genes: Array, slot: Array) -> Array:
    """genes: [T]."""
    return worker_of(problem, get(genes, slot))


def checked_genes(problem: Problem, genes: Array) -> Array:
    """A user's genes [T], as int32."""
    chex.assert_shape(genes, problem.minutes.shape, exception_type=ValueError)
    chex.assert_type(genes, int, exception_type=TypeError)
    return genes.astype(jnp.int32)


def make_problem(instance: Instance, *, shape: tuple[int, int] | None = None) -> Problem:
    """The day on JAX's default device.

    `shape` pads it to (slots, workers). Days of one shape share compiled code and can be
    stacked for `vmap`. Padded genes are -1, and no result changes.
    """
    check_not_forked()
    tables = fixed_point_tables(instance)
    slot_count, worker_count = tables.qualified.shape
    slots, workers = shape or (slot_count, worker_count)
    if slots < slot_count or workers < worker_count:
        raise ValueError(f"shape {shape} is smaller than the day's {(slot_count, worker_count)}")
    pairs = (slots, workers + 1)
    clash = pad(tables.clash, slots, slots)
    qualified, preferred = pad(tables.qualified, *pairs), pad(tables.preferred, *pairs)
    arrays: dict[str, Any] = {
        "slot_count": np.int32(slot_count),
        "worker_count": np.int32(worker_count),
        "weights": tables.weights,
        "units": tables.units,
        "ceilings": tables.ceilings,
        "minutes": pad(tables.minutes, slots),
        "least_minutes": pad(tables.least_minutes, workers + 1),
        "most_minutes": pad(tables.most_minutes, workers + 1),
        "qualified": qualified,
        "preferred": preferred,
        "unavailable": pad(tables.unavailable, *pairs),
        "pair_costs": _pair_costs(tables, *pairs),
        "leg": pad(tables.leg.T, slots, slots),
        "clashes": _bitsets(clash),
        "earlier_clashes": _bitsets(np.tril(clash)),
        "real_slots": _bitsets(np.arange(slots)[None] < slot_count)[0],
        "clash_words": _word_spans(clash | np.eye(slots, dtype=bool)),
        "alike": _first_equal_rows(qualified),
        "qualified_list": _true_first(qualified),
        "qualified_count": qualified.sum(axis=1, dtype=np.int32),
        "preferred_list": _true_first(preferred),
        "preferred_count": preferred.sum(axis=1, dtype=np.int32),
    }
    return Problem(**jax.device_put(arrays))


def _pair_costs(tables: FixedPointTables, slots: int, workers: int) -> NDArray[np.int32]:
    """[T, W, 4]"""
    costs = np.zeros((slots, workers, len(PairCost)), np.int32)
    real_slots, real_workers = map(slice, tables.pay.shape)
    for kind in PairCost:
        costs[real_slots, real_workers, kind] = getattr(tables, kind.name.lower())
    costs[real_slots, -1, PairCost.SHORTFALL] = FULL_SATISFACTION / tables.unit_of("preference")
    return costs


def _bitsets(mask: NDArray[np.bool_]) -> NDArray[np.uint32]:
    """[T, T] -> [T, K]"""
    whole_words = pad(mask, len(mask), -(-mask.shape[1] // WORD_BITS) * WORD_BITS)
    return np.packbits(whole_words, axis=1, bitorder="little").view("<u4")


def _word_spans(mask: NDArray[np.bool_]) -> NDArray[np.int32]:
    """[T, T] -> [T, 2] the words of each row's first and last True."""
    ends = mask.argmax(axis=1), mask.shape[1] - 1 - mask[:, ::-1].argmax(axis=1)
    return np.stack(ends, axis=1).astype(np.int32) // WORD_BITS


def _first_equal_rows(mask: NDArray[np.bool_]) -> NDArray[np.int32]:
    """[T, W] -> [T]"""
    firsts: dict[bytes, int] = {}
    return np.array([firsts.setdefault(row.tobytes(), i) for i, row in enumerate(mask)], np.int32)


def _true_first(mask: NDArray[np.bool_]) -> NDArray[np.int16]:
    """[T, W] -> [T, W] each row's columns, those that are True first."""
    return np.argsort(~mask, axis=1, kind="stable").astype(np.int16)
