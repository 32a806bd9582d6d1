"""Reading a file within the size limit, and writing one whole or not at all."""

import json
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from wsrp_jax.errors import InputError
from wsrp_jax.model.limits import MAX_FILE_BYTES

PathLike = str | os.PathLike[str]

_A_BLOCK = bytes(512)
_own_drafts: set[Path] = set()


def read_bytes(path: PathLike) -> bytes:
    try:
        with open(path, "rb") as file:
            is_too_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            # A pipe has no size until it is read.
            content = b"" if is_too_large else file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if is_too_large or len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path}: is over the limit of {MAX_FILE_BYTES >> 20} MB; split the day")
    return content


def read_text(path: PathLike) -> str:
    return decode(read_bytes(path), path)


def decode(content: bytes, path: PathLike) -> str:
    """A file's text, in the Unicode encoding that its first bytes show."""
    try:
        return content.decode(json.detect_encoding(content))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}: line {line} has the byte 0x{error.object[error.start]:02x}, which is not "
            f"{error.encoding.upper()} text; save the file as UTF-8"
        ) from None


def check_writable(path: PathLike) -> None:
    """Raise now what `write_whole` would raise after a long search, as far as that can be known."""
    with writing(path):
        if not _is_stream(Path(path)):
            target = Path(path).resolve()
            check_replaceable(target, path)
            remove_drafts(target.parent)
            with _draft_beside(target) as draft:
                draft.write_bytes(_A_BLOCK)  # A full disk still takes an empty file.
                _flush(draft)


def check_replaceable(target: Path, named: PathLike) -> None:
    """Replacing a file needs only its folder's leave, so its own must be asked."""
    if not target.exists():
        return
    if not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
        raise InputError(
            f"{named}: cannot be written, as it is write-protected; choose another name"
        )
    # Excel's and LibreOffice's marks. On Windows, opening the file fails too.
    locks = (target.with_name(name) for name in (f"~${target.name}", f".~lock.{target.name}#"))
    if lock := next(filter(os.path.lexists, locks), None):
        raise InputError(
            f"{named}: cannot be written while it is open in a spreadsheet; close it, or if it is "
            f"closed, remove {lock.name}"
        )
    target.open("rb+").close()


def make_folder(path: PathLike) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be a folder ({error.strerror}); choose another") from None
    return Path(path)


def write_whole(path: PathLike, content: str | bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one as it was."""
    data = content.encode() if isinstance(content, str) else content
    with writing(path):
        if _is_stream(Path(path)):
            Path(path).write_bytes(data)
            return
        check_replaceable(Path(path).resolve(), path)
        with replacing(Path(path)) as draft:
            draft.write_bytes(data)


def write_together(folder: Path, contents: Mapping[str, bytes]) -> None:
    """No file is replaced until all have been written."""
    remove_drafts(folder)
    with ExitStack() as drafts:
        for name, content in contents.items():
            drafts.enter_context(writing(folder / name))
            check_replaceable((folder / name).resolve(), folder / name)
            draft = drafts.enter_context(replacing(folder / name))
            draft.write_bytes(content)
            _flush(draft)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` if the block ends well."""
    target = path.resolve()
    with _draft_beside(target) as draft:
        yield draft
        _flush(draft)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


def remove_drafts(folder: Path) -> None:
    """Those that a killed writer left. A draft's name begins with the id of its process."""
    for draft in folder.glob(f".{'[0-9a-f]' * 16}.draft"):
        writer = int(draft.name[1:9], 16)
        is_in_use = writer != os.getpid() and 0 < writer < 2**31 and psutil.pid_exists(writer)
        if not is_in_use and draft.resolve() not in _own_drafts:
            with suppress(OSError):
                draft.unlink()


def remove_own_drafts() -> None:
    """For a process that must end at once."""
    for draft in tuple(_own_drafts):
        with suppress(OSError):
            draft.unlink()


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """A failure of the system's in the block becomes an error that names the file."""
    try:
        if Path(path).is_dir():
            raise InputError(f"{path}: is a folder; give the name of a file")
        yield
    except OSError as error:
        is_held = isinstance(error, PermissionError) and os.path.exists(path)
        remedy = "close it if it is open" if is_held else "check its folder and the free space"
        raise InputError(f"{path}: cannot be written ({error.strerror}); {remedy}") from None


def _is_stream(path: Path) -> bool:
    """A pipe or a device must be written to, not replaced."""
    return path.exists() and not path.is_file()


@contextmanager
def _draft_beside(target: Path) -> Iterator[Path]:
    draft = target.with_name(f".{os.getpid():08x}{secrets.token_hex(4)}.draft")
    _own_drafts.add(draft)
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)
        _own_drafts.discard(draft)
