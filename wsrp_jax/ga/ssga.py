"""The steady-state algorithm's next population (section 4.1 of the paper)."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from wsrp_jax.ga.fitness import is_better
from wsrp_jax.ga.kernels import Kernels
from wsrp_jax.ga.state import Scored
from wsrp_jax.kernels.indexing import positions, take


def newcomer_count(size: int) -> int:
    return 0


@partial(jax.jit, static_argnums=0)
def survivors(
    kernels: Kernels, old: Scored, rank: Array, parents: Array, offspring: Scored
) -> Scored:
    """The best two of each family claim its parents' places; a place takes its best claim.

    rank: [M] of the old. parents: [pairs, 2]. offspring: the children, pair by pair.
    """
    everyone = old.join(offspring)

    def better_first(a: Array, b: Array) -> tuple[Array, Array]:
        swap = is_better(take(everyone.fitness, b), take(everyone.fitness, a))
        return jnp.where(swap, b, a), jnp.where(swap, a, b)

    parent_rank = take(rank, parents)
    places = jnp.where(parent_rank[:, :1] < parent_rank[:, 1:], parents, parents[:, ::-1])
    children = len(rank) + positions(offspring.genes)
    better_child, worse_child = better_first(children[::2], children[1::2])
    best, beaten = better_first(places[:, 0], better_child)
    child_leads = best == better_child
    second, _ = better_first(
        jnp.where(child_leads, beaten, places[:, 1]), jnp.where(child_leads, worse_child, beaten)
    )

    claimants = jnp.stack([best, second], axis=1).ravel()
    claim_rank = kernels.ranks(take(everyone.fitness, claimants))
    unclaimed = len(claimants)
    best_claim = kernels.least_at(jnp.full_like(rank, unclaimed), places.ravel(), claim_rank)
    winning_claim = take(kernels.in_order(claim_rank), jnp.minimum(best_claim, unclaimed - 1))
    winners = jnp.where(best_claim == unclaimed, positions(rank), take(claimants, winning_claim))
    return everyone.pick(winners)
