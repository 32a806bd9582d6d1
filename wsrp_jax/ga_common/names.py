"""The algorithms' choices by name. Imports nothing heavy, so the command line can list them."""

from typing import Literal, get_args

Method = Literal["genga", "ssga", "memetic"]
Backend = Literal["jax", "numpy"]
BatchingMode = Literal["map", "vmap"]
Batching = Literal["auto", BatchingMode]

METHODS: tuple[Method, ...] = ("genga", "ssga")  # the paper's
GA_METHODS: tuple[Method, ...] = get_args(Method)

# An accelerator makes a generation of any small batch in the time that a core takes for so many
# individuals. docs/internals/accelerators.md has the measurements.
_WORTH_A_CORE, _WORTH_A_CORE_ON_A_LARGE_DAY = 200, 100
_SLOTS_OF_A_LARGE_DAY = 150


def suits_an_accelerator(batching: Batching, individuals: int, slots: int, cores: int = 1) -> bool:
    """Whether so many individuals in lockstep are quicker there than shared among so many cores."""
    if batching != "auto":
        return batching == "vmap"
    worth_a_core = _WORTH_A_CORE_ON_A_LARGE_DAY if slots >= _SLOTS_OF_A_LARGE_DAY else _WORTH_A_CORE
    return individuals >= worth_a_core * cores


def resolve_batching(batching: Batching, is_accelerator: bool) -> BatchingMode:
    if batching == "auto":
        return "vmap" if is_accelerator else "map"
    return batching
