"""Division that gives the same float on every device. A GPU's own may be off in its last bits."""

import jax.numpy as jnp
from jax import Array

_FRACTION_BITS = 23
_QUOTIENT_BITS = 26  # after the point: enough to round by, even if the quotient is under 1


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
