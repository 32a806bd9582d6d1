"""The device memory that a run takes in lockstep, where every individual has its own roster."""

import math
from typing import Any

import jax

from wsrp_jax.ga.problem import Problem
from wsrp_jax.model.settings import MOST_GENERATIONS_A_CALL

_MOST_ROSTER_BYTES = 2**28
_DEVICE_BYTES_IF_UNKNOWN = 2**30
_LIVE_COPIES = 4  # of each large array, allowed for XLA's temporaries
_ARRAYS_OF_GENES = 8  # for each individual, counting a routing crossover's links
_WORDS_A_LOG_ROW = 6


def rosters_at_once(problem: Problem) -> int:
    """A larger population is repaired in turns, so that its rosters' memory has a bound."""
    return max(1, _MOST_ROSTER_BYTES // _bytes_a_roster(problem))


def bytes_a_run(problem: Problem, population: int = 100) -> int:
    """An upper estimate for one run with `batching="vmap"`, not counting the problem itself."""
    individuals = math.ceil(1.1 * population)  # with GenGA's newcomers
    rosters = min(individuals, rosters_at_once(problem)) * _bytes_a_roster(problem)
    # A routing crossover also keeps a word for each worker.
    words_each = _ARRAYS_OF_GENES * len(problem.minutes) + len(problem.most_minutes)
    log = _WORDS_A_LOG_ROW * (MOST_GENERATIONS_A_CALL + 1)
    return _LIVE_COPIES * (rosters + 4 * (individuals * words_each + log))


def runs_that_fit(device: Any, problem: Problem, population: int) -> int:
    """In half of the memory that the problem leaves on the device; at least one."""
    memory = (device.memory_stats() or {}).get("bytes_limit", _DEVICE_BYTES_IF_UNKNOWN)
    memory -= sum(table.nbytes for table in jax.tree.leaves(problem))
    return max(1, memory // 2 // bytes_a_run(problem, population))


def _bytes_a_roster(problem: Problem) -> int:
    """A bitset for each worker, and a few words for their minutes and their route's end."""
    return 4 * len(problem.most_minutes) * (len(problem.real_slots) + 3)
