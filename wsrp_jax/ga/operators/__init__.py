"""Selection, crossover, mutation and survival, and the built-in operators by name for a CPU."""

from collections.abc import Callable, Mapping
from typing import Any

import jax

from wsrp_jax.ga.operators import crossover, mutation
from wsrp_jax.ga_common import stages as table
from wsrp_jax.kernels.tracing import usual_promotion


def _compiled(operator: Callable[..., Any]) -> Callable[..., Any]:
    return jax.jit(usual_promotion(operator))


CROSSOVERS: Mapping[str, crossover.Crossover] = table.functions_of(
    table.CROSSOVERS, crossover, wrap=_compiled
)
MUTATIONS: Mapping[str, mutation.Mutation] = table.functions_of(
    table.MUTATIONS, mutation, wrap=_compiled
)
