"""Options for XLA's GPU compiler. Only our own programs get them, and never a user's `jit`."""

from typing import Any

from wsrp_jax.ga.kernels import are_built_in
from wsrp_jax.ga_common.operators import Operator

# Our kernels are small sums and gathers. Trying Triton on each doubles the compile, for no gain.
_NO_TRITON = {
    "xla_disable_hlo_passes": "fusion-block-level-rewriter",
    "xla_gpu_experimental_enable_fusion_autotuner": False,
}
# A loop in a CUDA graph tests its condition on the device, and does not wait for the host.
_LOOPS_IN_GRAPHS = {
    "xla_gpu_enable_command_buffer": "FUSION,WHILE,CONDITIONAL,CUSTOM_CALL,DYNAMIC_SLICE_FUSION",
    "xla_gpu_graph_min_graph_size": 2,
}


def compiler_options(platform: str, functions: tuple[Operator, ...]) -> dict[str, Any] | None:
    """For a program in lockstep that has these stages and terms.

    In a graph, XLA gives wrong results for a loop whose condition is a flag in its carry, with
    nothing to compute. A test shows that the built-in stages have no such loop. A user's may.
    """
    if platform != "gpu":
        return None
    return _NO_TRITON | _LOOPS_IN_GRAPHS if are_built_in(functions) else _NO_TRITON
