"""Knowing a user's stage or term by what it does.

JAX reuses a compiled program for a function that it has seen, and a study reuses stored runs. But
one function does different things as its arguments, captured values or fields change. Its traced
program has them all, so a hash of that is its identity.
"""

import hashlib
import random
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr  # type: ignore[attr-defined, unused-ignore]
from jax.extend.core import Literal as Constant

from wsrp_jax.errors import quote
from wsrp_jax.kernels.draws import as_key
from wsrp_jax.kernels.tracing import usual_promotion
from wsrp_jax.model.validation import warn

# How the names of our own jitted functions begin. Their code may change, but not their results.
LIBRARY = "wsrp_jax"
_OPAQUE = {"pure_callback", "io_callback", "buffer_callback", "ffi_call"}
_LABELS = {"name", "debug_info"}  # parameters of a primitive that do not bear on its result


@dataclass(frozen=True)
class OwnOperator:
    """Equal to another only if it does the same, on days of one shape. So it can be static."""

    name: str
    fingerprint: str  # one of a kind, if there is no telling what the function does
    function: Any = field(compare=False)  # or for `adapt` an object with two
    is_opaque: bool = False  # it calls out of JAX as it runs
    is_erratic: bool = False  # it traces differently each time
    holds_tracers: bool = False  # it closes over values of its caller's `jit` or `vmap`

    @property
    def __name__(self) -> str:
        return self.name

    @property
    def is_known(self) -> bool:
        return not (self.is_opaque or self.is_erratic or self.holds_tracers)

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    def warn_if_erratic(self) -> None:
        if self.is_erratic:
            warn(
                f"the operator {quote(self.name)}",
                "uses Python's or NumPy's random numbers, or other state that changes. JAX calls "
                "it only while compiling, so it makes the same change for a whole run; draw from "
                "its key instead, with ga.random_below or jax.random",
            )


@usual_promotion
def traced(name: str, function: Any, use: Callable[..., Any], *examples: Any) -> OwnOperator:
    """use(key, *examples) calls the function as the algorithm will."""

    def trace() -> list[str]:
        # A new function each time, or JAX would answer from its cache.
        def call(words: Any, *rest: Any) -> Any:
            return use(as_key(words), *rest)

        program = jax.make_jaxpr(call)(np.zeros(2, np.uint32), *examples)
        is_open = any(isinstance(value, jax.core.Tracer) for value in program.consts)
        return [] if is_open else [*_spelt_out(program)]

    with _global_generators_restored() as has_drawn:
        program = trace()
        is_erratic = program != trace() or has_drawn()
    is_opaque = not _OPAQUE.isdisjoint(program)
    text = uuid4().hex if is_erratic or is_opaque or not program else "\n".join(program)
    fingerprint = hashlib.sha256(text.encode()).hexdigest()
    fingerprint = (
        f"{LIBRARY} " if any(part.startswith(LIBRARY) for part in program) else ""
    ) + fingerprint
    return OwnOperator(name, fingerprint, function, is_opaque, is_erratic, not program)


def _spelt_out(part: Any) -> Iterator[str]:
    """Unlike a program's printed form, this has every constant in full, and no address."""
    if isinstance(part, ClosedJaxpr):
        yield from _spelt_out(part.consts)
        yield from _equations(part.jaxpr)
    elif isinstance(part, Jaxpr):
        yield from _equations(part)
    elif isinstance(part, tuple | list):
        yield str(len(part))
        for item in part:
            yield from _spelt_out(item)
    elif hasattr(part, "dtype") and hasattr(part, "__array__") and not isinstance(part, type):
        is_key = jnp.issubdtype(part.dtype, jax.dtypes.prng_key)
        values = np.asarray(jax.random.key_data(part) if is_key else part)
        yield f"{part.dtype} {values.shape} {hashlib.sha256(values.tobytes()).hexdigest()}"
    elif not callable(part) and not hasattr(part, "call_wrapped"):  # rules for derivatives
        yield re.sub(r" at 0x\w+", "", repr(part))


def _equations(jaxpr: Jaxpr) -> Iterator[str]:
    numbers: dict[Any, int] = {}

    def operands(*variables: Any) -> Iterator[str]:
        for variable in variables:
            yield variable.aval.str_short()
            if isinstance(variable, Constant):
                yield from _spelt_out(variable.val)
            else:
                yield f"%{numbers.setdefault(variable, len(numbers))}"

    yield from operands(*jaxpr.constvars, *jaxpr.invars)
    for equation in jaxpr.eqns:
        yield equation.primitive.name
        yield from operands(*equation.invars, *equation.outvars)
        if (name := str(equation.params.get("name"))).startswith(LIBRARY):
            yield name
        else:
            yield from _spelt_out(
                [item for item in equation.params.items() if item[0] not in _LABELS]
            )
    yield from operands(*jaxpr.outvars)


@contextmanager
def _global_generators_restored() -> Iterator[Callable[[], bool]]:
    """Gives a function that tells whether either has been drawn from."""
    pythons, numpys = random.getstate(), np.random.get_state()

    def has_drawn() -> bool:
        pairs: Iterator[Any] = zip(numpys, np.random.get_state(), strict=True)
        return random.getstate() != pythons or not all(np.array_equal(*pair) for pair in pairs)

    try:
        yield has_drawn
    finally:
        random.setstate(pythons)
        np.random.set_state(numpys)
