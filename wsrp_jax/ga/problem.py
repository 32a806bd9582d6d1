"""The day as a pytree of fixed-shape arrays."""

from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray

from wsrp_jax.model.fixed_point import fixed_point_tables
from wsrp_jax.model.instance import Instance

WORD_BITS = 32


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True)
class Problem:
    """T slots, W workers, and K = ceil(T / 32) words in a bitset of slots.

    T and W include padding. There is always one worker past the real ones, who stands for an
    empty slot. A padded slot is empty in every chromosome. Costs are in fixed point.
    """

    slot_count: Array  # [] real slots
    worker_count: Array  # [] real workers
    weights: Array  # [7] float32, in the order of TERMS
    units: Array  # [7] float32
    ceilings: Array  # [7] float32
    minutes: Array  # [T]
    least_minutes: Array  # [W]
    most_minutes: Array  # [W]
    qualified: Array  # [T, W] bool
    preferred: Array  # [T, W] bool
    unavailable: Array  # [T, W] psi + theta
    shortfall: Array  # [T, W] 3 - rho
    pay: Array  # [T, W]
    leg: Array  # [T, W + T] to a slot, from a worker's base (with their day cost) or from a slot
    last_leg: Array  # [T, W]
    clashes: Array  # [T, K] the slots that clash with a slot
    earlier_clashes: Array  # [T, K] those of them that come before it
    qualified_list: Array  # [T, W] a slot's qualified workers first, in order
    qualified_count: Array  # [T]
    preferred_list: Array  # [T, W] likewise
    preferred_count: Array  # [T]

    @property
    def nobody(self) -> int:
        """The index of the worker who stands for an empty slot."""
        return len(self.most_minutes) - 1


def make_problem(instance: Instance, *, shape: tuple[int, int] | None = None) -> Problem:
    """The day on JAX's default device.

    `shape` pads it to (slots, workers). Days of one shape share compiled code and can be
    stacked for `vmap`. Padding changes no result.
    """
    tables = fixed_point_tables(instance)
    slot_count, worker_count = tables.qualified.shape
    slots, workers = shape or (slot_count, worker_count)
    if slots < slot_count or workers < worker_count:
        raise ValueError(f"shape {shape} is smaller than the day's {(slot_count, worker_count)}")
    pairs = (slots, workers + 1)
    clash = _pad(tables.clash, slots, slots)
    qualified, preferred = _pad(tables.qualified, *pairs), _pad(tables.preferred, *pairs)
    arrays: dict[str, Any] = {
        "slot_count": np.int32(slot_count),
        "worker_count": np.int32(worker_count),
        "weights": tables.weights,
        "units": tables.units,
        "ceilings": tables.ceilings,
        "minutes": _pad(tables.minutes, slots),
        "least_minutes": _pad(tables.least_minutes, workers + 1),
        "most_minutes": _pad(tables.most_minutes, workers + 1),
        "qualified": qualified,
        "preferred": preferred,
        "unavailable": _pad(tables.unavailable, *pairs),
        "shortfall": _pad(tables.shortfall, *pairs),
        "pay": _pad(tables.pay, *pairs),
        "leg": np.hstack([_pad(tables.first_leg, *pairs), _pad(tables.leg.T, slots, slots)]),
        "last_leg": _pad(tables.last_leg, *pairs),
        "clashes": _bitsets(clash),
        "earlier_clashes": _bitsets(np.tril(clash)),
        "qualified_list": _true_first(qualified),
        "qualified_count": qualified.sum(axis=1, dtype=np.int32),
        "preferred_list": _true_first(preferred),
        "preferred_count": preferred.sum(axis=1, dtype=np.int32),
    }
    return Problem(**jax.device_put(arrays))


def _pad(array: NDArray[Any], *shape: int) -> NDArray[Any]:
    return np.pad(array, [(0, want - have) for want, have in zip(shape, array.shape, strict=True)])


def _bitsets(mask: NDArray[np.bool_]) -> NDArray[np.uint32]:
    """[T, T] -> [T, K]"""
    whole_words = _pad(mask, len(mask), -(-len(mask) // WORD_BITS) * WORD_BITS)
    return np.packbits(whole_words, axis=1, bitorder="little").view("<u4")


def _true_first(mask: NDArray[np.bool_]) -> NDArray[np.int16]:
    """[T, W] -> [T, W] each row's columns, those that are True first."""
    return np.argsort(~mask, axis=1, kind="stable").astype(np.int16)
