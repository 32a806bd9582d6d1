"""CSV files, in any of the encodings and delimiters that spreadsheets save."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from wsrp_jax.errors import InputError
from wsrp_jax.formats.cells.numbers import ExactText
from wsrp_jax.formats.cells.text import Cell, inert, restored
from wsrp_jax.formats.containers.files import decode, read_bytes
from wsrp_jax.formats.containers.grid import HEADER_WITHIN, CellGrid, Row, make_grid
from wsrp_jax.model.validation import warn

_DELIMITERS = ",;\t|"
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


def read_csv(
    path: Path,
    encoding: str | None,
    is_heading: Callable[[Cell], bool],
    content: bytes | None = None,
) -> CellGrid:
    """The delimiter is the one under which some row has most headings.

    content: what is about to be written there, in place of what is there.
    """
    text = _text(path, read_bytes(path) if content is None else content, encoding)
    # The limit is the whole process's, and by default 131,072 characters a cell.
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))

    def headings_found(delimiter: str) -> tuple[int, int]:
        try:
            opening = list(islice(filter(any, _reader(text, delimiter)), HEADER_WITHIN))
        except csv.Error:
            return 0, 0
        return max(((sum(map(is_heading, row)), len(row)) for row in opening), default=(0, 0))

    delimiter = max(_DELIMITERS, key=headings_found)
    return make_grid(str(path), _rows(path, text, delimiter), is_delimited=True)


def format_csv(rows: Iterable[Sequence[Cell]]) -> bytes:
    """With a byte-order mark, without which Excel misreads UTF-8."""
    text = io.StringIO()
    plainly, quoted = csv.writer(text), csv.writer(text, quoting=csv.QUOTE_ALL)
    for row in rows:
        cells = [cell if isinstance(cell, ExactText) else inert(cell) for cell in row]
        # Reading skips the spaces before a cell that has no quotes.
        is_indented = any(isinstance(cell, str) and cell.startswith(" ") for cell in cells)
        (quoted if is_indented else plainly).writerow(cells)
    return text.getvalue().encode("utf-8-sig")


def _reader(text: str, delimiter: str) -> Iterator[list[str]]:
    lines = (line[0] for line in _LINE.finditer(text))
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    number = 0
    try:
        for number, cells in enumerate(_reader(text, delimiter), start=1):
            # A quote that is never closed swallows the rows after it.
            if any(cell.count(delimiter) > 1 and cell[-1] in "\r\n" for cell in cells[-1:]):
                raise csv.Error("a quotation mark is never closed")
            yield Row(number, [restored(cell) for cell in cells])
    except csv.Error as error:
        raise InputError(f"{path}, near row {number}: {error}; correct it and save again") from None


def _text(path: Path, content: bytes, encoding: str | None) -> str:
    if content.startswith(b"PK\x03\x04"):
        raise InputError(f"{path}: is a workbook; give it the ending .xlsx")
    try:
        text = decode(content, path)
    except InputError:
        if encoding is None and _is_damaged_unicode(content):
            raise
        text = _from_code_page(path, content, encoding)
    return text.rstrip("\x1a")  # the end-of-file mark of old programs


def _is_damaged_unicode(content: bytes) -> bool:
    text = content.decode("utf-8", "replace")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return b"\0" in content[:4] or text[0] == "\ufeff" or beyond_ascii > 2 * text.count("\ufffd")


def _from_code_page(path: Path, content: bytes, encoding: str | None) -> str:
    if (page := encoding or _likely_code_page(content)) is None:
        raise InputError(
            f"{path}: is in a code page that its bytes do not identify; save it as CSV UTF-8, "
            "or give its encoding, such as --encoding cp932"
        )
    try:
        text = content.decode(page)
    except (LookupError, UnicodeDecodeError):
        raise InputError(
            f"{path}: is neither UTF-8 nor {page}; save it as CSV UTF-8, or give its encoding"
        ) from None
    if encoding is None:
        sample = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
        warn(
            str(path),
            f'is not UTF-8, so it was read as {page}, as in "{sample[0] if sample else ""}"; '
            "if that is wrong, give its encoding",
        )
    return text


def _likely_code_page(content: bytes) -> str | None:
    """Western text has accents here and there. Cyrillic has whole words from one range of bytes.

    The general detectors take a table with few accents, or a pound sign, for another script.
    """
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", content):
        return "cp1252"
    letters_and_quotes = rb"\xc0-\xff\xa8\xb8\xaa\xba\xaf\xbf\xb2\xb3\xa0\xab\xbb\x96\x97"
    is_cyrillic = not re.search(rb"[^\x00-\x7f%s]" % letters_and_quotes, content)
    return "cp1251" if is_cyrillic else None
