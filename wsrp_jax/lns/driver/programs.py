"""The compiled functions for a problem's shape. Each is compiled once, whoever asks meanwhile."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import jax
import numpy as np

from wsrp_jax.kernels.draws import seed_key
from wsrp_jax.lns import algorithm
from wsrp_jax.lns.algorithm import Solution, State
from wsrp_jax.lns.core.problem import Problem
from wsrp_jax.runtime import devices, stored_programs

_MOST_KEPT = 16  # Each holds memory mappings, and the system allows a process only so many.


class Programs(NamedTuple):
    """As in `algorithm`."""

    init: Callable[[Problem], State]
    advance: Callable[..., State]
    current: Callable[[Problem, State], Solution]


@dataclass
class _Entry:
    lock: threading.Lock = field(default_factory=threading.Lock)
    programs: Programs | None = None


_looking_up = threading.Lock()


def programs_for(problem: Problem) -> Programs:
    """A search that ran out of time may have left their compile going. Then this waits for it."""
    shapes = jax.tree.map(lambda table: jax.ShapeDtypeStruct(table.shape, table.dtype), problem)
    *flags, terms = problem.features
    sizes = [getattr(it, "shape", None) for it in jax.tree.leaves(shapes, lambda it: it is None)]
    signature = repr((flags, sorted(terms), sizes))
    with _looking_up:
        entry = _entry(signature, devices.default_device(), jax.config.read("jax_enable_x64"))
    with entry.lock:
        if entry.programs is None:
            entry.programs = Programs(**stored_programs.compiled(_compile, shapes, signature))
        return entry.programs


@lru_cache(_MOST_KEPT)
def _entry(*_: object) -> _Entry:
    return _Entry()


def _compile(problem: Problem) -> dict[str, Any]:
    """problem: of shapes alone."""
    state, scalars = algorithm.init.eval_shape(problem), (np.int32(0), *np.zeros(2, np.float32))
    return {
        "init": algorithm.init.lower(problem).compile(),
        "advance": algorithm.advance.lower(seed_key(0), problem, state, *scalars).compile(),
        "current": algorithm.current.lower(problem, state).compile(),
    }
