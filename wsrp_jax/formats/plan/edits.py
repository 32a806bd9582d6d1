"""An edit to a cell of a plan's table counts, or is refused.

A cell that differs from the day may instead be stale: the day has changed, or a cell beside it has
been edited. `AsPlanned` tells which. A table without it gets a warning where that is not known.
"""

import datetime as dt
import math
import unicodedata

from wsrp_jax.errors import quote
from wsrp_jax.formats.cells.text import Cell, as_text, word_key
from wsrp_jax.formats.cells.times import read_time
from wsrp_jax.formats.containers.grid import Row
from wsrp_jax.formats.plan.schema import AsPlanned, checksum, description
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.model.clock import MINUTES_A_DAY, Clock
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.records import Visit
from wsrp_jax.model.validation import warn


class EditedRow:
    def __init__(self, sheet: Sheet, row: Row, day: Instance, *, is_earlier: bool) -> None:
        """day: a horizon, in elapsed minutes."""
        self._sheet, self._row, self._day, self._is_earlier = sheet, row, day, is_earlier
        self._planned = AsPlanned.read(sheet.cell(row, "as_planned"))

    def goes_by_name(self, team: list[str]) -> bool:
        """Whether `worker_name` has been edited, and `worker`, which gave this team, has not."""
        sheet, row, planned = self._sheet, self._row, self._planned
        name = sheet.text(row, "worker_name")
        if name is None or any(self._is_called(who, name) for who in team):
            return False
        if planned is None:
            whom = ", ".join(map(quote, team)) or "nobody"
            decides = f"worker gives it to {whom}; make them agree"
            if self._is_earlier:  # They may have been renamed since.
                warn(sheet.place(row, "worker_name"), f"is {quote(name)}, but {decides}")
            else:
                sheet.fault(row, "worker_name", decides)
            return False
        was = [planned.worker] if planned.worker else []
        if planned.of_the_name == checksum(name) or any(self._is_called(who, name) for who in was):
            return False
        if team != was:
            sheet.fault(row, "worker_name", "worker names someone else; make them agree")
        return team == was

    def check_visit(self, visit: Visit, date: dt.date | None, start: float | None) -> None:
        """date: the row's. start: the row's, if the visit can move."""
        cells, planned = description(self._day, visit), self._planned
        is_of_this_day = self._is_of(checksum(*cells.values(), visit.duration))
        is_edit = is_of_this_day if planned else not self._is_earlier
        for column, text in cells.items() if is_edit else ():
            if not _is_alike(self._sheet.cell(self._row, column), text):
                self._object(
                    column, f"change this, which stays {quote(text or '')}", is_of_this_day
                )
        by_the_calendar = visit.date and visit.date + dt.timedelta(visit.start // MINUTES_A_DAY)
        if date not in (None, visit.date, by_the_calendar):
            self._object("date", f"change a date, so this stays {visit.date}", not self._is_earlier)
        if start is not None:
            self._check_end(visit.clock, start, visit.duration, is_of_this_day)
        elif not visit.can_move:
            has_moved_in_the_day = planned and _is_moved(planned.start, visit.clock, visit.start)
            self._check_fixed_times(visit, is_edit and not has_moved_in_the_day)

    def check_break(self, clock: Clock, start: float, length: float) -> None:
        self._check_end(clock, start, length, self._is_of(checksum(length)))

    def _check_fixed_times(self, visit: Visit, is_edit: bool) -> None:
        what = "a visit with no window" if self._day.extensions else "a visit"
        for column, minutes in (("start", visit.start), ("end", visit.end)):
            if _is_moved(self._sheet.cell(self._row, column), visit.clock, minutes):
                stays = f"so this stays {visit.clock.format(minutes)}"
                self._object(column, f"move {what}, {stays}", is_edit)

    def _check_end(self, clock: Clock, start: float, length: float, is_of_this_day: bool) -> None:
        """One who moves a start need not move the end."""
        end, planned = self._sheet.cell(self._row, "end"), self._planned
        is_stale = planned and not _is_moved(
            end, clock, clock.real(minutes_in(planned.start)) + length
        )
        if _is_moved(end, clock, start + length) and not is_stale:
            ends = f"so it ends at {clock.format(start + length)}"
            self._object("end", f"change a length: the start decides, {ends}", is_of_this_day)

    def _object(self, column: str, what: str, is_an_edit: bool) -> None:
        if is_an_edit:
            remedy = "put it back, or change the day"
            self._sheet.fault(self._row, column, f"a plan cannot {what}; {remedy}")
        else:
            warn(self._sheet.place(self._row, column), f"a plan cannot {what}")

    def _is_of(self, of_the_day: str) -> bool:
        return self._planned is not None and self._planned.of_the_day == of_the_day

    def _is_called(self, who: str, name: str) -> bool:
        """One who has gone may have been called anything."""
        if (index := self._day.worker_index.get(who)) is None:
            return self._planned is None
        return _is_alike(name, self._day.workers[index].label) or _is_alike(name, who)


def minutes_in(cell: Cell) -> float:
    """Not a number, if it is no time."""
    try:
        return read_time(cell).minutes
    except ValueError:
        return math.nan


def _is_moved(cell: Cell, clock: Clock, real: float) -> bool:
    apart = (minutes_in(cell) - clock.shown(real)) % MINUTES_A_DAY
    return cell is not None and not (apart < 1 or apart > MINUTES_A_DAY - 1)


def _is_alike(cell: Cell, text: str | None) -> bool:
    """But for what saving can do: make 007 a number, 1-2 a date, or a letter a question mark."""
    ours, theirs = (_letters(each).lstrip("0") for each in (text, cell))
    if not theirs or ours == theirs:
        return True
    is_mangled = "?" in as_text(cell) and not (text or "").isascii()
    return is_mangled or (ours.isdigit() and not isinstance(cell, str | int))


def _letters(cell: Cell) -> str:
    return "".join(sign for sign in word_key(cell) if unicodedata.category(sign)[0] in "LMN")
