"""The built-in operators by name, as written for a CPU."""

from collections.abc import Callable, Mapping
from typing import Any

import jax

from wsrp_jax.ga.operators import crossover, mutation, permutation_crossover
from wsrp_jax.ga_common import operators as table
from wsrp_jax.kernels.promotion import usual_promotion


def _compiled(operator: Callable[..., Any]) -> Callable[..., Any]:
    return jax.jit(usual_promotion(operator))


CROSSOVERS: Mapping[str, crossover.Crossover] = table.functions_of(
    table.CROSSOVERS, permutation_crossover, crossover, wrap=_compiled
)
MUTATIONS: Mapping[str, mutation.Mutation] = table.functions_of(
    table.MUTATIONS, mutation, wrap=_compiled
)
