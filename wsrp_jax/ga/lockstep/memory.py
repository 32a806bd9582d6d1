"""The device memory that a run takes in lockstep."""

import math
from typing import Any

import jax

from wsrp_jax.ga.problem import Problem

LOGGED_GENERATIONS = 256  # the most that one call makes of a batch of runs
GENERATIONS_AHEAD = 8  # whose immigrants a run has room for
# For each individual: a little over the most that XLA's GPU compiler plans, which is when a batch
# is so small that one wave holds it all.
_WORDS_A_SLOT, _WORDS_A_WORKER, _OTHER_WORDS = 8.25, 2.25, 32
_WORDS_A_LOG_ROW = 6
_BYTES_FOR_ALIGNMENT = 2**15  # of a program's many small buffers
_DEVICE_BYTES_IF_UNKNOWN = 2**30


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
