"""The two ways to run one individual's kernel over many. Both give the same results.

"map" takes one individual at a time and skips work that it does not need, which suits a CPU.
"vmap" takes all of them in lockstep through loops of fixed length, which suits an accelerator.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.errors import InputError, quote
from wsrp_jax.ga.problem import Problem
from wsrp_jax.names import Batching, Form

T = TypeVar("T")


def choose_form(batching: Batching) -> Form:
    if batching == "auto":
        return "map" if jax.default_backend() == "cpu" else "vmap"
    if batching not in ("map", "vmap"):
        raise InputError(f"batching is {quote(batching)}; choose 'auto', 'map' or 'vmap'")
    return batching


def batch(form: Form, kernel: Callable[..., T], *arguments: Any) -> T:
    """The kernel over the first axis of every argument."""
    if form == "vmap":
        return jax.vmap(kernel)(*arguments)
    return lax.map(lambda one: kernel(*one), arguments)


def over_slots(form: Form, problem: Problem, body: Callable[[Array, T], T], carry: T) -> T:
    """Fold over the slots in order. The body must leave a padded slot without effect."""
    count = problem.slot_count if form == "map" else jnp.int32(len(problem.minutes))
    return lax.fori_loop(jnp.int32(0), count, body, carry)


def skip_unless(form: Form, needed: Array, update: Callable[[T], T], carry: T) -> T:
    """update(carry), for an update that does nothing unless it is `needed`.

    Only work that depends on the carry is skipped: XLA moves the rest ahead of the test.
    """
    if form == "vmap":
        return update(carry)
    # A loop of one trip or none updates its arrays in place, where lax.cond would copy them.
    return lax.while_loop(
        lambda state: state[0], lambda state: (~state[0], update(state[1])), (needed, carry)
    )[1]
