"""iCalendar files, by RFC 5545: writing them, and reading back our own.

The icalendar package is not used, because it turns the \\N of C:\\Notes into a new line.
"""

import datetime as dt
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from zoneinfo import ZoneInfo

from wsrp_jax.model.clock import clock_of

Event = dict[str, str]  # each property's text, by its name with any parameters

_LINE_BYTES = 75
_PRODUCT = "PRODID:-//wsrp-jax//rota//EN"
_TEXTS = ("SUMMARY", "LOCATION", "DESCRIPTION", "X-WSRP-CHANGE")
_LOCAL = "%Y%m%dT%H%M%S"


@dataclass(frozen=True)
class Calendar:
    owner: str | None = None  # stands for its worker's id. The first releases wrote none
    dates: Sequence[str] = ()  # of which it has all of their visits
    events: Sequence[Event] = field(default_factory=list)
    rota: str | None = None  # the same in all that were written together


def format_calendar(calendar: Calendar) -> bytes:
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", _PRODUCT, f"X-WSRP-OWNER:{calendar.owner}"]
    lines.append(f"X-WSRP-DATES:{' '.join(calendar.dates)}")
    lines.append(f"X-WSRP-ROTA:{calendar.rota}")
    # An event that is cancelled keeps the zone in which it was sent.
    zones = {name.partition(";TZID=")[2] for event in calendar.events for name in event} - {""}
    for zone in sorted(zones):
        lines += _time_zone(zone, [*map(dt.date.fromisoformat, calendar.dates)])
    for event in calendar.events:
        properties = (
            f"{name}:{_escaped(v) if name in _TEXTS else v}" for name, v in event.items() if v
        )
        lines += ["BEGIN:VEVENT", *properties, "END:VEVENT"]
    return b"".join(map(_folded, [*lines, "END:VCALENDAR"]))


def read_calendar(path: Path) -> Calendar:
    """An empty one, if the file is not there or is not ours."""
    try:
        lines = (
            re.sub(rb"\r?\n[ \t]", b"", path.read_bytes()).decode().replace("\r", "").split("\n")
        )
    except (OSError, UnicodeDecodeError):
        return Calendar()
    top: Event = {}
    events, filling = [], top
    for name, _, value in (line.partition(":") for line in lines if _PRODUCT in lines[:3]):
        if name in ("BEGIN", "END"):
            filling = {} if (name, value) == ("BEGIN", "VEVENT") else top
            if filling is not top:
                events.append(filling)
        else:
            filling[name] = _unescaped(value) if name in _TEXTS else value
    whole = [event for event in events if "UID" in event and start_of(event)]
    dates = top.get("X-WSRP-DATES", "").split() or [*map(date_of, whole)]
    return Calendar(top.get("X-WSRP-OWNER"), dates, whole, top.get("X-WSRP-ROTA"))


def time_properties(
    date: dt.date, start: float, end: float, time_zone: str | None, *, is_zoned: bool
) -> Event:
    """In real minutes from the date's midnight. Unless it `is_zoned`, any zone shows them alike."""
    clock, midnight = clock_of(time_zone, date), dt.datetime.combine(date, dt.time())
    # A local time would be taken for the first of the two. One end in UTC, and the other floating,
    # would give the event another length in each zone.
    needs_utc, event = clock.is_repeat(start) or clock.is_repeat(end), {}
    for name, real in (("DTSTART", start), ("DTEND", end)):
        local = midnight + dt.timedelta(minutes=round(clock.shown(real)))
        if time_zone and (clock.is_repeat(real) if is_zoned else needs_utc):
            local = local.replace(fold=int(clock.is_repeat(real)), tzinfo=ZoneInfo(time_zone))
            event[name] = f"{local.astimezone(dt.UTC):{_LOCAL}}Z"
        else:
            event[f"{name};TZID={time_zone}" if is_zoned else name] = f"{local:{_LOCAL}}"
    return event


def start_of(event: Event, name: str = "DTSTART") -> str:
    return next((value for key, value in event.items() if key.partition(";")[0] == name), "")


def date_of(event: Event) -> str:
    """That of the plan, which for a night is the evening's."""
    start = start_of(event)
    return event.get("X-WSRP-DATE", f"{start[:4]}-{start[4:6]}-{start[6:8]}")


def _time_zone(name: str, dates: Sequence[dt.date]) -> Iterator[str]:
    """Its offsets on these dates."""
    zone = ZoneInfo(name)
    before = dt.datetime.combine(dates[0] - dt.timedelta(1), dt.time(), zone)
    observances = {(before.replace(tzinfo=None), f"{before:%z}"): before}
    for date in (before.date(), *dates):
        if (clock := clock_of(name, date)).jump:
            midnight = dt.datetime.combine(date, dt.time(), zone)
            since = dt.timedelta(minutes=clock.change)
            after = (midnight.astimezone(dt.UTC) + since).astimezone(zone)
            observances[(midnight + since).replace(tzinfo=None), f"{midnight:%z}"] = after
    yield from ("BEGIN:VTIMEZONE", f"TZID:{name}")
    for (onset, offset), after in observances.items():
        kind = "DAYLIGHT" if after.dst() else "STANDARD"
        yield from (f"BEGIN:{kind}", f"DTSTART:{onset:{_LOCAL}}", f"TZOFFSETFROM:{offset}")
        yield from (f"TZOFFSETTO:{after:%z}", f"END:{kind}")
    yield "END:VTIMEZONE"


def _escaped(text: str) -> str:
    text = re.sub(r"\r\n?|[\n\x85\u2028\u2029]", r"\\n", re.sub(r"[\\;,]", r"\\\g<0>", text))
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f]", "\ufffd", text)


def _unescaped(text: str) -> str:
    return re.sub(r"\\(.)", lambda found: "\n" if found[1] == "n" else found[1], text)


def _folded(line: str) -> bytes:
    """Never inside a character."""
    parts = [b""]
    for sign in (character.encode() for character in line):
        if len(parts[-1]) + len(sign) > _LINE_BYTES:
            parts.append(b" ")
        parts[-1] += sign
    return b"\r\n".join(parts) + b"\r\n"
