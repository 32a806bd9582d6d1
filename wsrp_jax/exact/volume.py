"""Prices for the visits, by the volume algorithm (Barahona and Anbil, 2000).

Pay every worker a visit's price for making it, and let each take their cheapest route alone. The
total is a lower bound on f(S). Raising the prices of visits that too few take, and lowering the
others, maximises it. The routes' running average approaches the best fractional plan.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.exact.shortest_paths import Cohort, Legs, cheapest_limited_route, cheapest_route
from wsrp_jax.kernels.indexing import get, put
from wsrp_jax.kernels.promotion import usual_promotion

LEAST_STRIDE = 1e-6  # as a share of the value
_PATIENCE = 20  # rounds without a gain before the stride shrinks
_GROWTH, _SHRINKAGE = 1.1, 0.66


class Market(NamedTuple):
    """Padded visits have no demand, and padded cohorts come last and are not run."""

    legs: Legs
    demand: Array  # [V] float32
    empty: Array  # [V] no price need pass this
    free: Cohort  # those whose minutes do not matter
    free_count: Array
    limited: Cohort
    limited_count: Array


class Volume(NamedTuple):
    prices: Array  # [V] the best so far
    value: Array  # the bound at those prices, roughly
    shortage: Array  # [V] the running average of demand less takers
    shares: Array  # [K, V] the running average of each cohort's takers; free cohorts first
    stride: Array  # the gain in value that a step aims at
    failures: Array  # steps since the last gain


def respond(market: Market, prices: Array) -> tuple[Array, Array]:
    """The bound at these prices, and how many of each cohort take each visit [K, V]."""
    frees, visits = market.free.assign.shape
    limiteds, size = market.limited.closing.shape

    def free_cohort(k: Array, so_far: tuple[Array, Array]) -> tuple[Array, Array]:
        cohort = jax.tree.map(lambda leaf: get(leaf, k), market.free)
        cost, made = cheapest_route(market.legs, cohort, prices)
        return so_far[0] + cohort.size * cost, put(so_far[1], k, value=cohort.size * made)

    def limited_cohort(k: Array, so_far: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        cohort = jax.tree.map(lambda leaf: get(leaf, k), market.limited)
        cost, made, table = cheapest_limited_route(market.legs, cohort, prices, so_far[2])
        return so_far[0] + cohort.size * cost, put(so_far[1], frees + k, value=made), table

    value = jnp.sum(prices * market.demand)
    takers = jnp.zeros((frees + limiteds, visits), jnp.float32)
    if frees:
        value, takers = lax.fori_loop(0, market.free_count, free_cohort, (value, takers))
    if limiteds:
        table = jnp.full((visits, 2 * size), jnp.inf, jnp.float32)
        value, takers, _ = lax.fori_loop(
            0, market.limited_count, limited_cohort, (value, takers, table)
        )
    return value, takers


@jax.jit
@usual_promotion
def adjust(market: Market, volume: Volume, rounds: Array, memory: Array) -> Volume:
    """Run some rounds. A new response gets at most the weight `memory` in the running averages."""

    def one_round(_: Array, now: Volume) -> Volume:
        is_fresh = jnp.isneginf(now.value)
        direction = jnp.where(now.prices < market.empty, now.shortage, jnp.minimum(now.shortage, 0))
        step = now.stride / jnp.maximum(jnp.sum(direction**2), 1e-6)
        prices = jnp.minimum(now.prices + step * direction, market.empty)
        value, takers = respond(market, prices)
        shortage = market.demand - takers.sum(axis=0)
        shortage = jnp.where(prices < market.empty, shortage, jnp.minimum(shortage, 0))

        # The weight that makes the average shortage smallest, within bounds.
        change = shortage - now.shortage
        weight = -jnp.sum(now.shortage * change) / jnp.maximum(jnp.sum(change**2), 1e-6)
        weight = jnp.where(is_fresh, 1, jnp.clip(weight, memory / 10, memory))

        gains = value > now.value
        failures = jnp.where(gains, 0, now.failures + 1)
        grows = gains & (jnp.sum(shortage * direction) >= 0)
        shrinks = failures >= _PATIENCE
        stride = now.stride * jnp.where(grows, _GROWTH, jnp.where(shrinks, _SHRINKAGE, 1))
        return Volume(
            prices=jnp.where(gains, prices, now.prices),
            value=jnp.maximum(value, now.value),
            shortage=now.shortage + weight * change,
            shares=now.shares + weight * (takers - now.shares),
            # Prices that stood still would get one response for ever, and spoil the averages.
            stride=jnp.maximum(stride, LEAST_STRIDE * jnp.abs(value)),
            failures=jnp.where(shrinks, 0, failures),
        )

    return lax.fori_loop(0, rounds, one_round, volume)
