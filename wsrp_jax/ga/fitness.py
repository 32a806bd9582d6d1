"""f(S) as an exact 64-bit count of ticks, held in two uint32 words, high first.

Float32 would lose pennies beside penalties and round differently on each device, and int64 needs
a global JAX setting that is the user's to make.
"""

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga_common.fixed_point import SMALLEST_SCALE, TICK_BITS

_EXPONENT_BITS = 0x7F800000


def tick(problem: Problem) -> Array:
    """The f(S) that one tick stands for: a power of two."""
    largest = jnp.maximum(jnp.max(jnp.float32(problem.weights) * problem.ceilings), SMALLEST_SCALE)
    power_of_two = (largest.view(jnp.uint32) & _EXPONENT_BITS).view(jnp.float32)
    return power_of_two * 2.0**-TICK_BITS


def weigh(problem: Problem, terms: Array) -> Array:
    """terms: [..., 7] in fixed point -> fitness [..., 2]."""
    # Scaling by a power of two is exact, and so is splitting the result into words.
    ticks = jnp.floor(jnp.float32(problem.weights) * problem.units / tick(problem))
    ticks_high = jnp.floor(ticks * 2.0**-32)
    ticks_low = (ticks - ticks_high * 2.0**32).astype(jnp.uint32)

    high = low = jnp.zeros(terms.shape[:-1], jnp.uint32)
    for index, term in enumerate(jnp.unstack(terms.astype(jnp.uint32), axis=-1)):
        factor = jnp.broadcast_to(ticks_low[index], term.shape)
        low, before = low + term * factor, low
        high += term * jnp.uint32(ticks_high[index]) + lax.mulhi(term, factor) + (low < before)
    return jnp.stack([high, low], axis=-1)


def objective(problem: Problem, fitness: Array) -> Array:
    """f(S) [...] in float32, from a fitness [..., 2]: an exact pair of uint32, high word first."""
    high, low = jnp.unstack(fitness.astype(jnp.float32), axis=-1)
    return (high * 2.0**32 + low) * tick(problem)


def is_better(a: Array, b: Array) -> Array:
    """a, b: fitness [..., 2] -> [...]."""
    return (a[..., 0] < b[..., 0]) | ((a[..., 0] == b[..., 0]) & (a[..., 1] < b[..., 1]))
