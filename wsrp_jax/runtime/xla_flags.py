"""The one XLA setting that speed on a CPU depends on."""

import os
from importlib.metadata import version

_OPTIONS = "--xla_backend_extra_options"
_LOOP_LIMIT = "xla_cpu_small_while_loop_byte_threshold=1000000000"


def compile_loops_whole() -> None:
    """Let jaxlib before 0.12 compile a loop over slots into one kernel, as later ones do.

    XLA reads this once, when its backend starts. A user's own backend options are left alone.
    """
    flags = os.environ.get("XLA_FLAGS", "")
    release = tuple(int(part) for part in version("jaxlib").split(".")[:2])
    if release < (0, 12) and _OPTIONS not in flags:
        os.environ["XLA_FLAGS"] = f"{flags} {_OPTIONS}={_LOOP_LIMIT}".strip()
