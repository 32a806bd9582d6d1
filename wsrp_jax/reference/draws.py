"""The random draws of `wsrp_jax.kernels.draws`, one at a time, in Python integers."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from wsrp_jax.ga_common.stages import STREAM_LENGTH

_WORD = 2**32


@dataclass(frozen=True)
class Draws:
    """A key's two words. Each counter names one draw, the same whenever it is asked for."""

    high: int
    low: int

    def bits(self, counter: int) -> int:
        return _mix(_mix((self.high + (int(counter) + 1) * 0x9E3779B9) % _WORD) ^ self.low)

    def below(self, counter: int, bound: int) -> int:
        """A uniform integer in [0, bound); 0 if the bound is."""
        return self.bits(counter) * int(bound) // _WORD


def subkey(draws: Draws, counter: int) -> Draws:
    return Draws(draws.bits(2 * counter), draws.bits(2 * counter + 1))


def draws_for(generation: Draws, stream: int, index: int) -> Draws:
    return subkey(generation, stream * STREAM_LENGTH + index)


def chance(draws: Draws, probability: float) -> bool:
    return draws.bits(0) // 2**8 / 2**24 < float(np.float32(probability))


def by_shares(draws: Draws, shares: Sequence[float]) -> int:
    """An index, with chances in proportion to the shares."""
    *bounds, total = accumulate(np.float32(share if share > 0 else 0) for share in shares)
    lot = np.float32(draws.bits(1) // 2**8 / 2**24) * total
    return sum(int(bound <= lot) for bound in bounds)


def distinct(draws: Draws, count: int, bound: int) -> list[int]:
    """`count` distinct integers in [0, bound), in the order drawn."""
    left = list(range(bound))
    return [left.pop(draws.below(counter, len(left))) for counter in range(count)]


def two_positions(draws: Draws, length: int) -> list[int]:
    """Two distinct positions in order; [0, 0] if there are not two."""
    return sorted(distinct(draws, 2, length)) if length >= 2 else [0, 0]


def segment(draws: Draws, length: int) -> range:
    first, last = two_positions(draws, length)
    return range(first, last + 1)


def _mix(x: int) -> int:
    x = (x ^ (x >> 16)) * 0x7FEB352D % _WORD
    x = (x ^ (x >> 15)) * 0x846CA68B % _WORD
    return x ^ (x >> 16)
