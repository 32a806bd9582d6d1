"""The two costly stages, over a pool of N individuals that may belong to many runs."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from wsrp_jax.ga.kernel_sets import Apply, are_built_in
from wsrp_jax.ga.lockstep import insertion, repair
from wsrp_jax.ga.lockstep.terms import count_terms
from wsrp_jax.ga.problem import Problem, with_the_seven_terms
from wsrp_jax.ga.state import Repaired
from wsrp_jax.ga_common.stages import Operator, operator_name
from wsrp_jax.kernels.tracing import usual_promotion
from wsrp_jax.kernels.waves import WAVES, Queue, in_waves, on_rows_with, wave_width
from wsrp_jax.model.terms import TERMS

T = TypeVar("T")

# Even for a small pool. The routing operators need more room for each row than anything else does.
_FEWEST_OPERATOR_WAVES = 3
# These take less time on every row than queueing the rows that want them would.
_ELEMENTWISE = {"1px", "2px", "ux", "rsm"}


def pooled(function: Callable[..., T]) -> Callable[..., T]:
    """Make a caller's vmap over runs give function(problem, *rows) more rows, not another axis.

    The function must treat each row alone, and close over no traced value.
    """
    pooling: Any = jax.custom_batching.custom_vmap(function)

    @usual_promotion  # It runs when the caller's vmap does, outside ours.
    def over_runs(runs: int, is_batched: list[Any], problem: Problem, *rows: Array) -> Any:
        # A pool needs one day, and a size that is known when it is compiled.
        if any(jax.tree.leaves(is_batched[0])) or jax.export.is_symbolic_dim(runs):
            axes = jax.tree.map(lambda batched: 0 if batched else None, is_batched)
            made = jax.vmap(function, axes)(problem, *rows)
        else:
            each = (
                part if batched else jnp.broadcast_to(part, (runs, *part.shape))
                for part, batched in zip(rows, is_batched[1:], strict=True)
            )
            pool = pooling(problem, *(lax.collapse(part, 0, 2) for part in each))
            made = jax.tree.map(lambda part: part.reshape(runs, -1, *part.shape[1:]), pool)
        return made, jax.tree.map(lambda _: True, made)

    pooling.def_vmap(over_runs)
    return pooling


def vary(
    apply: Apply,
    operators: tuple[Operator, ...],
    problem: Problem,
    keys: Array,
    rows: Array,
    chosen: Array,
) -> Array:
    """Each operator in turn takes the rows that have chosen it."""

    def vmapped(operator: Operator, problem: Problem, keys: Array, rows: Array) -> Array:
        return jax.vmap(partial(apply, operator), (0, None, 0))(keys, problem, rows)

    needs_no_queue = len(operators) == 1 and (
        not are_built_in(operators) or operators[0] in _ELEMENTWISE
    )
    # A user's function may close over what their vmap batches, and then its runs must stay apart.
    if needs_no_queue or any(getattr(each, "holds_tracers", False) for each in operators):
        for index, operator in enumerate(operators):
            rows = jax.vmap(jnp.where)(
                chosen == index, vmapped(operator, problem, keys, rows), rows
            )
        return rows

    @pooled
    def each_by_its_own(problem: Problem, keys: Array, rows: Array, chosen: Array) -> Array:
        narrow = (chosen + 1).astype(np.min_scalar_type(len(operators)))  # and so quick to sort
        order = jnp.argsort(narrow).astype(jnp.int32)
        width = wave_width(len(rows), rows[0].size, WAVES * len(operators))
        width = min(width, -(-len(rows) // _FEWEST_OPERATOR_WAVES))
        for index, operator in enumerate(operators):
            start, stop = (jnp.sum(chosen < end, dtype=jnp.int32) for end in (index, index + 1))
            with jax.named_scope(operator_name(operator)):
                varied = partial(vmapped, operator, problem)
                rows = in_waves(varied, Queue(order, start, stop), width, (keys,), rows)
        return rows

    return each_by_its_own(problem, keys, rows, chosen)


def repair_and_score(problem: Problem, keys: Array, genes: Array, effort: Array) -> Repaired:
    """For those of genes [N, T] that take any `effort` [N]."""
    return _by_wsr(_unweighted(problem), keys, genes, effort)


def insert_and_score(problem: Problem, keys: Array, genes: Array, effort: Array) -> Repaired:
    """Likewise, by cheapest insertion."""
    return _by_insertion(with_the_seven_terms(problem), keys, genes, effort)


def score(problem: Problem, genes: Array, is_skipped: Array) -> Array:
    """[N, 7] for those of genes [N, T] that are not skipped [N], as they are."""
    return _score_the_rest(_unweighted(problem), genes, is_skipped)


def _unweighted(problem: Problem) -> Problem:
    """No term depends on the weights, so runs that differ only in those can share a pool."""
    return with_the_seven_terms(problem, jnp.ones(len(TERMS), jnp.float32))


def _repair_in_waves(
    in_a_wave: Callable[..., Repaired], problem: Problem, keys: Array, genes: Array, effort: Array
) -> Repaired:
    """Those who are likely to need many trips share a wave."""

    def repaired(keys: Array, given: Repaired) -> Repaired:
        return in_a_wave(problem, keys, given.genes)

    as_given = Repaired(genes, jnp.zeros((len(genes), len(TERMS)), jnp.int32), effort == 0)
    # An effort is at most one more than the genes.
    work = effort.astype(np.min_scalar_type(genes.shape[1] + 1))
    with jax.named_scope("repair"):
        return on_rows_with(repaired, work, wave_width(*genes.shape), (keys,), as_given)


_by_wsr = pooled(partial(_repair_in_waves, repair.repair_and_score))
_by_insertion = pooled(partial(_repair_in_waves, insertion.insert_and_score))


@pooled
def _score_the_rest(problem: Problem, genes: Array, is_skipped: Array) -> Array:
    def counted(genes: Array, _: Array) -> Array:
        return jax.vmap(partial(count_terms, problem))(genes)

    with jax.named_scope("scoring"):
        none = jnp.zeros((len(genes), len(TERMS)), jnp.int32)
        return on_rows_with(counted, ~is_skipped, wave_width(*genes.shape), (genes,), none)
