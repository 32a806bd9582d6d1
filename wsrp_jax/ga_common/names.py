"""The algorithms' choices by name. Imports nothing heavy, so the command line can list them."""

from typing import Literal, get_args

Method = Literal["genga", "ssga", "memetic"]
Backend = Literal["jax", "numpy"]
BatchingMode = Literal["map", "vmap"]
Batching = Literal["auto", BatchingMode]

METHODS: tuple[Method, ...] = ("genga", "ssga")  # the paper's
GA_METHODS: tuple[Method, ...] = get_args(Method)

# An accelerator takes about as long for a generation of any small batch as a core does for so many.
_INDIVIDUALS_WORTH_A_CORE = 300


def suits_an_accelerator(batching: Batching, individuals: int, cores: int = 1) -> bool:
    """Whether so many individuals in lockstep are quicker there than shared among so many cores."""
    if batching == "auto":
        return individuals >= _INDIVIDUALS_WORTH_A_CORE * cores
    return batching == "vmap"


def resolve_batching(batching: Batching, is_accelerator: bool) -> BatchingMode:
    if batching == "auto":
        return "vmap" if is_accelerator else "map"
    return batching
