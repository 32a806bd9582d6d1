"""The table of workers."""

from functools import partial

from wsrp_jax.errors import listed, quote
from wsrp_jax.formats import times, vocabulary, words
from wsrp_jax.formats.cells import Cell, word_key
from wsrp_jax.formats.columns import Sheet
from wsrp_jax.formats.grid import Row
from wsrp_jax.formats.numbers import read_number
from wsrp_jax.formats.place_rows import Places
from wsrp_jax.formats.reading import (
    Fields,
    Readers,
    Reading,
    read_fields,
    read_names,
    read_scores,
    stopped_rows,
)
from wsrp_jax.formats.visit_times import OneDate, warn_of_bare_times
from wsrp_jax.model.records import TEXTS, Worker
from wsrp_jax.model.validation import warn

_HOURS = ("availability", "shift")
_SHIFT_ENDS = ("available_from", "available_to")
_OFF = "off"

_Hours = list[list[float]] | str  # spans, none for any time, or _OFF


class WorkerRows:
    def __init__(self, sheet: Sheet, reading: Reading, places: Places, version: float) -> None:
        self._sheet, self._reading, self._places = sheet, reading, places
        mark = reading.mark(sheet)
        self._readers: Readers = {
            "skills": partial(read_names, reading.skills.settle),
            "start_location": places.find,
            "end_location": places.find,
            "availability": _read_hours,
            "areas": lambda cell: read_names(reading.areas.settle, cell) or None,
            "preferred_areas": partial(read_scores, reading.areas.settle, "."),
            **dict.fromkeys(("hourly_cost", "day_cost"), partial(read_number, mark=mark)),
            **reading.length_readers(sheet, Worker.model_fields),
            "shift": lambda cell: _OFF if _says_off(cell) else times.read_span(cell),
            "break_window": times.read_span,
            "break_when_idle": words.read_flag,
            "travel_factor": partial(words.read_graded, vocabulary.TRAVEL_FACTORS, mark),
        }
        ends: Readers = dict.fromkeys(_SHIFT_ENDS, lambda at: _says_off(at) or times.read_time(at))
        for column, reader in (self._readers | ends).items():
            sheet.ignore_if_foreign(column, reader, version)
        self._later_shifts = self._fold_split_shifts()
        self._ids = reading.read_ids("workers", sheet)
        self._homes = [
            places.own_location(sheet, row, "start_location", name)
            for row, name in zip(sheet.rows, self._ids, strict=True)
        ]

    @property
    def has_shift_times(self) -> bool:
        """Whether availability comes as the start and end of a shift, as in a rostering export."""
        return any(column in self._sheet for column in _SHIFT_ENDS)

    def read(self, date: OneDate) -> None:
        sheet, blank = self._sheet, []
        as_present = "those workers are taken to be at work, so write off for any who is not"
        away = stopped_rows(sheet, ("status", "off", "active"), vocabulary.AWAY, as_present)
        off_rows = {row.number for row in away}
        for row, name, home in zip(sheet.rows, self._ids, self._homes, strict=True):
            fields = read_fields(sheet, row, self._readers)
            self._add_shift_times(fields, row, date)
            saying_off = [field for field in _HOURS if fields[field] == _OFF]
            if saying_off or row.number in off_rows:
                fields |= dict.fromkeys(saying_off) | {"off": True}
            elif all(sheet.cell(row, column) is None for column in (*_HOURS, *_SHIFT_ENDS)):
                blank.append(name)
            fields |= {column: sheet.text(row, column) for column in TEXTS}
            fields["availability"] = fields["availability"] or None
            fields["start_location"] = home or fields["start_location"]
            self._reading.add("workers", {"id": name, **fields}, sheet.place(row))
        warn_of_bare_times(sheet, *_HOURS, "break_window", *_SHIFT_ENDS)
        if blank and any(sheet.cells("availability", *_SHIFT_ENDS)):
            warn(
                sheet.source,
                f"the availability of {listed(map(quote, blank))} is blank, so they can be sent at "
                "any time; write off for one who is not in today, or any",
            )

    def _fold_split_shifts(self) -> dict[int, list[Row]]:
        """An export may have a row for each shift. Returns a worker's later rows, by the first."""
        sheet, first_rows, later = self._sheet, dict[object, Row](), dict[int, list[Row]]()
        for row in sheet.rows if self.has_shift_times else ():
            first = first_rows.setdefault(sheet.all_but(row, _SHIFT_ENDS), row)
            later.setdefault(first.number, []).extend([row] * (row is not first))
        sheet.rows = [*first_rows.values()] or sheet.rows
        return later

    def _add_shift_times(self, fields: Fields, first_row: Row, date: OneDate) -> None:
        sheet, spans = self._sheet, list[list[float]]()
        for row in (first_row, *self._later_shifts.get(first_row.number, ())):
            start, end = (sheet.cell(row, column) for column in _SHIFT_ENDS)
            if _says_off(start) or _says_off(end):
                fields["availability"] = fields["availability"] or _OFF
            elif start is not None and end is not None:
                opens, closes = (sheet.read(row, column, times.read_time) for column in _SHIFT_ENDS)
                if opens and closes:
                    date.check(sheet, row, "available_from", opens.date)
                    span = partial(times.span_between, opens.minutes, closes.minutes)
                    spans += filter(None, [sheet.read(row, "available_to", span)])
            elif start is not None or end is not None:
                sheet.fault(row, _SHIFT_ENDS[end is None], "give the shift both a start and an end")
        if spans and fields["availability"] and sheet.cell(first_row, "availability") is not None:
            if fields["availability"] not in (spans, _OFF):
                sheet.fault(first_row, "availability", "the shift's times differ; keep one of them")
        elif spans:
            fields["availability"] = spans


def _says_off(cell: Cell) -> bool:
    """Not if it has times too, as in "7-14, off at 2"."""
    has_figures = any(map(str.isdigit, word_key(cell)))
    return not has_figures and (
        word_key(cell) in ("no", "nein") or words.says(cell, vocabulary.AWAY)
    )


def _read_hours(cell: Cell) -> _Hours:
    if word_key(cell) in (*vocabulary.ALWAYS, "yes", "ja"):
        return []
    return _OFF if _says_off(cell) else times.read_spans(cell)
