"""Whole compiled programs on disk, for the commands.

JAX's own cache finds a program by its text, which takes seconds to trace. This one finds it by its
arguments' shapes. A process of its own compiles what is missing, so a time limit wastes no compile.
"""

import gc
import hashlib
import os
import pickle
import platform
import subprocess
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from wsrp_jax.runtime import cache_repair
from wsrp_jax.version import versions

Compile = Callable[[Any], dict[str, Any]]  # from a pytree of shapes, to executables by name

_PACKAGE = Path(__file__).parent.parent
_is_enabled = False
_awaited: set[Path] = set()


def enable() -> None:
    """For a process whose JAX settings all come from its environment, as the compiler's will."""
    global _is_enabled
    _is_enabled = True


def is_compiling() -> bool:
    return bool(_awaited)


def compiled(compile_for: Compile, shapes: Any, signature: str) -> dict[str, Any]:
    """compile_for(shapes), from disk if it can be. signature: tells it from any other's."""
    if _is_enabled and (entry := _entry(signature)):
        with suppress(OSError):  # A cache is never worth failing for.
            if programs := _load(entry):
                return programs
            _await(compile_for, shapes, entry)
            if programs := _load(entry):
                return programs
    return compile_for(shapes)


def _entry(signature: str) -> Path | None:
    """Named as JAX names its own, so that JAX evicts it from a folder that is full."""
    import jax

    settings = dict(jax.config.values)
    folder = settings["jax_compilation_cache_dir"]
    is_wanted = folder and settings["jax_enable_compilation_cache"] and "://" not in folder
    if not is_wanted or [device.platform for device in jax.devices()] != ["cpu"]:
        return None
    own = sorted((name, str(value)) for name, value in settings.items() if "cache" not in name)
    about = signature, versions(), own, os.environ.get("XLA_FLAGS"), _processor()
    digest = hashlib.sha256(repr(about).encode())
    for source in sorted(_PACKAGE.rglob("*.py")):
        digest.update(source.read_bytes())
    return Path(folder).absolute() / f"wsrp_programs-{digest.hexdigest()}-cache"


def _processor() -> str:
    """Machines that share a home may differ in their instructions."""
    with suppress(OSError, StopIteration), open("/proc/cpuinfo") as lines:
        return next(line for line in lines if line.startswith(("flags", "Features")))
    return platform.node()


def _lock(entry: Path) -> Any:
    from filelock import FileLock  # Slow to load, and most starts have no need of it.

    return FileLock(entry.with_suffix(".lock"))


def _load(entry: Path) -> dict[str, Any] | None:
    from jax.experimental.serialize_executable import deserialize_and_load

    try:
        stored = pickle.loads(zlib.decompress(entry.read_bytes()))
    except FileNotFoundError:
        return None
    except zlib.error:
        cache_repair.remove(entry)
        return None
    cache_repair.note_use(entry)
    return {name: deserialize_and_load(*parts) for name, parts in stored.items()}


def _await(compile_for: Compile, shapes: Any, entry: Path) -> None:
    _awaited.add(entry)
    try:
        with _lock(entry):  # An earlier command's compiler may still be at work.
            is_missing = not entry.exists()
        if is_missing:
            _compile_apart(compile_for, shapes, entry)
    finally:
        _awaited.discard(entry)


def _compile_apart(compile_for: Compile, shapes: Any, entry: Path) -> None:
    """In a process that outlives this one if it must, and holds none of its streams open."""
    # An executable that came from JAX's cache cannot be serialised again.
    own = {"JAX_ENABLE_COMPILATION_CACHE": "false", "PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run(
        [sys.executable, "-P", "-m", __name__],
        input=pickle.dumps((compile_for, shapes, entry)),
        env=os.environ | own,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        check=False,
    )


def _compile_and_store(compile_for: Compile, shapes: Any, entry: Path) -> None:
    from jax.experimental.serialize_executable import serialize

    with _lock(entry):
        if not entry.exists():
            stored = {name: serialize(program) for name, program in compile_for(shapes).items()}
            (draft := entry.with_suffix(".draft")).write_bytes(zlib.compress(pickle.dumps(stored)))
            cache_repair.note_use(entry)
            draft.replace(entry)
    entry.with_suffix(".lock").unlink(missing_ok=True)  # Whoever waits on it will find the entry.


if __name__ == "__main__":
    gc.disable()  # Tracing makes many objects and little garbage.
    _compile_and_store(*pickle.load(sys.stdin.buffer))
