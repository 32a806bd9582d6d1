"""The algorithms' choices by name. Imports nothing heavy, so the command line can list them."""

from typing import Literal, get_args

Method = Literal["genga", "ssga"]
Backend = Literal["jax", "numpy"]
Form = Literal["map", "vmap"]
Batching = Literal["auto", Form]

METHODS: tuple[Method, ...] = get_args(Method)


def form_for(batching: Batching, is_accelerator: bool) -> Form:
    if batching == "auto":
        return "vmap" if is_accelerator else "map"
    return batching
