"""The memetic method for any day: a population of searches, which trade routes.

Crossover is after Nagata and Kobayashi's selective route exchange (2010). Survival is after Segura,
Coello Coello, Segredo and Aguirre (2016), who let the least distance between survivors shrink.
"""

from functools import partial
from numbers import Integral
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from wsrp_jax.errors import InputError
from wsrp_jax.kernels.draws import below, subkey, uniform
from wsrp_jax.kernels.indexing import positions, repeat
from wsrp_jax.kernels.tracing import as_one_kernel, brief, usual_promotion
from wsrp_jax.lns import algorithm, checks
from wsrp_jax.lns.core.objective import Solution
from wsrp_jax.lns.core.problem import Problem
from wsrp_jax.lns.operators.graft import crossed
from wsrp_jax.lns.starting import Candidate, first_state
from wsrp_jax.lns.steering import USUAL_PARAMS, USUAL_POPULATION, Params, Stages

__all__ = ["State", "init", "step"]


_CROSSOVER_RATE, _MOST_ROUTES_TAKEN = 0.3, 4
_ROUNDS_A_SLOT, _MOST_ROUNDS = 2, 400  # of mutation
_FIRST_DISTANCE = 0.3  # the share of slots after which two survivors go different ways


class State(NamedTuple):
    """A run between generations. `objective` is the f(S) of the plan that `to_plan` gives."""

    population: algorithm.State  # with a first axis of M individuals, the fittest first
    best: Solution
    objective: Array
    identity: Array
    generation: Array  # how many have been made
    best_generation: Array  # the one that found the best plan

    @property
    def best_round(self) -> Array:
        """As a chain knows it, to which a generation is one step."""
        return self.best_generation

    def __repr__(self) -> str:
        shown = ("objective", "generation", "best_generation")
        return brief("State", self, **{name: getattr(self, name) for name in shown})


def init(
    problem: Problem, population: int = USUAL_POPULATION, start: Candidate | None = None
) -> State:
    """So many copies of `lns.init(problem, start)`, which the first generation makes unlike."""
    if not isinstance(population, Integral) or population < 2:
        raise InputError(f"population is {population!r}; give a whole number from 2")
    return of_copies(first_state(problem, start), population)


def of_copies(first: algorithm.State, count: int) -> State:
    copies = jax.tree.map(lambda field: jnp.broadcast_to(field, (count, *field.shape)), first)
    return State(copies, first.best, first.objective, first.identity, first.round, first.best_round)


def step(
    key: Array,
    problem: Problem,
    state: State,
    progress: ArrayLike,
    params: Params = USUAL_PARAMS,
    *,
    ruin: Any = None,
    order: Any = None,
    accept: Any = None,
) -> State:
    """One generation, in which each individual has a child. The rest is as in `lns.step`.

    The search cools as `progress` goes from 0 to 1, and survivors may be more and more alike.
    """
    steering = checks.checked_step(key, problem, state, State, params, ruin, order, accept)
    return generation(key, problem, state, checks.checked_progress(progress), *steering)


@partial(jax.jit, static_argnames="stages")
@usual_promotion
def generation(
    key: Array, problem: Problem, state: State, progress: Array, params: Params, stages: Stages
) -> State:
    parents, count = state.population, state.generation + 1
    size, key = len(parents.round), subkey(key, count)
    rounds = jnp.minimum(_ROUNDS_A_SLOT * problem.movable, _MOST_ROUNDS)

    def child_of(index: Array, parent: algorithm.State) -> algorithm.State:
        mate_key, crossover_key, mutation_key = subkey(subkey(key, index), jnp.arange(3))
        mate = (index + 1 + below(mate_key, 0, size - 1)) % size
        donor = jax.tree.map(lambda rows: rows[mate], parents.routes.linked)
        taken = (1 + below(mate_key, 1, _MOST_ROUTES_TAKEN)) * (
            uniform(mate_key, 2) < _CROSSOVER_RATE
        )
        timed, is_pending = _crossed(crossover_key, problem.bare, parent[:2], donor, taken)
        cost = algorithm.full_cost(problem, *timed)
        child = parent._replace(routes=timed[0], timing=timed[1], cost=cost, is_pending=is_pending)
        cooling = progress, jnp.float32(0)
        return algorithm.advance(mutation_key, problem, child, rounds, cooling, params, stages)[0]

    children = jax.vmap(child_of)(positions(parents.round), parents)
    leader = jax.tree.map(lambda rows: rows[jnp.argmin(children.objective)], children.best)
    is_best = leader.cost.over(state.best.cost) < 0
    best = jax.tree.map(partial(jnp.where, is_best), leader, state.best)

    everyone = jax.tree.map(lambda *both: jnp.concatenate(both), children, parents)
    survivors = _survivors(problem, everyone, size, _FIRST_DISTANCE * (1 - progress))
    population = jax.tree.map(lambda rows: rows[survivors], everyone)
    found_at = jnp.where(is_best, count, state.best_generation)
    return State(population, best, best.cost.total, state.identity, count, found_at)


_crossed = as_one_kernel(crossed)


def _survivors(problem: Problem, everyone: algorithm.State, size: int, least: Array) -> Array:
    """[size] Each is the cheapest that is not too near those before it, or else the farthest."""
    onward, cost = everyone.routes.linked.next[:, problem.slots], everyone.cost
    fitness = (cost.by_node - cost.by_node[0]).sum(axis=1) + cost.smoothed + cost.own

    def choose(turn: Array, so_far: tuple[Array, Array]) -> tuple[Array, Array]:
        chosen, distance = so_far  # to the nearest of them
        is_apart = distance > least
        cheapest = jnp.argmin(jnp.where(is_apart, fitness, jnp.inf))
        one = jnp.int32(jnp.where(is_apart.any(), cheapest, jnp.argmax(distance)))
        differing = jnp.float32((onward != onward[one]).sum(axis=1)) / jnp.maximum(
            problem.movable, 1
        )
        return chosen.at[turn].set(one), jnp.minimum(distance, differing).at[one].set(-1)

    begun = jnp.zeros(size, jnp.int32), jnp.full(len(onward), jnp.inf, jnp.float32)
    return repeat(size, choose, begun)[0]
