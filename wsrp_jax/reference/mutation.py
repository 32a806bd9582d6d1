"""The mutations: section 4.3 of the paper."""

from collections.abc import Callable

from wsrp_jax.reference.draws import Draws, segment, two_positions
from wsrp_jax.reference.objective import Day, Genes

Mutation = Callable[[Draws, Day, Genes], Genes]


def random_swap(draws: Draws, day: Day, genes: Genes) -> Genes:
    genes = list(genes)
    i, j = two_positions(draws, len(genes))
    genes[i], genes[j] = genes[j], genes[i]
    return genes


def inversion(draws: Draws, day: Day, genes: Genes) -> Genes:
    part = segment(draws, len(genes))
    return genes[: part.start] + [genes[i] for i in reversed(part)] + genes[part.stop :]


def scramble(draws: Draws, day: Day, genes: Genes) -> Genes:
    genes = list(genes)
    part = segment(draws, len(genes))
    for i in part:
        j = part.start + draws.below(2 + i, i - part.start + 1)  # the segment took draws 0 and 1
        genes[i], genes[j] = genes[j], genes[i]
    return genes


def cost_based(draws: Draws, day: Day, genes: Genes) -> Genes:
    """Algorithm 2."""
    genes = list(genes)
    i = draws.below(0, len(genes))
    preferred = day.preferred[i].nonzero()[0].tolist()
    if preferred and genes[i] not in preferred:
        genes[i] = preferred[draws.below(1, len(preferred))]
    return genes
