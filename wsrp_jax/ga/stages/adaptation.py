"""The built-in ways to adapt the rates, and the measure of diversity that one of them follows.

Both count in whole numbers or powers of two, so that every device and the reference agree.
"""

from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
from jax import Array

from wsrp_jax.ga.kernel_sets import Kernels
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.state import Info, Rates
from wsrp_jax.ga_common.algorithm import Algorithm
from wsrp_jax.ga_common.stages import NONE
from wsrp_jax.kernels.indexing import positions

_ONE = 2**15  # as a quality or a share
_PACE = 4  # each moves a quarter of the way to its goal in a generation
_Operators = tuple[Array, Array]  # [K] each one's quality, and [K] its share

_FRACTION_BITS = 23
_QUOTIENT_BITS = 26  # after the point: enough to round by, even if the quotient is under 1


@dataclass(frozen=True)
class Pursuit:
    """Adaptive pursuit (Thierens, 2005), among so many crossovers and so many mutations.

    An operator's reward is the share of its children that improved. Half of all use is spread
    equally, and the other half pursues the operators of highest quality.
    """

    crossovers: int
    mutations: int

    def init(self) -> tuple[_Operators, _Operators]:
        def alike(count: int) -> _Operators:
            return jnp.full(count, _ONE, jnp.int32), jnp.full(
                count, _ONE // max(count, 1), jnp.int32
            )

        return alike(self.crossovers), alike(self.mutations)

    def update(
        self, memory: tuple[_Operators, _Operators], info: Info
    ) -> tuple[tuple[_Operators, _Operators], Rates]:
        crossovers = _pursue(*memory[0], info.crossover, info.improved)
        mutations = _pursue(*memory[1], info.mutation, info.improved)
        shares = {"crossover_shares": crossovers[1] / _ONE, "mutation_shares": mutations[1] / _ONE}
        return (crossovers, mutations), info.rates._replace(**shares)


def _pursue(quality: Array, share: Array, used: Array, improved: Array) -> _Operators:
    """quality, share: [K]. used, improved: [C]."""
    if len(quality) < 2:
        return quality, share
    is_used = used == positions(quality)[:, None]
    uses, wins = (jnp.sum(mask, 1, jnp.int32) for mask in (is_used, is_used & improved))
    reward = _ONE * wins // jnp.maximum(uses, 1)
    quality += jnp.where(uses > 0, (reward - quality) // _PACE, 0)
    is_best = quality == quality.max()
    goal = _ONE // 2 // len(quality) + is_best * (_ONE // 2 // jnp.sum(is_best, dtype=jnp.int32))
    return quality, share + (goal - share) // _PACE


@dataclass(frozen=True)
class ByDiversity:
    """As diversity falls from a half to 0, the mutation rate rises to 1, and up to half of the
    parents are taken at random.
    """

    def init(self) -> tuple[()]:
        return ()

    def update(self, memory: tuple[()], info: Info) -> tuple[tuple[()], Rates]:
        lack = jnp.maximum(1 - jnp.round(256 * info.diversity) / 128, 0)
        mutation = jnp.maximum(jnp.float32(info.rates.mutation), lack)
        return memory, info.rates._replace(mutation=mutation, selection=1 - lack / 2)


def adapter_of(algorithm: Algorithm) -> Any:
    """An object with `init` and `update`, or None."""
    if not isinstance(algorithm.adapt, str):
        return algorithm.adapt.function
    pursuit = Pursuit(len(algorithm.crossover), len(algorithm.mutation))
    return {NONE: None, "pursuit": pursuit, "diversity": ByDiversity()}[algorithm.adapt]


def diversity(kernels: Kernels, problem: Problem, genes: Array) -> Array:
    """genes: [M, T] -> the mean share of slots in which two of them differ."""
    pairs = len(genes) * (len(genes) - 1) // 2
    differing = pairs - kernels.agreements(problem, genes)  # None do in a padded slot.
    # Summed in 16-bit halves, since the whole could pass int32.
    high, low = (jnp.sum(half, dtype=jnp.int32) for half in (differing >> 16, differing & 0xFFFF))
    total = jnp.float32(high) * 2**16 + jnp.float32(low)
    return divide(total, jnp.float32(problem.slot_count) * pairs)


def divide(dividend: Array, divisor: Array) -> Array:
    """Correctly rounded. Both are float32: whole numbers, and the divisor is at least 1."""
    (rest, exponent), (by, its_exponent) = _parts(dividend), _parts(divisor)
    quotient = jnp.zeros_like(rest)
    for _ in range(1 + _QUOTIENT_BITS):  # Long division.
        fits = rest >= by
        quotient, rest = 2 * quotient + fits, 2 * (rest - fits * by)
    # The lowest bit stands for any remainder, so that only a true tie is rounded as one.
    rounded = jnp.float32(quotient | (rest > 0)).view(jnp.int32)
    scaled = rounded + ((exponent - its_exponent - _QUOTIENT_BITS) << _FRACTION_BITS)
    return jnp.where(dividend == 0, 0, scaled).view(jnp.float32)


def _parts(value: Array) -> tuple[Array, Array]:
    """Its significand, as a whole number, and its exponent."""
    exponent, fraction = divmod(value.view(jnp.int32), 1 << _FRACTION_BITS)
    return fraction | 1 << _FRACTION_BITS, exponent
