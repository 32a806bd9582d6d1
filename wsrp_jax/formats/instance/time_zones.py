"""Bringing the times of an export that have offsets from UTC onto one local clock."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from zoneinfo import ZoneInfo

from wsrp_jax.errors import quote
from wsrp_jax.formats.cells import times
from wsrp_jax.formats.cells.text import Cell, as_text
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.date_order import Calendar
from wsrp_jax.model.dates import WEEKDAYS
from wsrp_jax.model.fields import time_zones

_OF_VISITS = ("start", "end", "latest_start", "preferred_start")
_OF_HOURS = ("available_from", "available_to")
_COLUMNS = (*_OF_VISITS, *_OF_HOURS, "from", "to")
_IN_UTC = ("Z", "z", "+00:00")
# Many zones change their clocks together. Of those, it is least strange to be told of these.
_WELL_KNOWN = (
    *("Europe/London", "Europe/Berlin", "Europe/Helsinki", "Australia/Sydney", "Pacific/Auckland"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
)


def make_times_local(
    sheets: Mapping[str, Sheet], time_zone: str | None, calendar: Callable[[], Calendar]
) -> str | None:
    """In `time_zone`, or else at the visits' own offsets.

    If those change, it returns a time zone in which they do so. Only that gives real minutes.
    """

    def moment(cell: Cell) -> dt.datetime | None:
        with suppress(ValueError):
            if times.has_a_date(cell) and (time := times.read_time(cell)).offset is not None:
                return times.at_its_offset(time, calendar().is_day_first)
        return None

    # Those of the visits, or if they have none, of the first table that has.
    found = ((s, [*filter(None, map(moment, s.cells(*_COLUMNS)))]) for s in sheets.values())
    first, moments = next((each for each in found if each[1]), (sheets["visits"], []))
    offsets, inferred = {each.utcoffset() for each in moments}, None
    if time_zone is None and len(offsets) > 1 and (inferred := _zone_of(moments)) is None:
        _refuse_a_mixture(first, moment)
        return None
    zone: dt.tzinfo | None = moments[0].tzinfo if moments else None
    if name := time_zone or inferred:
        zone = ZoneInfo(name)
    elif offsets == {dt.timedelta()}:
        _check_all_are_utc(first, sheets.values())
    for sheet in sheets.values() if zone else ():
        for column in _COLUMNS:
            sheet.convert(
                column, lambda cell: at.astimezone(zone) if (at := moment(cell)) else cell
            )
    return inferred


def _zone_of(moments: Iterable[dt.datetime]) -> str | None:
    distinct = {(moment, moment.utcoffset()) for moment in moments}
    for name in dict.fromkeys((*_WELL_KNOWN, *time_zones())):
        if all(at.astimezone(ZoneInfo(name)).utcoffset() == offset for at, offset in distinct):
            return name
    return None


def _refuse_a_mixture(sheet: Sheet, moment: Callable[[Cell], dt.datetime | None]) -> None:
    cells = ((row, column) for row in sheet.rows for column in _COLUMNS)
    (first, column, theirs), *others = (
        (row, column, at) for row, column in cells if (at := moment(sheet.cell(row, column)))
    )
    shown = quote(as_text(sheet.cell(first, column)))
    row, column, _ = next(each for each in others if each[2].utcoffset() != theirs.utcoffset())
    fault = f"row {first.number} has another time zone, {shown}"
    sheet.fault(row, column, f"{fault}; set time_zone, or give every time in local time")


def _check_all_are_utc(sheet: Sheet, sheets: Iterable[Sheet]) -> None:
    """Other times beside those in UTC are most likely local."""
    columns = ("availability", "shift", "start", *_OF_HOURS, *WEEKDAYS)
    if any(
        cell and not as_text(cell).endswith(_IN_UTC) for s in sheets for cell in s.cells(*columns)
    ):
        why = ", since some are in UTC and others may be local; set time_zone, which may be UTC"
        sheet.unsettled("the times", why, "settings")
