"""Ending the `wsrp` command at once on a signal, with no traceback.

An exception would do it only where Python can raise one, which it cannot in much of an import.
"""

import os
import signal
import sys
from collections.abc import Callable

_clean_ups: list[Callable[[], None]] = []


def end_quietly_if_a_command() -> None:
    """A script that imports the package keeps its own signals."""
    program = os.path.basename(sys.orig_argv[1]) if len(sys.orig_argv) > 1 else ""
    if program in ("wsrp", "wsrp.exe") or sys.orig_argv[1:3] == ["-m", "wsrp_jax"]:
        end_quietly()


def end_quietly(*clean_ups: Callable[[], None]) -> None:
    """With the status by which a shell reports that signal. One that is ignored stays so."""
    _clean_ups.extend(clean_ups)
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if (
            hasattr(signal, name)
            and signal.getsignal(kind := getattr(signal, name)) != signal.SIG_IGN
        ):
            signal.signal(kind, _end)


def _end(kind: int, _: object) -> None:
    for clean_up in _clean_ups:
        clean_up()
    os._exit(128 + kind)
