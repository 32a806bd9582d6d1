"""Refusing what the search cannot take. A traced value has only its shape and type checked."""

from numbers import Real
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from wsrp_jax.errors import InputError, InputTypeError
from wsrp_jax.kernels.checks import check_key, checked_workers
from wsrp_jax.kernels.tracing import concrete, is_traced
from wsrp_jax.lns.build.public_problem import identity_of
from wsrp_jax.lns.core.problem import Problem
from wsrp_jax.lns.steering import CheckedParams, Params, Stages, checked_stages
from wsrp_jax.model.instance import Instance, check_is_an_instance
from wsrp_jax.model.validation import validate

_ONE = "give one, and use jax.vmap for several"


def check_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise InputTypeError(f"problem is of type {_kind(problem)}; use lns.make_problem")
    if problem.movable.ndim:
        raise InputError(f"problem holds {problem.movable.shape} days; {_ONE}")


def check_day(day: Instance, problem: Problem) -> None:
    check_is_an_instance(day)
    check_problem(problem)
    if int(problem.identity[0]) not in (0, identity_of(day)):
        raise InputError(f"{day.name}: is not the day that this problem was made of; give that one")


def check_state(problem: Problem, state: Any, *kinds: type) -> None:
    check_problem(problem)
    if type(state) not in kinds:
        raise InputTypeError(f"state is of type {_kind(state)}; give one from init or step")
    if state.objective.ndim:
        raise InputError(f"state holds {state.objective.shape} runs; {_ONE}")
    ours, theirs = concrete(problem.identity), concrete(state.identity)
    is_foreign = ours is not None and theirs is not None and (ours != theirs).any()
    if is_foreign or state.best.route.shape != problem.start.route.shape:
        raise InputError(
            "state is of another problem; to go on from its plan, give that to lns.encode, and the "
            "result to init as start"
        )


def checked_step(
    key: Any, problem: Any, state: Any, kind: type, params: Any, *stages: Any
) -> tuple[Params, Stages]:
    """kind: that the state must be of."""
    if isinstance(problem, kind) and isinstance(state, Problem):
        raise InputTypeError("the state comes before the problem; lns takes (key, problem, state)")
    check_key(key)
    check_state(problem, state, kind)
    return checked_params(params), checked_stages(*stages)


def checked_params(params: Any) -> Params:
    """In float32, so that any numbers share one program."""
    if not isinstance(params, Params):
        raise InputTypeError(f"params is of type {_kind(params)}; give an lns.Params")
    known = {}
    for name, value in params._asdict().items():
        if shape := np.shape(value):
            raise InputError(f"params.{name} has shape {shape}; {_ONE}")
        if not is_traced(value):
            known[name] = np.asarray(value).item()
    validate(CheckedParams, known, "params")
    return Params(*map(_float32, params))


def checked_progress(progress: Any) -> Any:
    if getattr(progress, "ndim", 0 if isinstance(progress, Real) else 1):
        raise InputTypeError("progress is not one number; give one from 0 to 1")
    if (value := concrete(progress)) is not None and not 0 <= value <= 1:
        raise InputError(
            f"progress is {value}; give the share of the run that is done, from 0 to 1"
        )
    return _float32(progress)


def checked_count(name: str, count: Any, least: int = 0) -> Any:
    values = count if is_traced(count) else np.asarray(count)
    is_whole = not values.ndim and jnp.issubdtype(values.dtype, jnp.integer)
    if not (is_whole and (is_traced(count) or least <= values < 2**31)):
        raise InputError(f"{name} is {count!r}; give a whole number from {least}")
    return values.astype(np.int32)


def checked_candidate(problem: Problem, workers: Any, priority: Any) -> tuple[Any, Any]:
    """Both [T]. Those of the day's own length are padded."""
    check_problem(problem)
    length, counts = len(problem.assign), (problem.slot_count, problem.worker_count)
    priority = priority if isinstance(priority, jax.Array) else np.asarray(priority)
    padded = checked_workers(workers, "workers", (length,), *counts)
    if priority.shape != np.shape(workers) or priority.dtype.kind not in "iufV":
        raise InputError(
            f"priority is {priority.dtype} of shape {priority.shape}; give numbers of the shape of "
            f"workers, {np.shape(workers)}"
        )
    if missing := length - len(priority):
        priority = jnp.pad(priority, (0, missing))
    return padded.astype(np.int32), priority.astype(np.float32)


def _float32(value: Any) -> Any:
    return jnp.float32(value) if is_traced(value) else np.float32(value)


def _kind(value: Any) -> str:
    """With its module, since `ga` has a Problem and a State too."""
    return f"{type(value).__module__}.{type(value).__name__}".removeprefix("builtins.")
