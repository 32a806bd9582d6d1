"""The stages that choose individuals: parents and survivors. `key` is the generation's.

The memetic method restarts once its best has stood for long. In that generation the children are
emptied, insertion fills them, and they take every place. The rule reads only the state's two ages,
so a run carries nothing more, and needs no budget.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from wsrp_jax.ga.checks import returned_indices
from wsrp_jax.ga.kernel_sets import Kernels
from wsrp_jax.ga.operators import selection, survival
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.stages.variation import keys_for
from wsrp_jax.ga.state import Population, State, Varied
from wsrp_jax.ga_common.fixed_point import BETWEEN_LOOKS, FEWEST_LOOKS, SLOTS_A_LOOK
from wsrp_jax.ga_common.stages import Operator, Stream, tournament_size
from wsrp_jax.kernels.indexing import positions
from wsrp_jax.model.plan import EMPTY

_SURVIVALS = {
    "genga": survival.generational,
    "ssga": survival.steady_state,
    "best": survival.best_of_both,
    "parent": survival.child_against_parent,
}


@partial(jax.jit, static_argnums=0)
def select(rule: Operator, key: Array, rank: Array, rate: ArrayLike | None) -> Array:
    """rank: [M] -> parents [M // 2, 2]."""
    size, pairs = len(rank), len(rank) // 2
    keys = keys_for(key, Stream.SELECTION, pairs)
    if not isinstance(rule, str):
        parents = returned_indices(rule(keys[0], rank), (pairs, 2), size, "a selection")
    elif rule == "tournament":
        parents = jax.vmap(selection.tournament, (0, None))(keys, rank)
    elif entrants := tournament_size(rule):
        parents = selection.tournament_of(entrants, keys[0], rank)
    else:
        parents = selection.by_rank(keys[0], rank)
    if rate is None:
        return parents
    return selection.eased(keys_for(key, Stream.WHETHER_TO_SELECT, 2 * pairs), parents, size, rate)


@partial(jax.jit, static_argnums=(0, 1))
def survive(
    kernels: Kernels,
    rule: Operator,
    key: Array,
    problem: Problem,
    old: Population,
    rank: Array,
    parents: Array,
    offspring: Population,
) -> Array:
    """[M] indices into the old and then the offspring, who are the children and any immigrants.

    rank: [M] of the old. parents: [pairs, 2].
    """
    everyone, size = old.join(offspring), len(rank)
    [key] = keys_for(key, Stream.SURVIVAL, 1)
    if not isinstance(rule, str):
        made = rule(key, old, offspring, parents)
        return returned_indices(made, (size,), len(everyone.genes), "a survival")
    if rule == "annealing":
        return survival.annealing(kernels, key, problem, old, parents, everyone.fitness)
    if rule == "nsga2":
        terms = kernels.score(problem, everyone.genes, jnp.zeros_like(everyone.settled))
        return survival.crowded_order(*survival.objectives(problem, everyone.genes, terms))[:size]
    return _SURVIVALS[rule](kernels, rank, parents, everyone.fitness)


def restart_is_due(problem: Problem, state: State) -> Array:
    """In the generation that follows this state."""
    patience = jnp.maximum(problem.slot_count // SLOTS_A_LOOK, FEWEST_LOOKS)
    looks = (state.generation - state.best_generation) // BETWEEN_LOOKS
    return (state.generation % BETWEEN_LOOKS == 0) & (looks > 0) & (looks % patience == 0)


def emptied(is_due: Array, children: Varied) -> Varied:
    genes = jnp.where(is_due, EMPTY, children.genes)
    return children._replace(genes=genes, is_new=children.is_new | is_due)


def after_a_restart(is_due: Array, otherwise: Array, children: int) -> Array:
    """otherwise: [M] indices into the old and then the offspring."""
    return jnp.where(is_due, len(otherwise) + positions(otherwise) % children, otherwise)
