"""What the algorithms ask of a device. `lockstep` and `incremental` each give one such set."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from wsrp_jax.ga.operators.crossover import Crossover
from wsrp_jax.ga.operators.mutation import Mutation
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.state import Repaired
from wsrp_jax.ga_common.stages import Operator
from wsrp_jax.kernels.indexing import positions

# (operator, key, problem, a couple [2, T] or one chromosome [T]) -> the same, varied
Apply = Callable[[Operator, Array, Problem, Array], Array]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class OperatorChoice:
    """Operators. A study's run has one of them `chosen`; otherwise each row draws its own."""

    operators: tuple[Operator, ...] = field(metadata={"static": True})
    chosen: ArrayLike | None = None


def are_built_in(operators: tuple[Operator, ...]) -> bool:
    return all(isinstance(operator, str) for operator in operators)


@dataclass(frozen=True, kw_only=True, eq=False)
class Kernels:
    """Every set gives the same results. N individuals, of T slots."""

    crossovers: Mapping[str, Crossover]
    mutations: Mapping[str, Mutation]
    # (how to apply one, operators, problem, keys [N], rows [N, ...], chosen [N]) -> rows, each
    # varied by the operator that it has chosen, or as it was if that is -1
    vary: Callable[[Apply, tuple[Operator, ...], Problem, Array, Array, Array], Array]
    # (genes [N, T], others [M, T], indices [N], asked [N]) -> [N] 0 for those that are not asked
    # or equal others[indices]. For the rest it is the genes that differ, or just 1
    differ: Callable[[Array, Array, Array, Array], Array]
    # (problem, keys [N], genes [N, T]) -> genes
    tcr: Callable[[Problem, Array, Array], Array]
    # (problem, keys [N], genes [N, T], effort [N]) -> after WSR. An effort of 0 skips one as
    # settled. Any other, up to T + 1, is a guess at how much repair it needs, and changes no result
    repair_and_score: Callable[[Problem, Array, Array, Array], Repaired]
    # likewise, after cheapest insertion
    insert_and_score: Callable[[Problem, Array, Array, Array], Repaired]
    # (problem, genes [N, T], which to skip [N]) -> [N, 7] their terms, with no repair
    score: Callable[[Problem, Array, Array], Array]
    # (problem, genes [N, T]) -> [T] the pairs of individuals that have one worker in each slot
    agreements: Callable[[Problem, Array], Array]
    # (problem, genes [T]) -> [7] in fixed point
    count_terms: Callable[[Problem, Array], Array]
    # (fitness [N, 2]) -> [N] each one's place, from 0 for the best. Ties go to the lower index
    ranks: Callable[[Array], Array]
    # (array, indices [N], values [N]) -> array.at[indices].min(values)
    least_at: Callable[[Array, Array, Array], Array]

    def in_order(self, rank: Array) -> Array:
        """rank: [N] a permutation -> [N] the indices from best to worst."""
        return self.least_at(jnp.full_like(rank, len(rank)), rank, positions(rank))
