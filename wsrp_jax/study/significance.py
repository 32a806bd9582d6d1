"""Which differences in rank are noise. Arrays are [N blocks, K choices]; lower is better.

A block is a day with some seeds. If the choices are alike, every order of a block's ranks is
as likely as any other. These tests count those orders, so they hold for few blocks, ties and
unanimous tables, where the usual t and chi-squared approximations do not.
"""

import math
from functools import lru_cache
from itertools import permutations

import numpy as np
from scipy import fft, stats

from wsrp_jax.model.arrays import Floats, Indices

SIGNIFICANCE = 0.05
SMALLEST_P = 1e-9  # below this, rounding in the Fourier transform would show

_BLOCKS_FOR_CHI_SQUARED = 15
_FEWEST_SHUFFLES, _MOST_SHUFFLES, _MOST_SHUFFLED_RANKS = 2_000, 20_000, 10**7


def friedman_p(losses: Floats) -> float:
    """That all the choices are alike. With two, this is the sign test."""
    ranks = _doubled_ranks(losses)
    ranks = ranks[np.ptp(ranks, axis=1) > 0]
    blocks, choices = ranks.shape
    if blocks == 0:
        return 1.0
    if choices == 2:
        return stats.binomtest(int(np.sum(ranks[:, 0] < ranks[:, 1])), blocks).pvalue
    if blocks >= _BLOCKS_FOR_CHI_SQUARED:
        return stats.friedmanchisquare(*ranks.T).pvalue
    # Sorted, so that the answer depends neither on the days' names nor on the choices'.
    by_chance, is_every_order = _spreads_by_chance(tuple(sorted(map(tuple, np.sort(ranks)))))
    as_large = np.count_nonzero(by_chance >= np.square(ranks.sum(axis=0)).sum())
    return as_large / len(by_chance) if is_every_order else (as_large + 1) / (len(by_chance) + 1)


def p_against_leader(losses: Floats, *, over_all_pairs: bool = True, up_to: float = 1) -> Floats:
    """[K] that each choice is as good as the one of least mean rank. Past `up_to`, it gives 1.

    It steps down, as the model confidence set of Hansen, Lunde and Nason (2011) does: test the last
    choice against the leader, set it aside, rank the others anew, and repeat. So poor choices
    neither hide nor inflate a difference between good ones, and the last step is the sign test.

    A step with m choices multiplies its p by their m(m - 1) ordered pairs, which keeps all of
    several equal choices safe together. Multiplying by m - 1 keeps any one of them safe.
    """
    standing = _doubled_ranks(losses).sum(axis=0)
    p, so_far = np.ones(len(standing)), SMALLEST_P
    for level in np.unique(standing)[:0:-1]:
        left = standing[standing <= level]
        ranks = _doubled_ranks(losses[:, standing <= level])
        sums = ranks.sum(axis=0)
        gaps = sums[left == level] - sums[left == left.min()].min()
        comparisons = (len(left) - 1) * (len(left) if over_all_pairs else 1)
        step = np.clip(np.round(comparisons * _chance_of_gaps(ranks, gaps), 12), so_far, 1)
        p[standing == level], so_far = step, step.max()
        if so_far >= up_to:
            break
    return p


def could_be_told(blocks: int, place: int) -> bool:
    """Whether the choice at this place, from 2 on, would be called worse if every block agreed."""
    return (place * (place - 1)) ** (blocks - 1) > 1 / SIGNIFICANCE


def _doubled_ranks(losses: Floats) -> Indices:
    """Whole numbers, although choices that tie share their mean rank."""
    return (2 * stats.rankdata(losses, axis=1)).astype(np.intp)


def _chance_of_gaps(ranks: Indices, gaps: Indices) -> Floats:
    """That one given choice's rank sum is at least so far above another's, if all are alike.

    The gap is a sum over independent blocks, so their characteristic functions multiply.
    """
    blocks, choices = ranks.shape
    widest = 2 * choices * blocks
    size = fft.next_fast_len(2 * widest + 1, real=True)
    spectrum = np.ones(size // 2 + 1)
    for pattern, count in zip(*np.unique(np.sort(ranks), axis=0, return_counts=True), strict=True):
        distinct_pairs = np.abs(fft.rfft(np.bincount(pattern), size)) ** 2 - choices
        spectrum *= (distinct_pairs / (choices * (choices - 1))) ** count
    at_least = np.cumsum(fft.irfft(spectrum, size)[widest::-1])[::-1]
    return np.where(gaps > 0, at_least[np.maximum(gaps, 0)], 1.0)


@lru_cache(maxsize=32)
def _spreads_by_chance(blocks: tuple[tuple[int, ...], ...]) -> tuple[Indices, bool]:
    """The sum of squared rank sums for every order of the blocks' ranks, or for a fixed sample."""
    first, *others = np.array(blocks)
    shuffles = _MOST_SHUFFLED_RANKS // (len(blocks) * len(first))
    shuffles = min(max(shuffles, _FEWEST_SHUFFLES), _MOST_SHUFFLES)
    is_every_order = math.factorial(len(first)) ** len(others) <= shuffles
    sums, rng = first[None], np.random.default_rng(0)
    for block in others:
        if is_every_order:
            sums = (sums[:, None] + np.array([*permutations(block)])).reshape(-1, len(first))
        else:
            sums = sums + rng.permuted(np.tile(block, (shuffles, 1)), axis=1)
    return np.square(sums).sum(axis=1), is_every_order
