"""The two ways to run one individual's kernel over many. Both give the same results.

"map" takes one individual at a time and skips work that it does not need, which suits a CPU.
"vmap" takes all of them in lockstep through loops of fixed length, which suits an accelerator.
"""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from wsrp_jax.errors import InputError, quote
from wsrp_jax.names import Batching, Form

T = TypeVar("T")


def choose_form(batching: Batching) -> Form:
    if batching == "auto":
        return "map" if jax.default_backend() == "cpu" else "vmap"
    if batching not in ("map", "vmap"):
        raise InputError(f"batching is {quote(batching)}; choose 'auto', 'map' or 'vmap'")
    return batching


def batch(form: Form, kernel: Callable[..., T], *arguments: Array, at_once: int | None = None) -> T:
    """The kernel over the first axis of every argument; in lockstep, over at most `at_once`."""
    if form == "map":
        return lax.map(lambda one: kernel(*one), arguments)
    count = len(arguments[0])
    if at_once is None or count <= at_once:
        return jax.vmap(kernel)(*arguments)
    # Equal turns, with the last individual repeated to fill them, compile the kernel once.
    turns = -(-count // at_once)
    index = np.minimum(np.arange(turns * -(-count // turns)), count - 1).reshape(turns, -1)
    results = lax.map(lambda turn: jax.vmap(kernel)(*turn), [rows[index] for rows in arguments])
    return jax.tree.map(lambda rows: rows.reshape(-1, *rows.shape[2:])[:count], results)


def update_where(
    count: Array | int,
    is_needed: Callable[[Array, T], Array],
    update: Callable[[Array, T], T],
    carry: T,
) -> T:
    """For i in range(count): if is_needed(i, carry): carry = update(i, carry). For "map" alone.

    It updates its arrays in place, where `lax.cond` would copy them. `is_needed` may be asked
    about `count` itself, and its answer is dropped.
    """

    def next_after(i: Array, carry: T) -> Array:
        def look(search: tuple[Array, Array]) -> tuple[Array, Array]:
            i = search[0] + 1
            return i, (i < count) & ~is_needed(i, carry)

        return lax.while_loop(lambda search: search[1], look, (i, jnp.bool(True)))[0]

    def trip(state: tuple[Array, T]) -> tuple[Array, T]:
        updated = update(*state)
        return next_after(state[0], updated), updated

    first = next_after(jnp.int32(-1), carry)
    return lax.while_loop(lambda state: state[0] < count, trip, (first, carry))[1]
