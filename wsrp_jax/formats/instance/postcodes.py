"""Coordinates for addresses, from a file of postcodes that the user supplies."""

import csv
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from wsrp_jax.errors import InputError
from wsrp_jax.formats.cells.text import heading_key

_COLUMNS = {
    "postcode": ("postcode", "pcds", "pcd", "pcd7", "pcd8", "postalcode", "zip", "zipcode", "plz"),
    "lat": ("lat", "latitude"),
    "lon": ("lon", "long", "lng", "longitude"),
}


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
