"""Excel workbooks. openpyxl is slow to load, so it is imported only when there is one."""

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from pathlib import Path
from typing import Any

from wsrp_jax.errors import InputError, InputWarning, quote
from wsrp_jax.formats.cells.dates import MAC_EPOCH, WINDOWS_EPOCH
from wsrp_jax.formats.cells.text import Cell
from wsrp_jax.formats.containers.files import read_bytes
from wsrp_jax.formats.containers.grid import CellGrid, Row, Unreadable, column_letter, make_grid
from wsrp_jax.model.limits import MAX_FILE_BYTES

_EXCEL_ROWS = 2**20
_WIDEST_COLUMN = 80
_LONGEST_CELL = 32_767  # in UTF-16 units. openpyxl would cut a longer one short.
_ZEROS = (0, dt.time(), dt.timedelta(), MAC_EPOCH, WINDOWS_EPOCH)
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# A workbook spells a carriage return _x000D_, and the _ of text that looks like that _x005F_.
_TO_ESCAPE = re.compile(r"\r|_(?=x[0-9A-Fa-f]{4}_)")
_ESCAPED = re.compile(r"_x(000D|005F(?=_x[0-9A-Fa-f]{4}_))_")


def read_workbook(
    path: Path, choose: Callable[[dict[str, bool]], Collection[str]], content: bytes | None = None
) -> dict[str, CellGrid]:
    """The sheets that are chosen, by title. content: as for `read_csv`.

    choose: is given every title, with whether its sheet is visible.
    """
    content = read_bytes(path) if content is None else content
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            # zipfile unpacks no more of a member than the size that it declares.
            if (size := sum(member.file_size for member in archive.infolist())) > MAX_FILE_BYTES:
                raise InputError(
                    f"{path}: unpacks to {size >> 20} MB, and the limit is {MAX_FILE_BYTES >> 20}; "
                    "remove what the day does not need"
                )
            warnings.filterwarnings("ignore", module="openpyxl")  # of features that it drops
            sheets = _open(content, as_values=True).worksheets
            wanted = choose({sheet.title: sheet.sheet_state == "visible" for sheet in sheets})
            return {
                sheet.title: make_grid(
                    f"{path}, sheet {quote(sheet.title)}", _rows(sheet, archive, content)
                )
                for sheet in sheets
                if sheet.title in wanted
            }
    except (InputError, InputWarning):  # A warning is raised if the caller has asked for that.
        raise
    except Exception as error:  # A damaged file can make zipfile and openpyxl raise anything.
        raise InputError(
            f"{path}: cannot be read as a workbook ({error}); save it as .xlsx, unprotected"
        ) from None


def format_workbook(sheets: Mapping[str, Iterable[Sequence[Cell]]]) -> bytes:
    """Each sheet's first row is its header. Text stays text, whatever it begins with."""
    from openpyxl import Workbook
    from openpyxl.styles import Font

    book, bold = Workbook(), Font(bold=True)
    book.remove(book.worksheets[0])
    for title, rows in sheets.items():
        sheet, widths = book.create_sheet(title), dict[int, int]()
        sheet.freeze_panes = "B2"
        for number, cells in enumerate(rows, start=1):
            for column, value in enumerate(cells):
                cell = sheet.cell(number, column + 1, _escaped(value))
                if isinstance(value, str):
                    cell.data_type, cell.number_format = "s", "@"
                if number == 1:
                    cell.font = bold
                widths[column] = max(widths.get(column, 6), len(str(value or "")))
        for column, width in widths.items():
            sheet.column_dimensions[column_letter(column)].width = min(width + 2, _WIDEST_COLUMN)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _escaped(value: Cell) -> Cell:
    if not isinstance(value, str):
        return value
    if _NOT_XML.search(value):
        raise InputError(f"a workbook cannot hold {quote(value)}; use JSON or CSV")
    text = _TO_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", value)
    if len(text.encode("utf-16-le")) > 2 * _LONGEST_CELL:
        raise InputError(
            f"a workbook cannot hold {quote(value)}, since a cell takes at most {_LONGEST_CELL:,} "
            "characters; use JSON or CSV"
        )
    return text


def _open(content: bytes, *, as_values: bool) -> Any:
    from openpyxl import load_workbook

    file = io.BytesIO(content)
    return load_workbook(file, read_only=True, data_only=as_values, keep_links=False)


def _rows(sheet: Any, archive: zipfile.ZipFile, content: bytes) -> Iterator[Row]:
    from openpyxl.utils import range_boundaries

    # In its streaming mode openpyxl tells neither of these, so they are read from the sheet's XML.
    xml = archive.read(sheet._worksheet_path)
    ranges = re.findall(rb'mergeCell ref="([A-Z0-9:]+)"', xml)
    merges = [range_boundaries(each.decode()) for each in ranges]
    has_formulas = re.search(rb"<(\w+:)?f[ >]", xml) is not None
    del xml

    sheet.reset_dimensions()  # Some programs record the wrong size.
    formula_rows: Iterable[Any] = repeat(repeat(None))
    if has_formulas:
        written = _open(content, as_values=False)[sheet.title]
        written.reset_dimensions()
        formula_rows = written.iter_rows(values_only=True)
    merged, is_uncalculated = _Merges(merges), has_formulas and _awaits_calculation(archive)
    for number, cells, formulas in zip(
        range(1, _EXCEL_ROWS + 1), sheet.iter_rows(), formula_rows, strict=False
    ):
        pairs = zip(cells, formulas, strict=False)
        values = [_value(cell, formula, is_uncalculated) for cell, formula in pairs]
        merged.fill(number, values)
        while values and values[-1] is None:
            values.pop()
        yield Row(number, values)


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """A program that cannot calculate asks Excel to, and saves a 0 for each formula."""
    books = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    return any(re.search(rb'fullCalcOnLoad="(1|true)"', xml) for xml in books)


def _value(cell: Any, formula: Any, is_uncalculated: bool) -> Cell:
    is_missing = cell.value is None and cell.data_type != "str"
    # A cell that is no formula has its own value in place of one.
    is_a_stand_in = is_uncalculated and formula != cell.value and cell.value in _ZEROS
    if formula is not None and (is_missing or is_a_stand_in):
        why = "it has no saved value; open the workbook, let it calculate, and save it again"
        return Unreadable(str(formula), why)
    if cell.data_type == "e":
        return Unreadable(str(cell.value), "correct the formula")
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):  # 7, shown as 007
        return f"{cell.value:0{len(cell.number_format)}d}"
    if isinstance(cell.value, str):
        return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), cell.value)
    if isinstance(cell.value, dt.datetime) and cell.value.year == MAC_EPOCH.year:
        # On the 1904 system, 25:30 is a time on the second day of that year.
        return cell.value - MAC_EPOCH if cell.parent.parent.epoch == MAC_EPOCH else cell.value
    return cell.value


class _Merges:
    """A merged cell belongs to each of its rows and columns. A title across a table is one cell."""

    def __init__(self, merges: Iterable[tuple[Any, ...]]) -> None:
        self._opening: dict[int, list[tuple[int, int, int]]] = {}
        self._open: dict[int, tuple[int, Cell]] = {}
        for left, top, right, bottom in merges:
            self._opening.setdefault(top, []).append((left - 1, right, bottom))

    def fill(self, number: int, values: list[Cell]) -> None:
        self._open = {column: kept for column, kept in self._open.items() if kept[0] >= number}
        filled = sum(value is not None for value in values)
        for left, right, bottom in self._opening.get(number, []):
            value = Row(number, values).cell(left)
            is_alone = filled == 1 and not self._open
            columns = range(left, left + 1 if is_alone or value is None else right)
            self._open |= dict.fromkeys(columns, (bottom, value))
        for column, (_, value) in self._open.items() if filled else ():
            values += [None] * (column + 1 - len(values))
            values[column] = value
