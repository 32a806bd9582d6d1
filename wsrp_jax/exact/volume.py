"""Lagrange multipliers, or duals, for the visits, by the volume algorithm.

Pay every worker a visit's dual for making it, and let each take their cheapest route alone. The
total is a lower bound on f(S). Raising the duals of visits that too few take, and lowering the
others, maximises it. The routes' running average approaches the best fractional plan.
See Barahona and Anbil (2000).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.exact.shortest_paths import Legs, WorkerType, cheapest_limited_route, cheapest_route
from wsrp_jax.kernels.indexing import get, put
from wsrp_jax.kernels.promotion import usual_promotion

LEAST_STEP = 1e-6  # as a share of the value
_PATIENCE = 20  # rounds without a gain before the step size shrinks
_GROWTH, _SHRINKAGE = 1.1, 0.66


class LagrangianProblem(NamedTuple):
    """Padded visits have no demand, and padded worker types come last and are not run."""

    legs: Legs
    demand: Array  # [V] float32
    empty: Array  # [V] no dual need pass this
    free: WorkerType  # those whose minutes do not matter
    free_count: Array
    limited: WorkerType
    limited_count: Array


class Volume(NamedTuple):
    duals: Array  # [V] the best so far
    value: Array  # the bound at those duals, roughly
    shortage: Array  # [V] the running average of demand less takers
    shares: Array  # [K, V] the running average of each type's takers; free types first
    step_size: Array  # the gain in value that a step aims at
    failures: Array  # steps since the last gain


def respond(problem: LagrangianProblem, duals: Array) -> tuple[Array, Array]:
    """The bound at these duals, and how many of each worker type take each visit [K, V]."""
    frees, visits = problem.free.assign.shape
    limiteds, size = problem.limited.closing.shape

    def free_type(k: Array, so_far: tuple[Array, Array]) -> tuple[Array, Array]:
        kind = jax.tree.map(lambda leaf: get(leaf, k), problem.free)
        cost, made = cheapest_route(problem.legs, kind, duals)
        return so_far[0] + kind.size * cost, put(so_far[1], k, value=kind.size * made)

    def limited_type(k: Array, so_far: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        kind = jax.tree.map(lambda leaf: get(leaf, k), problem.limited)
        cost, made, table = cheapest_limited_route(problem.legs, kind, duals, so_far[2])
        return so_far[0] + kind.size * cost, put(so_far[1], frees + k, value=made), table

    value = jnp.sum(duals * problem.demand)
    takers = jnp.zeros((frees + limiteds, visits), jnp.float32)
    if frees:
        value, takers = lax.fori_loop(0, problem.free_count, free_type, (value, takers))
    if limiteds:
        table = jnp.full((visits, 2 * size), jnp.inf, jnp.float32)
        start = value, takers, table
        value, takers, _ = lax.fori_loop(0, problem.limited_count, limited_type, start)
    return value, takers


@jax.jit
@usual_promotion
def adjust(problem: LagrangianProblem, volume: Volume, rounds: Array, memory: Array) -> Volume:
    """Run some rounds. A new response gets at most the weight `memory` in the running averages."""

    def one_round(_: Array, now: Volume) -> Volume:
        is_fresh = jnp.isneginf(now.value)
        direction = jnp.where(now.duals < problem.empty, now.shortage, jnp.minimum(now.shortage, 0))
        step = now.step_size / jnp.maximum(jnp.sum(direction**2), 1e-6)
        duals = jnp.minimum(now.duals + step * direction, problem.empty)
        value, takers = respond(problem, duals)
        shortage = problem.demand - takers.sum(axis=0)
        shortage = jnp.where(duals < problem.empty, shortage, jnp.minimum(shortage, 0))

        # The weight that makes the average shortage smallest, within bounds.
        change = shortage - now.shortage
        weight = -jnp.sum(now.shortage * change) / jnp.maximum(jnp.sum(change**2), 1e-6)
        weight = jnp.where(is_fresh, 1, jnp.clip(weight, memory / 10, memory))

        gains = value > now.value
        failures = jnp.where(gains, 0, now.failures + 1)
        grows = gains & (jnp.sum(shortage * direction) >= 0)
        shrinks = failures >= _PATIENCE
        step_size = now.step_size * jnp.where(grows, _GROWTH, jnp.where(shrinks, _SHRINKAGE, 1))
        return Volume(
            duals=jnp.where(gains, duals, now.duals),
            value=jnp.maximum(value, now.value),
            shortage=now.shortage + weight * change,
            shares=now.shares + weight * (takers - now.shares),
            # Duals that stood still would get one response for ever, and spoil the averages.
            step_size=jnp.maximum(step_size, LEAST_STEP * jnp.abs(value)),
            failures=jnp.where(shrinks, 0, failures),
        )

    return lax.fori_loop(0, rounds, one_round, volume)
