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
from wsrp_jax.ga_common.operators import Operator
from wsrp_jax.kernels.indexing import positions

# (operator, key, problem, a couple [2, T] or one chromosome [T]) -> the same, varied
Apply = Callable[[Operator, Array, Problem, Array], Array]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class OperatorChoice:
    """Operators, and a run's traced choice among them."""

    operators: tuple[Operator, ...] = field(metadata={"static": True})
    chosen: ArrayLike = 0

    @property
    def is_built_in(self) -> bool:
        return all(isinstance(operator, str) for operator in self.operators)


@dataclass(frozen=True, kw_only=True, eq=False)
class Kernels:
    """Every set gives the same results. N individuals, of T slots."""

    crossovers: Mapping[str, Crossover]
    mutations: Mapping[str, Mutation]
    # (how to apply one, which, problem, keys [N], rows [N, ...], whether to vary each [N]) -> rows
    vary: Callable[[Apply, OperatorChoice, Problem, Array, Array, Array], Array]
    # (genes [N, T], others [M, T], indices [N], asked [N]) -> [N] asked, and not others[indices]
    differ: Callable[[Array, Array, Array, Array], Array]
    # (problem, keys [N], genes [N, T]) -> genes
    tcr: Callable[[Problem, Array, Array], Array]
    # (problem, keys [N], genes [N, T], which to skip as settled [N]) -> after WSR
    repair_and_score: Callable[[Problem, Array, Array, Array], Repaired]
    # (problem, genes [T]) -> [7] in fixed point
    count_terms: Callable[[Problem, Array], Array]
    # (fitness [N, 2]) -> [N] each one's place, from 0 for the best. Ties go to the lower index
    ranks: Callable[[Array], Array]
    # (array, indices [N], values [N]) -> array.at[indices].min(values)
    least_at: Callable[[Array, Array, Array], Array]

    def in_order(self, rank: Array) -> Array:
        """rank: [N] a permutation -> [N] the indices from best to worst."""
        return self.least_at(jnp.full_like(rank, len(rank)), rank, positions(rank))
