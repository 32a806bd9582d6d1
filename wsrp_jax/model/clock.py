"""Times of day: minutes from midnight, and their "HH:MM" spelling."""

import re

MINUTES_A_DAY = 24 * 60
LONGEST_NIGHT_MINUTES = 14 * 60  # Past this, an end before its start is more likely a slip.
# Minutes by which an extended day's times may miss a rule. Published plans have three decimals.
SLACK = 2e-3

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
