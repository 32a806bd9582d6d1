"""Reading a file within the size limit, and writing one whole or not at all."""

import codecs
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from wsrp_jax.errors import InputError
from wsrp_jax.model.limits import MAX_FILE_BYTES

PathLike = str | os.PathLike[str]

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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
        return content.decode(_encoding(content))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}: line {line} has the byte 0x{error.object[error.start]:02x}, which is not "
            f"{error.encoding.upper()} text; save the file as UTF-8"
        ) from None


def check_writable(path: PathLike) -> None:
    """Raise now what `write_whole` would raise after a long search."""
    with _writing(path):
        if not _is_stream(Path(path)):
            draft = _draft_beside(Path(path).resolve())
            draft.touch(exist_ok=False)
            draft.unlink()


def make_folder(path: PathLike) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be a folder ({error.strerror}); choose another") from None
    return Path(path)


def write_whole(path: PathLike, content: str | bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one as it was."""
    data = content.encode() if isinstance(content, str) else content
    with _writing(path):
        if _is_stream(Path(path)):
            Path(path).write_bytes(data)
            return
        with replacing(Path(path)) as draft:
            draft.write_bytes(data)


def write_together(folder: Path, contents: Mapping[str, bytes]) -> None:
    """No file is replaced until all have been written."""
    with ExitStack() as drafts:
        for name, content in contents.items():
            drafts.enter_context(_writing(folder / name))
            draft = drafts.enter_context(replacing(folder / name))
            draft.write_bytes(content)
            _flush(draft)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` if the block ends well."""
    target = path.resolve()
    draft = _draft_beside(target)
    try:
        yield draft
        _flush(draft)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def remove_drafts(folder: Path) -> None:
    """Those that a killed writer left. The caller is the folder's only writer."""
    for draft in folder.glob(f".{'[0-9a-f]' * 16}.draft"):
        draft.unlink()


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if b"\0" in content[:2]:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return "utf-8-sig"


@contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    try:
        if Path(path).is_dir():
            raise InputError(f"{path}: is a folder; give the name of a file")
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); check its folder and the free space"
        ) from None


def _is_stream(path: Path) -> bool:
    """A pipe or a device must be written to, not replaced."""
    return path.exists() and not path.is_file()


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".{secrets.token_hex(8)}.draft")
