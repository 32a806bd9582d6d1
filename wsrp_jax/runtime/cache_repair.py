"""Mending the compile cache. Other programs may keep their own entries and files in its folder.

JAX writes an entry in place, then a file with its time of use, and never replaces an entry. So one
that is damaged would fail on every read, and in JAX 0.10 a missing time fails every write.
"""

import re
import time
import warnings
import zlib
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

_ZSTANDARD_MAGIC = b"\x28\xb5\x2f\xfd"
_A_KEY = "[0-9a-f]" * 64
_FAILED_READ = r"Error reading persistent compilation cache entry for '([\w.-]+)'"  # JAX's warning


def remove_entries_that_fail_to_load(folder: Path) -> None:
    """From now on. JAX warns before it compiles, so it then writes the entry anew."""
    show = warnings.showwarning

    def mend_or_show(message: Warning | str, *arguments: Any, **options: Any) -> None:
        failed = re.match(_FAILED_READ, str(message))
        if not (failed and _remove_damaged(folder, failed[1])):
            show(message, *arguments, **options)

    warnings.filterwarnings("always", _FAILED_READ)
    warnings.showwarning = mend_or_show


def restore_times_of_use(folder: Path) -> None:
    with suppress(OSError):  # A cache is never worth failing for.
        for entry in folder.glob(f"*-{_A_KEY}-cache"):
            if not _time_of_use(entry).exists():
                note_use(entry)


def note_use(entry: Path) -> None:
    with suppress(OSError):
        _time_of_use(entry).write_bytes(time.time_ns().to_bytes(8, "little"))


def remove(entry: Path) -> None:
    entry.unlink(missing_ok=True)
    _time_of_use(entry).unlink(missing_ok=True)


def _remove_damaged(folder: Path, function: str) -> bool:
    """Whether there was one. The warning names the function, but not which of its entries."""
    with suppress(OSError):
        entries = folder.glob(f"{function}-{_A_KEY}-cache")
        damaged = [entry for entry in entries if not _is_whole(entry.read_bytes())]
        for entry in damaged:
            remove(entry)
        return bool(damaged)
    return False


def _time_of_use(entry: Path) -> Path:
    return entry.with_name(entry.name.removesuffix("-cache") + "-atime")


def _is_whole(content: bytes) -> bool:
    """JAX compresses with Zstandard where Python has it, else with zlib."""
    is_zstandard = content.startswith(_ZSTANDARD_MAGIC)
    codecs = ("compression.zstd", "zstandard") if is_zstandard else ("zlib",)
    for name in codecs:
        with suppress(ImportError):
            codec = import_module(name)
            try:
                codec.decompress(content)
            except getattr(codec, "ZstdError", zlib.error):
                return False
            break
    return True
