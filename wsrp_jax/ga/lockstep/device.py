"""What lockstep asks of a device: memory for each run, and options for XLA's GPU compiler."""

import math
from typing import Any

import jax

from wsrp_jax.ga.kernel_sets import are_built_in
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga_common.stages import Operator

LOGGED_GENERATIONS = 256  # the most that one call makes of a batch of runs
GENERATIONS_AHEAD = 8  # whose immigrants a run has room for
# For each individual: a little over the most that XLA's GPU compiler plans, which is when a batch
# is so small that one wave holds it all.
_WORDS_A_SLOT, _WORDS_A_WORKER, _OTHER_WORDS = 8.25, 2.25, 32
_WORDS_A_LOG_ROW = 6
_BYTES_FOR_ALIGNMENT = 2**15  # of a program's many small buffers
_DEVICE_BYTES_IF_UNKNOWN = 2**30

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


def bytes_a_run(problem: Problem, population: int = 100) -> int:
    """An upper estimate of one run's device memory with `batching="vmap"`, the problem aside."""
    individuals = math.ceil(1.1 * population)  # with GenGA's immigrants
    slots, workers = len(problem.minutes), len(problem.most_minutes)
    words_each = math.ceil(_WORDS_A_SLOT * slots + _WORDS_A_WORKER * workers + _OTHER_WORDS)
    log = _WORDS_A_LOG_ROW * (LOGGED_GENERATIONS + 1)
    return 4 * (individuals * words_each + log) + _BYTES_FOR_ALIGNMENT


def memory_for_runs(device: Any) -> int:
    """Two thirds of what JAX may use: by default that is half of a GPU's memory."""
    return (device.memory_stats() or {}).get("bytes_limit", _DEVICE_BYTES_IF_UNKNOWN) * 2 // 3


def runs_that_fit(problem: Problem, population: int, memory: int) -> int:
    """In so many bytes, beside the problem; at least one."""
    memory -= sum(table.nbytes for table in jax.tree.leaves(problem))
    return max(1, memory // bytes_a_run(problem, population))


def compiler_options(platform: str, functions: tuple[Operator, ...]) -> dict[str, Any] | None:
    """For a program in lockstep that has these stages and terms.

    In a graph, XLA gives wrong results for a loop whose condition is a flag in its carry, with
    nothing to compute. A test shows that the built-in stages have no such loop. A user's may.
    """
    if platform != "gpu":
        return None
    return _NO_TRITON | _LOOPS_IN_GRAPHS if are_built_in(functions) else _NO_TRITON
