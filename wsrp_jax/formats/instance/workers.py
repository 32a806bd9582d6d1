"""The table of workers, and that of their shifts."""

import datetime as dt
from collections.abc import Collection
from functools import partial

from wsrp_jax.errors import listed, quote
from wsrp_jax.formats.cells import choices, synonyms, times
from wsrp_jax.formats.cells.numbers import read_number
from wsrp_jax.formats.cells.text import as_text
from wsrp_jax.formats.containers.grid import Row
from wsrp_jax.formats.instance import context
from wsrp_jax.formats.instance.locations import Places
from wsrp_jax.formats.instance.shifts import SHIFT_ENDS, SPANS, STATUSES, HoursRows
from wsrp_jax.formats.instance.visit_times import warn_of_bare_times
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.date_order import HOURS_COLUMNS, Calendar
from wsrp_jax.model.dates import weekday_of
from wsrp_jax.model.records import TEXTS, Worker
from wsrp_jax.model.validation import warn


class WorkerRows:
    """An export may have a row for each shift. Rows that differ only in when are one worker's."""

    def __init__(self, sheet: Sheet, reading: context.Reading, places: Places, version: float):
        self._sheet, self._reading, self._version = sheet, reading, version
        mark = reading.mark(sheet)
        self._readers: context.Readers = {
            "skills": partial(context.read_names, reading.skills.settle),
            "start_location": places.find,
            "end_location": places.find,
            "areas": lambda cell: context.read_names(reading.areas.settle, cell) or None,
            "preferred_areas": partial(context.read_scores, reading.areas.settle, "."),
            **dict.fromkeys(
                ("hourly_cost", "day_cost", "mileage_rate"), partial(read_number, mark=mark)
            ),
            **reading.length_readers(sheet, Worker.model_fields),
            "break_window": times.read_span,
            "break_when_idle": choices.read_flag,
            "break_at_visit": choices.read_flag,
            "gender": as_text,
            "travel_factor": partial(choices.read_graded, synonyms.TRAVEL_FACTORS, mark),
        }
        for column, reader in self._readers.items():
            sheet.ignore_if_foreign(column, reader, version)
        self._hours = HoursRows(sheet, version)
        self.has_shift_times = self._hours.has_shift_times
        self._leave: dict[str | None, dict[dt.date, str]] = {}
        self._rows_of = self._rows_by_worker()
        self._ids = reading.read_ids("workers", sheet, [rows[0] for rows in self._rows_of])
        self._homes = [
            places.own_location(sheet, rows[0], "start_location", name)
            for rows, name in zip(self._rows_of, self._ids, strict=True)
        ]

    @property
    def has_firm_hours(self) -> bool:
        """Hours that a rota gives, and not only those that a worker would like."""
        return self.has_shift_times or self._hours.has_weekday_hours

    def read(self, calendar: Calendar, dates: Collection[dt.date], shifts: Sheet | None) -> None:
        """dates: those that are to be planned, if they are known."""
        sheet, blank = self._sheet, []
        is_by_day = self._is_by_day(calendar, dates)
        patterns = self._read_shifts(shifts, calendar, dates)
        for rows, name, home in zip(self._rows_of, self._ids, self._homes, strict=True):
            fields = context.read_fields(sheet, rows[0], self._readers)
            reader = self._hours
            by_day = reader.by_day(rows, calendar) if is_by_day else {None: reader.read(rows)}
            if len(by_day) > 1 and by_day.get(None, {}).get("off"):
                warn(
                    sheet.place(rows[0]),
                    f"{quote(name or '')} is off in a row with no date, and is taken to be at work "
                    "as their dated rows say; write off there too if they are not",
                )
            # One who has a row for each day of work is off on the others.
            fields |= by_day.pop(None, {"availability": None, "shift": None, "off": True})
            by_day = {day: hours | {"off": bool(hours["off"])} for day, hours in by_day.items()}
            has_usual_hours = any(fields[span] is not None for span in SPANS)
            by_day = self._hours.by_column(rows[0], has_usual_hours=has_usual_hours) | by_day
            by_day |= patterns.get(name, {})
            leave = reader.leave(rows, calendar, dates) | self._leave.get(name, {})
            for date, kind in sorted(leave.items()) if len(dates) > 1 else ():
                if by_day.get(str(date), by_day.get(weekday_of(date), {})).get("off"):
                    by_day[str(date)] = {"off": True}
                    absence = {"worker": name, "from": date, "to": date, "kind": kind}
                    self._reading.add("absences", absence, sheet.place(rows[0]))
            fields["by_day"] = by_day or None
            if not (fields["off"] or fields["by_day"] or has_usual_hours):
                blank.append(name)
            fields |= {column: sheet.text(rows[0], column) for column in TEXTS}
            fields["availability"] = fields["availability"] or None
            fields["start_location"] = home or fields["start_location"]
            self._reading.add("workers", {"id": name, **fields}, sheet.place(rows[0]))
        warn_of_bare_times(sheet, "break_window")
        has_hours = any(sheet.cells("availability", *SHIFT_ENDS))
        if blank and (has_hours or (shifts and any(shifts.cells("availability", *SHIFT_ENDS)))):
            warn(
                sheet.source,
                f"the availability of {listed(map(quote, blank))} is blank, so they can be sent at "
                "any time; write off for one who is not in today, or any",
            )

    def _rows_by_worker(self) -> list[list[Row]]:
        sheet, alike = self._sheet, dict[object, list[Row]]()
        of_a_shift = (*SHIFT_ENDS, *SPANS, *STATUSES, "day")
        for row in sheet.rows:
            may_repeat = self.has_shift_times or "day" in sheet
            key = sheet.all_but(row, of_a_shift) if may_repeat else row.number
            alike.setdefault(key, []).append(row)
        return [*alike.values()]

    def _is_by_day(self, calendar: Calendar, dates: Collection[dt.date]) -> bool:
        """Whether the rows' own dates or weekdays are to be kept to."""
        sheet = self._sheet
        when = {row.number: calendar.when(sheet, row, HOURS_COLUMNS) for row in sheet.rows}
        given = [(row, days) for row in sheet.rows if (days := when[row.number])]
        weekdays = set(map(weekday_of, dates))
        eves = {date - dt.timedelta(1) for date in dates if date > dt.date.min}  # for their nights
        if any(on in eves and self._hours.is_a_night(row) for row, on in given):
            return True
        if any(on in dates if isinstance(on, dt.date) else weekdays & {*on} for _, on in given):
            return True
        is_one_day = len({days for _, days in given}) < 2 and not dates
        if given and not is_one_day:
            remedy = (
                f"the visits have another date, {min(dates)}; correct one of them"
                if dates
                else "the visits have no date to choose the shifts by; set first_date"
            )
            if self.has_shift_times or len(self._rows_of) < len(sheet.rows):
                sheet.fault(given[0][0], "day" if "day" in sheet else "available_from", remedy)
            else:
                sheet.not_read(f"the column {quote(sheet.heading('day'))}", f": {remedy}")
        return False

    def _read_shifts(
        self, sheet: Sheet | None, calendar: Calendar, dates: Collection[dt.date]
    ) -> dict[str | None, dict[str | None, context.Fields]]:
        """By worker, and then by date or weekday."""
        if sheet is None:
            return {}
        hours, rows_of = HoursRows(sheet, self._version), dict[str | None, list[Row]]()
        self.has_shift_times |= hours.has_shift_times
        for row in sheet.rows:
            if sheet.cell(row, "worker") is None:
                sheet.fault(row, "worker", "say whose shift it is")
            if sheet.cell(row, "day") is None and calendar.when(sheet, row, HOURS_COLUMNS) is None:
                sheet.fault(row, "day", "give it a date or a weekday")
            for who in sheet.read(row, "worker", self._reading.ids["workers"].find_all) or ():
                rows_of.setdefault(who, []).append(row)
        self._leave = {who: hours.leave(rows, calendar, dates) for who, rows in rows_of.items()}
        by_worker = {who: hours.by_day(rows, calendar) for who, rows in rows_of.items()}
        return {who: {on: its for on, its in days.items() if on} for who, days in by_worker.items()}
