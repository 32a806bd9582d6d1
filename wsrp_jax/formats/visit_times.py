"""The start and duration of each row of visits, and the checks that need all the rows."""

from functools import partial

from wsrp_jax.errors import quote
from wsrp_jax.formats.cells import as_text
from wsrp_jax.formats.columns import Sheet
from wsrp_jax.formats.grid import Row
from wsrp_jax.formats.times import read_length, read_time
from wsrp_jax.model.clock import LONGEST_NIGHT_MINUTES, MINUTES_A_DAY, format_clock
from wsrp_jax.model.validation import warn


class VisitTimes:
    def __init__(self, sheet: Sheet, mark: str | None) -> None:
        self._sheet, self._read_length = sheet, partial(read_length, mark=mark)
        self._first_dates: dict[str, tuple[str, Row]] = {}
        self._bare_starts: list[float] = []

    def read(self, row: Row, has_windows: bool) -> dict[str, float | None]:
        sheet = self._sheet
        start, end = sheet.read(row, "start", read_time), sheet.read(row, "end", read_time)
        duration = sheet.read(row, "duration", self._read_length)
        if sheet.cell(row, "start") is None and not has_windows:
            sheet.fault(row, "start", "give the visit a start")
        if sheet.cell(row, "duration") is None and None in (
            sheet.cell(row, "end"),
            sheet.cell(row, "start") if has_windows else "",
        ):
            sheet.fault(row, "duration", "give the visit a duration or an end")
        if (
            duration
            and duration > MINUTES_A_DAY / 2
            and ":" in as_text(sheet.cell(row, "duration"))
        ):
            sheet.fault(
                row, "duration", "it could be hours or minutes; write it like 45 min or 15 h"
            )
        self._check_date(row, "date", as_text(sheet.cell(row, "date")).removesuffix(" 00:00:00"))
        if start is None:
            return {"start": None, "duration": duration}

        self._check_date(row, "start", start.date)
        self._bare_starts += [start.minutes] if start.is_bare else []
        if end is not None:
            elapsed = round(end.minutes - start.minutes, 6)
            is_overnight = elapsed < 0 or (start.date and end.date and start.date != end.date)
            elapsed += MINUTES_A_DAY if is_overnight else 0
            if duration not in (None, elapsed):
                sheet.fault(
                    row,
                    "end",
                    f"it is {elapsed:g} min after the start, not the duration; correct one",
                )
            elif is_overnight and duration is None and elapsed > LONGEST_NIGHT_MINUTES:
                sheet.fault(
                    row, "end", "it is before the start; correct it, or give the duration too"
                )
            duration = elapsed
        return {"start": start.minutes, "duration": duration}

    def finish(self) -> None:
        starts = self._bare_starts
        if starts and all(start % 100 < 60 for start in starts):
            warn(
                self._sheet.source,
                f"a start of {starts[0]:g} is read as minutes from midnight, so as "
                f"{format_clock(starts[0])}; write times like 07:30 if that is wrong",
            )

    def _check_date(self, row: Row, column: str, date: str | None) -> None:
        if not date:
            return
        first, first_row = self._first_dates.setdefault(column, (date, row))
        if date != first:
            self._sheet.fault(
                row,
                column,
                f"row {first_row.number} has another date, {quote(first)}; plan one day at a time, "
                "and write the small hours of the next like 25:30",
            )
