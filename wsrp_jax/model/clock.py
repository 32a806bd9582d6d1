"""Times of day: minutes from midnight, their "HH:MM" spelling, and changes of the clocks."""

import datetime as dt
import math
import re
from bisect import bisect_left
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

MINUTES_A_DAY = 24 * 60
LONGEST_NIGHT_MINUTES = 14 * 60  # Past this, an end before its start is more likely a slip.
# Minutes by which an extended day's times may miss a rule. Published plans have three decimals.
SLACK = 2e-3

_MINUTES_WATCHED = 3 * MINUTES_A_DAY  # for a change of the clocks: no date's work lasts longer
_CLOCK = re.compile(r"([0-9]{1,2}):([0-5][0-9])")


def parse_clock(text: str) -> int:
    """Minutes from midnight. Hours past 24 are the next day."""
    match = _CLOCK.fullmatch(text.strip())
    if match is None or (minutes := 60 * int(match[1]) + int(match[2])) > 2 * MINUTES_A_DAY:
        raise ValueError('write a time as "HH:MM", up to "48:00", or as a number of minutes')
    return minutes


def format_span(start: float, end: float) -> str:
    return f"{format_clock(start)}-{format_clock(end)}"


def format_minutes(minutes: float) -> str:
    return f"{minutes:.1g} min" if 0 < minutes < 0.1 else f"{round(minutes, 1):g} min"


def format_clock(minutes: float) -> str:
    """The nearest minute as "HH:MM"."""
    return "{:02d}:{:02d}".format(*divmod(round(minutes), 60))


def reads_as_afternoon(start: float, end: float) -> bool:
    """Whether an end that is before its start is more likely pm than the next morning."""
    noon = MINUTES_A_DAY / 2
    is_no_night = start < noon + 60 or end + MINUTES_A_DAY - start > LONGEST_NIGHT_MINUTES
    return 60 <= end < noon and end < start < end + noon and is_no_night


class Clock(NamedTuple):
    """What a clock shows, against the minutes elapsed since one date's midnight."""

    change: float = math.inf  # the real minute at which it is changed
    jump: float = 0  # minutes forward

    def real(self, shown: float, *, is_after_change: bool = False) -> float:
        """As in RFC 5545, a time that is skipped comes that much later.

        One that is shown twice is the first of the two, unless it `is_after_change`.
        """
        first_after = self.change + (self.jump if is_after_change else max(self.jump, 0))
        return shown - self.jump if shown >= first_after else shown

    def shown(self, real: float) -> float:
        return real + self.jump if real >= self.change else real

    def is_repeat(self, real: float) -> bool:
        """Whether the clock has shown this time once already."""
        return self.change <= real < self.change - self.jump

    def format(self, *real: float) -> str:
        """One time, or the two ends of a span."""
        return "-".join(format_clock(self.shown(minutes)) for minutes in real)


@lru_cache(maxsize=64)
def clock_of(time_zone: str | None, date: dt.date | None) -> Clock:
    if time_zone is None or date is None or not dt.MINYEAR < date.year < dt.MAXYEAR:
        return Clock()
    zone = ZoneInfo(time_zone)
    midnight = dt.datetime.combine(date, dt.time(), zone)

    def jump(minutes: int) -> float:
        then = (midnight.astimezone(dt.UTC) + dt.timedelta(minutes=minutes)).astimezone(zone)
        # Two times of one zone are subtracted by the clock.
        return (then - midnight) / dt.timedelta(minutes=1) - minutes

    change = bisect_left(range(_MINUTES_WATCHED), True, key=lambda minutes: jump(minutes) != 0)
    return Clock(change, jump(change)) if change < _MINUTES_WATCHED else Clock()
