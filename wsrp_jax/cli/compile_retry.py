"""A second try for a search whose default time all went in compiling.

The command ends with its time limit, so otherwise the compile would never reach the cache.
"""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from wsrp_jax.cli.terminal import tell
from wsrp_jax.runtime.threads import is_any_running

if TYPE_CHECKING:
    from wsrp_jax.solving.result import Result

_SECONDS_BETWEEN_LOOKS = 0.1


def solve_with_retry(
    solve_since: Callable[[float], "Result"], began: float, is_interrupted: Callable[[], bool]
) -> "Result":
    """solve_since counts its time from a reading of `time.perf_counter`."""
    from wsrp_jax.explain.headline import was_never_ready

    first = solve_since(began)
    if not (first.run["stopped_by"] == "time_limit" and was_never_ready(first.run)):
        return first
    if not is_any_running():  # Then it was the first plan that took the time.
        return first
    tell("Still compiling, which is needed only once. Ctrl-C takes the first plan.")
    while not is_interrupted():
        if not is_any_running():
            return solve_since(time.perf_counter())
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    return first
