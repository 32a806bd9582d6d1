"""A day's locations: from their own table, a matrix, rows' coordinates or their postcodes."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from wsrp_jax.errors import InputError
from wsrp_jax.formats.cells import text
from wsrp_jax.formats.cells.numbers import read_number
from wsrp_jax.formats.cells.text import Cell, heading_key
from wsrp_jax.formats.containers.grid import Row
from wsrp_jax.formats.instance.context import Fields, Readers, Reading, read_fields
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.model.records import TEXTS

_COLUMNS = {
    "postcode": ("postcode", "pcds", "pcd", "pcd7", "pcd8", "postalcode", "zip", "zipcode", "plz"),
    "lat": ("lat", "latitude"),
    "lon": ("lon", "long", "lng", "longitude"),
}


class Places:
    def __init__(self, reading: Reading, located: Mapping[str, Fields] | None = None) -> None:
        """located: coordinates by address, if the user has given postcodes."""
        self._located = located
        self._reading, self._known = reading, reading.ids["locations"]
        self._by_id: dict[str, Fields] = {}
        self._shared: dict[tuple[object, ...], str] = {}

    @property
    def ids(self) -> list[str]:
        return [*self._by_id]

    def find(self, cell: Cell) -> str:
        return self._known.find(text.read_name(cell))

    def read_table(self, sheet: Sheet) -> None:
        ids = self._reading.read_ids("locations", sheet, sheet.rows)
        for row, name in zip(sheet.rows, ids, strict=True):
            texts = {column: sheet.text(row, column) for column in TEXTS}
            coordinates = self._coordinates(sheet, row) or self._of_its_postcode(sheet, row)
            self.add({"id": name, **coordinates, **texts}, sheet.place(row))

    def add(self, fields: Fields, origin: str) -> None:
        if fields["id"] is not None:
            self._by_id[self._known.settle(fields["id"])] = fields
        self._reading.add("locations", fields, origin)

    def own_location(
        self, sheet: Sheet, row: Row, column: str, owner: str | None, shared_by: str | None = None
    ) -> str | None:
        """That of a row which has coordinates. Any other row may then name it.

        Rows that name none, and have the same coordinates and `shared_by`, are at one location.
        """
        coordinates = self._coordinates(sheet, row)
        whose = [sheet.text(row, it) for it in (column, "customer", "customer_id")]
        if not (coordinates or any(name in self._known for name in filter(None, whose))):
            coordinates = self._of_its_postcode(sheet, row)
        if not coordinates:
            return None
        name, key = text.as_text(sheet.cell(row, column)), (shared_by, *coordinates.items())
        if not (name := name or self._shared.get(key, "")):
            name = text.as_text(shared_by) or f"at {owner or row.number}"
            while name in self._known:
                name += "+"
            if shared_by is not None:
                self._shared[key] = name
        if not self._known.is_id(name):
            # By its address, two customers' locations are known to be one house.
            address = sheet.text(row, "address") if shared_by else None
            self.add({"id": name, **coordinates, "address": address}, sheet.place(row))
        location = self._by_id[self._known.find(name)]
        if any(location.setdefault(axis, value) != value for axis, value in coordinates.items()):
            sheet.fault(row, column, "it has other coordinates elsewhere; make them agree")
        return self._known.find(name)

    def _of_its_postcode(self, sheet: Sheet, row: Row) -> Fields:
        if self._located is None or (address := sheet.text(row, "address")) is None:
            return {}
        if address not in self._located:
            sheet.fault(row, "address", "it has no postcode of the file; give the row lat and lon")
        return dict(self._located.get(address, {}))

    def _coordinates(self, sheet: Sheet, row: Row) -> Fields:
        # No latitude has a thousands mark, so its one mark is decimal.
        readers: Readers = {
            **dict.fromkeys(
                ("lat", "lon"), lambda cell: read_number(cell, "," if "," in str(cell) else ".")
            ),
            **dict.fromkeys(("x", "y"), lambda cell: read_number(cell, self._reading.mark(sheet))),
        }
        fields = read_fields(sheet, row, readers)
        return {axis: value for axis, value in fields.items() if value is not None}


def locate(addresses: Iterable[str], path: Path) -> dict[str, dict[str, float]]:
    """The lat and lon of each address that has one of the file's postcodes."""
    candidates = {address: [*_possible_codes(address)] for address in addresses}
    known = dict(_rows(path, {code for codes in candidates.values() for code in codes}))
    found = {it: next(filter(known.__contains__, codes), None) for it, codes in candidates.items()}
    return {address: known[code] for address, code in found.items() if code}


def _possible_codes(address: str) -> Iterator[str]:
    """From its end, since a house's number may look like one. A code may be two words."""
    words = re.findall(r"\w+", address.upper())
    for end in range(len(words), 0, -1):
        yield from ("".join(words[max(end - 2, 0) : end]), words[end - 1])


def _rows(path: Path, wanted: set[str]) -> Iterator[tuple[str, dict[str, float]]]:
    """Row by row, since a country's file has millions."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            first = file.readline()
            delimiter = max(",;\t", key=first.count)
            keys = [*map(heading_key, next(csv.reader([first], delimiter=delimiter), []))]
            at = [
                next((keys.index(k) for k in names if k in keys), -1) for names in _COLUMNS.values()
            ]
            if -1 in at:
                raise InputError(
                    f"{path}: needs the columns {', '.join(_COLUMNS)} in its first row"
                )
            for row in csv.reader(file, delimiter=delimiter):
                if len(row) > max(at) and (code := re.sub(r"\W", "", row[at[0]]).upper()) in wanted:
                    yield from _located(code, row[at[1]], row[at[2]])
    except (OSError, csv.Error) as error:
        why = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({why}); give a CSV file of postcodes") from None


def _located(code: str, *degrees: str) -> Iterator[tuple[str, dict[str, float]]]:
    """The ONS directory gives a latitude of 99.999999 to a postcode that it cannot place."""
    try:
        lat, lon = (float(text.replace(",", ".")) for text in degrees)
    except ValueError:
        return
    if abs(lat) <= 90:
        yield code, {"lat": lat, "lon": lon}
