"""The table of workers, and that of their shifts."""

import datetime as dt
from collections.abc import Collection
from contextlib import suppress
from functools import partial

from wsrp_jax.errors import listed, quote
from wsrp_jax.formats.cells import numbers, synonyms
from wsrp_jax.formats.cells.text import Cell, read_name, word_key
from wsrp_jax.formats.containers.grid import Row
from wsrp_jax.formats.instance import context
from wsrp_jax.formats.instance.locations import Places
from wsrp_jax.formats.instance.shifts import SHIFT_ENDS, SPANS, STATUSES, HoursRows
from wsrp_jax.formats.instance.visit_times import check_bare_times
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.date_order import HOURS_COLUMNS, Calendar
from wsrp_jax.formats.tables.headers import IGNORE, toml_line
from wsrp_jax.model.dates import WEEKDAYS, weekday_of
from wsrp_jax.model.records import LAST_VISIT, TEXTS, Hours, Worker


class WorkerRows:
    """An export may have a row for each shift. Rows that differ only in when are one worker's."""

    def __init__(self, sheet: Sheet, reading: context.Reading, places: Places):
        self._sheet, self._reading = sheet, reading
        if reading.version is None:
            _drop_the_ambiguous(sheet)
        self._readers = reading.readers(
            sheet,
            Worker,
            apart=("id", *TEXTS, "by_day", *Hours.model_fields),
            end_location=self._read_end,
            travel_factor=partial(
                numbers.read_graded, synonyms.TRAVEL_FACTORS, reading.mark(sheet)
            ),
        )
        self._hours = HoursRows(sheet)
        self.has_shift_times = self._hours.has_shift_times
        self._leave: dict[str | None, dict[dt.date, str]] = {}
        self._rows_of = self._rows_by_worker()
        self._ids = reading.read_ids("workers", sheet, [rows[0] for rows in self._rows_of])
        known = reading.ids["workers"]
        for other, meant in reading.names.items():
            with suppress(ValueError):  # Then it is as unknown as it was.
                known.call(known.find(meant), other)
        self._homes = [
            places.own_location(sheet, rows[0], "start_location", name)
            for rows, name in zip(self._rows_of, self._ids, strict=True)
        ]

    def _read_end(self, cell: Cell) -> str:
        known = self._reading.ids["locations"]
        is_open = word_key(cell) in synonyms.LAST_VISIT and read_name(cell) not in known
        return LAST_VISIT if is_open else known.find(read_name(cell))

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
                undated = next(it for it in rows if not calendar.when(sheet, it, HOURS_COLUMNS))
                if not reader.is_usually_off(undated):
                    remedy = "their other rows have them at work; give this one a date, or keep one"
                    sheet.fault(undated, "day", f"{quote(name or '')} is away here, and {remedy}")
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
            if not (fields["off"] or self._says_when(rows[0], by_day, dates)):
                has_work = any(not hours["off"] for hours in patterns.get(name, {}).values())
                if has_work and self._reading.version is None:
                    fields["availability"] = "off"  # On the days that their shifts do not list.
                else:
                    blank.append(name)
            fields |= {column: sheet.text(rows[0], column) for column in TEXTS}
            notes = filter(None, (fields["notes"], sheet.text(rows[0], "phone")))
            fields["notes"] = "\n".join(notes) or None
            fields |= {name: fields[name] or None for name in ("availability", "areas")}
            if fields["off"] and by_day and reader.is_usually_off(rows[0]):
                fields |= {"availability": "off", "off": None}
            fields["start_location"] = home or fields["start_location"]
            self._reading.add("workers", {"id": name, **fields}, sheet.place(rows[0]))
        check_bare_times(sheet, "break_window")
        tables = filter(None, (sheet, shifts))
        has_hours = any(any(table.cells("availability", *SHIFT_ENDS)) for table in tables)
        # Version 1 was saved with a blank for any time.
        if blank and (has_hours or self._hours.has_weekday_hours) and self._reading.version != 1:
            sheet.unsettled(
                f"the blank hours of {listed(map(quote, blank), 20)}",
                ", which could mean a day off or any time; write off, or any",
                "defaults.workers",
                toml_line("availability", "off", "any"),
            )

    def _says_when(self, row: Row, by_day: Collection[object], dates: Collection[dt.date]) -> bool:
        """Whether a worker has usual hours, or else something for each of the dates."""
        said = {*by_day, *(day for day in WEEKDAYS if self._sheet.cell(row, day) is not None)}
        has_each = all(str(on) in said or weekday_of(on) in said for on in dates)
        has_usual = any(self._sheet.cell(row, it) is not None for it in (*SPANS, *SHIFT_ENDS))
        return has_usual or (bool(said) and has_each)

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
                sheet.drop("day", f": {remedy}", IGNORE)
        return False

    def _read_shifts(
        self, sheet: Sheet | None, calendar: Calendar, dates: Collection[dt.date]
    ) -> dict[str | None, dict[str | None, context.Fields]]:
        """By worker, and then by date or weekday."""
        if sheet is None:
            return {}
        hours, rows_of = HoursRows(sheet), dict[str | None, list[Row]]()
        workers = context.NamedWorkers(sheet, self._reading)
        self.has_shift_times |= hours.has_shift_times
        for row in sheet.rows:
            if sheet.cell(row, "worker") is None:
                sheet.fault(row, "worker", "say whose shift it is")
            if sheet.cell(row, "day") is None and calendar.when(sheet, row, HOURS_COLUMNS) is None:
                sheet.fault(row, "day", "give it a date or a weekday")
            for who in sheet.read(row, "worker", workers.find_all) or ():
                rows_of.setdefault(who, []).append(row)
        self._leave = {who: hours.leave(rows, calendar, dates) for who, rows in rows_of.items()}
        by_worker = {who: hours.by_day(rows, calendar) for who, rows in rows_of.items()}
        return {who: {on: its for on, its in days.items() if on} for who, days in by_worker.items()}


def _drop_the_ambiguous(sheet: Sheet) -> None:
    """A worker's notes head their own sheet. A note under the table would pass for a worker."""
    if any(sheet.cells("notes")) and not sheet.is_mapped("notes"):
        why = ", which could be for the office or for their own sheets"
        sheet.drop("notes", why, IGNORE, "notes")
    filled = [row.width for row in sheet.rows]
    if len(filled) > 2 and filled[-1] == 1 and min(filled[:-1]) > 1:
        why = ", whose one cell could be a note; remove the row, or fill in another of its cells"
        sheet.not_read(f"row {sheet.rows.pop().number}", why)
