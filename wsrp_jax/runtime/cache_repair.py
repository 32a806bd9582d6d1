"""Clearing up after an interrupted write to JAX's compile cache.

JAX writes an entry in place, then a file with its time of use, and never replaces an entry. So one
that was cut short would fail on every read, and in JAX 0.10 a missing time fails every write.
"""

import time
import zlib
from contextlib import suppress
from importlib import import_module
from pathlib import Path

_ZSTANDARD_MAGIC = b"\x28\xb5\x2f\xfd"
_MOST_SECONDS = 0.5  # A large cache is checked over several starts.


def remove_broken_entries(folder: Path) -> None:
    """Reads only the entries that were written since the last time."""
    with suppress(OSError):  # A cache is never worth failing for. A lock's Timeout is one too.
        marker = folder / ".checked-until"
        checked_until = int.from_bytes(marker.read_bytes()) if marker.exists() else 0
        written = sorted((entry.stat().st_mtime_ns, entry) for entry in folder.glob("*-cache"))
        for _, entry in written:
            if not _time_of_use(entry).exists():
                _time_of_use(entry).touch()
        if new := [(when, entry) for when, entry in written if when > checked_until]:
            from filelock import FileLock  # Slow to load, and most starts have no need of it.

            with FileLock(folder / ".lockfile", timeout=_MOST_SECONDS):  # JAX's own
                # A clock that was ahead must not hide what is written from now on.
                marker.write_bytes(min(_check(new), time.time_ns()).to_bytes(8))


def _check(entries: list[tuple[int, Path]]) -> int:
    """entries: oldest first, with when each was written. Returns that of the last one checked."""
    deadline = time.monotonic() + _MOST_SECONDS
    for when, entry in entries:
        if not _is_whole(entry.read_bytes()):
            entry.unlink()
            _time_of_use(entry).unlink()
        if time.monotonic() > deadline:
            return when
    return entries[-1][0]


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
