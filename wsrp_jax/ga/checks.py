"""Refusing what the algorithms cannot take. A traced value has only its shape and type checked."""

from typing import Any
from weakref import WeakValueDictionary

import jax.numpy as jnp
import numpy as np
from jax import Array

from wsrp_jax.errors import InputError, InputTypeError
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.state import Rates, State
from wsrp_jax.kernels.checks import checked_workers
from wsrp_jax.kernels.indexing import positions
from wsrp_jax.kernels.tracing import concrete, is_traced
from wsrp_jax.model.plan import EMPTY

# Reading a population would wait for the device, so those that we made are taken on trust.
_made_here: WeakValueDictionary[int, Array] = WeakValueDictionary()


def check_problem(problem: Problem) -> None:
    if not isinstance(problem, Problem):
        raise InputTypeError(f"problem is of type {type(problem).__name__}; use ga.make_problem")
    for name in ("minutes", "weights"):
        if (array := getattr(problem, name)).ndim != 1:
            raise InputError(
                f"problem.{name} has shape {array.shape}; give one day with one set of weights, "
                "and use jax.vmap for several"
            )


def checked_genes(
    problem: Problem, genes: Any, name: str = "genes", rows: tuple[int, ...] = ()
) -> Any:
    """A caller's genes [*rows, T]. Those of the day itself are padded to the problem's length."""
    shape = *rows, len(problem.minutes)
    return checked_workers(genes, name, shape, problem.slot_count, problem.worker_count)


def is_a_gene(problem: Problem, genes: Array) -> Array:
    """genes: [..., T] -> [..., T] whether each is a real worker's index, or -1."""
    return (genes >= EMPTY) & (genes < problem.worker_count)


def legal_genes(problem: Problem, genes: Array) -> Array:
    """genes: [..., T] -> int32, with -1 in each padded slot and for each that is no gene."""
    is_real, genes = positions(problem.minutes) < problem.slot_count, genes.astype(jnp.int32)
    return jnp.where(is_a_gene(problem, genes) & is_real, genes, EMPTY)


def returned_genes(problem: Problem, result: Any, like: Array, rule: str) -> Array:
    """What a user's function returned, which must have the shape of `like` [..., T]."""
    return legal_genes(problem, _integers(result, like.shape, rule))


def returned_indices(result: Any, shape: tuple[int, ...], bound: int, stage: str) -> Array:
    """Likewise. An index out of range stands for the nearest one in range."""
    indices = _integers(result, shape, f"{stage} must return indices").astype(jnp.int32)
    return jnp.clip(indices, 0, bound - 1)


def _integers(result: Any, shape: tuple[int, ...], rule: str) -> Array:
    made = None if result is None else jnp.asarray(result)
    if made is None or made.shape != shape or not jnp.issubdtype(made.dtype, jnp.integer):
        found = made if made is None else f"{made.dtype} of shape {made.shape}"
        raise InputTypeError(f"{rule}: integers of shape {shape}, not {found}")
    return made


def check_fitness(fitness: Any, ndim: int | None = None) -> None:
    shape, kind = np.shape(fitness), getattr(fitness, "dtype", None)
    if shape[-1:] != (2,) or ndim not in (None, len(shape)) or kind != np.uint32:
        wanted = "[M, 2]" if ndim else "[..., 2]"
        raise InputError(f"fitness is {kind} of shape {shape}; give uint32 {wanted}, as in a State")


def check_rates(rates: Rates, crossovers: int, mutations: int) -> None:
    if not isinstance(rates, Rates):
        raise InputTypeError(f"rates is of type {type(rates).__name__}; give a ga.Rates")
    shapes = {"crossover_shares": (crossovers,), "mutation_shares": (mutations,)}
    for name, given in rates._asdict().items():
        if given is not None or name in ("crossover", "mutation"):
            _check_rate(f"rates.{name}", given, shapes.get(name, ()))


def _check_rate(place: str, given: Any, wanted: tuple[int, ...]) -> None:
    """wanted: its shape, which for shares is not ()."""
    if type(given) is float and 0 <= given <= 1 and not wanted:
        return  # The usual case, which `step` meets on every call.
    values = concrete(given)
    if (shape := (jnp.asarray(given) if values is None else values).shape) != wanted:
        remedy = "a share for each operator" if wanted else "one, and use jax.vmap for several"
        raise InputError(f"{place} has shape {shape}; give {remedy}")
    if values is None or not values.size:
        return
    if wanted and not (np.all(values >= 0) and 0 < values.sum() < np.inf):
        raise InputError(f"{place} is {values.tolist()}; write numbers from 0, not all 0")
    if not wanted and (given is None or not 0 <= values <= 1):
        raise InputError(f"{place} is {values}; write a probability, from 0 to 1")


def check_state(state: State, problem: Problem, size: int) -> None:
    if not isinstance(state, State):
        raise InputTypeError(f"state is of type {type(state).__name__}; give one from init or step")
    slots = len(problem.minutes)
    shapes = {
        "population": (size, slots),
        "fitness": (size, 2),
        "settled": (size,),
        "best": (slots,),
    }
    for name, wanted in shapes.items():
        if (shape := getattr(state, name).shape) != wanted:
            raise InputError(
                f"state.{name} has shape {shape}; this algorithm and problem take {wanted}"
            )
    if _made_here.get(id(state.population)) is not state.population:
        checked_genes(problem, state.population, "state.population", (size,))
    check_fitness(state.fitness)


def trusted(state: State) -> State:
    """One that we made, so that `check_state` need not read it."""
    if not is_traced(state.population):
        _made_here[id(state.population)] = state.population
    return state
