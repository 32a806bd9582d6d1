"""Choosing the set of kernels that suits a device."""

from wsrp_jax.errors import InputError, quote
from wsrp_jax.ga import incremental, lockstep
from wsrp_jax.ga.kernels import Kernels
from wsrp_jax.ga_common.names import Batching, resolve_batching
from wsrp_jax.runtime.devices import default_device


def choose_kernels(batching: Batching) -> Kernels:
    if batching not in ("auto", "map", "vmap"):
        raise InputError(f"batching is {quote(batching)}; choose 'auto', 'map' or 'vmap'")
    is_accelerator = batching == "auto" and default_device().platform != "cpu"
    mode = resolve_batching(batching, is_accelerator)
    return lockstep.KERNELS if mode == "vmap" else incremental.KERNELS
