"""Writing to the terminal so that users' text stays text."""

import errno
import os
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.text import Text

from wsrp_jax.errors import InputError

BAD_INPUT, INFEASIBLE, INTERRUPTED = 2, 3, 130

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)
# Control characters, line and paragraph separators, bidirectional overrides, lone surrogates.
_NOT_TEXT = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def console(*, stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def plain(text: object, style: str = "") -> Text:
    """Text that can neither be read as markup nor drive the terminal."""
    return Text(_NOT_TEXT.sub(lambda found: ascii(found[0])[1:-1], str(text)), style=style)


def show_aligned(rows: Sequence[Sequence[str]]) -> None:
    """By hand: a rich Table of a large day takes seconds, which the time limit cannot spare."""
    cells = [[plain(cell).plain for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)][:-1]
    lines = ("   ".join([*map(set_cell_size, row, widths), row[-1]]).rstrip() for row in cells)
    console().file.writelines(f" {line}\n" for line in lines)


def tell(message: str) -> None:
    """A line on standard error."""
    _to_standard_error(plain(message))


def complain(kind: str, *messages: str) -> None:
    label = Text(f"{kind}: ", "bold red" if kind == "error" else "bold yellow")
    for message in messages:
        _to_standard_error(label + plain(message))


def _to_standard_error(line: Text) -> None:
    """A message that cannot be shown must not cost the work that it tells of."""
    try:
        console(stderr=True).print(line, soft_wrap=True)
    except (OSError, SystemExit):  # which rich raises for a closed pipe
        _discard(sys.stderr)


@contextmanager
def printing() -> Iterator[None]:
    """Output that a full disk refuses becomes an error of one line."""
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        _discard(sys.stdout)
        what = error.filename or "the output"
        raise InputError(f"{what}: cannot be written ({error.strerror}); make room") from None


def _discard(stream: TextIO) -> None:
    """Or Python would try again to write what is left, as it exits."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def print_json(data: Mapping[str, Any]) -> None:
    from wsrp_jax.formats.containers.json_text import format_json

    sys.stdout.write(format_json(data, ascii_only=True))
