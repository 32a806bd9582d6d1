"""The table of absences."""

import datetime as dt
from functools import partial

from wsrp_jax.errors import listed, quote
from wsrp_jax.formats.cells import synonyms, times
from wsrp_jax.formats.cells.choices import says
from wsrp_jax.formats.cells.dates import read_date
from wsrp_jax.formats.cells.text import Cell, as_text, word_key
from wsrp_jax.formats.containers.grid import Row
from wsrp_jax.formats.instance.context import NamedWorkers, Reading
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.date_order import Calendar
from wsrp_jax.model.clock import MINUTES_A_DAY
from wsrp_jax.model.validation import warn

_End = tuple[dt.date | None, float | None]  # with its time, in minutes
_GRANTED = synonyms.GRANTED | synonyms.GOING_AHEAD | synonyms.YES | synonyms.ON_LEAVE


def read_absences(sheet: Sheet, reading: Reading, calendar: Calendar) -> None:
    workers, refused, unknown = NamedWorkers(sheet, reading), [], []
    for row in sheet.rows:
        status = sheet.cell(row, "status")
        if says(status, synonyms.NOT_GRANTED) or word_key(status) in synonyms.NO:
            refused.append(str(row.number))
            continue
        if status is not None and word_key(status) not in _GRANTED:
            unknown.append(status)
        whose = "worker" if sheet.cell(row, "worker") or "name" not in sheet else "name"
        if sheet.cell(row, whose) is None:
            sheet.fault(row, whose, "say whose absence it is")
        names, ends = sheet.read(row, whose, workers.find_all), _ends(sheet, row, calendar)
        for who in (names or ()) if ends else ():
            fields = {"worker": who, **ends, "kind": sheet.text(row, "kind")}
            reading.add("absences", fields, sheet.place(row))
    sheet.not_understood("status", unknown, "approved", "declined")
    if refused:
        warn(sheet.source, f"leaving out row {listed(refused)}, which was not granted")


def _ends(sheet: Sheet, row: Row, calendar: Calendar) -> dict[str, dt.date | None]:
    """Empty after a fault."""
    date = sheet.read(row, "date", calendar.read)
    (first, start), (last, end) = (_end(sheet, row, side, calendar) for side in ("from", "to"))
    if (first := first or date) is None:
        given = [cell for column in ("date", "from") if (cell := sheet.cell(row, column))]
        if not any(read_date(cell).readings for cell in given) and (start is not None or not given):
            sheet.fault(row, "from" if "from" in sheet else "date", "give the absence its date")
        return {}
    if last is None and end is not None:
        last = first + dt.timedelta(end < (start or 0))
    elif last is None and as_text(sheet.cell(row, "length")) not in ("", "1"):
        sheet.fault(row, "length", "give the date or the time at which the absence ends, as to")
    elif "to" in sheet and date is None and sheet.cell(row, "to") is None:
        last = _end_of_an_open_absence(sheet, row)
    return {"from": _at(first, start), "to": last and _at(last, end)}


def _end(sheet: Sheet, row: Row, side: str, calendar: Calendar) -> _End:
    date, minutes = sheet.read(row, side, partial(_read_end, calendar)) or (None, None)
    time = sheet.read(row, f"{side}_time", times.read_time)
    return date, time.minutes if time else minutes


def _read_end(calendar: Calendar, cell: Cell) -> _End:
    if read_date(cell).readings and not times.has_a_date(cell):
        return calendar.read(cell), None
    try:
        moment = times.read_time(cell)
    except ValueError:
        moment = None
    if moment is None or moment.is_bare:
        raise ValueError("write a date like 2027-01-31, with a time like 13:00 if need be")
    return moment.date and calendar.settle(moment.date), moment.minutes


def _at(date: dt.date, minutes: float | None) -> dt.date:
    if not minutes or MINUTES_A_DAY - 1 <= minutes <= MINUTES_A_DAY:
        return date
    return dt.datetime.combine(date, dt.time()) + dt.timedelta(minutes=round(minutes))


def _end_of_an_open_absence(sheet: Sheet, row: Row) -> dt.date | None:
    """Nobody knows when sickness will end. Other leave could be for a day, or for longer."""
    if not says(sheet.cell(row, "kind"), synonyms.SICK):
        sheet.fault(row, "to", "give its last date, which for one day is its first")
        return None
    who = quote(sheet.text(row, "name") or sheet.text(row, "worker"))
    warn(sheet.place(row, "to"), f"is empty, so {who} is taken to be sick until further notice")
    return dt.date.max
