"""A worker's visits as an iCalendar file, by RFC 5545.

The icalendar package is not used, because it turns the \\N of C:\\Notes into a new line.
"""

import datetime as dt
import re
import uuid
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from wsrp_jax.model.clock import format_span
from wsrp_jax.report.itinerary import Call, Itinerary

_LINE_BYTES = 75
_FIRST_REVISION = dt.datetime(2025, 1, 1, tzinfo=dt.UTC)


def format_calendar(itineraries: Sequence[Itinerary], now: dt.datetime) -> bytes:
    """Times are the clock's, in no time zone. An event keeps its id from one plan to the next."""
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//wsrp-jax//rota//EN"]
    for itinerary in itineraries:
        for call, following in zip_longest(itinerary.calls, itinerary.calls[1:]):
            if call.visit is not None and itinerary.date is not None:
                lines += _event(itinerary, call, following, itinerary.date, now)
    return b"".join(map(_folded, [*lines, "END:VCALENDAR"]))


def _event(
    itinerary: Itinerary, call: Call, following: Call | None, date: dt.date, now: dt.datetime
) -> Iterator[str]:
    midnight = dt.datetime.combine(date, dt.time())
    description = [*call.faults, *[f"With {', '.join(call.partners)}"] * bool(call.partners)]
    description += [*call.notes, *call.details]
    if following and following.visit is None:
        description.append(f"Then a break, {format_span(following.start, following.end)}")
    yield "BEGIN:VEVENT"
    identity = repr((str(date), itinerary.worker.id, call.visit))
    yield f"UID:{uuid.uuid5(uuid.NAMESPACE_OID, identity)}"
    yield f"DTSTAMP:{now:%Y%m%dT%H%M%SZ}"
    # A calendar takes the copy with the greater number.
    yield f"SEQUENCE:{max(int((now - _FIRST_REVISION).total_seconds()), 0)}"
    for name, minutes in (("DTSTART", call.start), ("DTEND", call.end)):
        yield f"{name}:{midnight + dt.timedelta(minutes=round(minutes)):%Y%m%dT%H%M%S}"
    texts = {"SUMMARY": call.title, "LOCATION": call.address, "DESCRIPTION": "\n".join(description)}
    yield from (f"{name}:{_escaped(text)}" for name, text in texts.items() if text)
    yield "CLASS:PRIVATE"
    yield "END:VEVENT"


def _escaped(text: str) -> str:
    text = re.sub(r"\r\n?|[\n\x85\u2028\u2029]", r"\\n", re.sub(r"[\\;,]", r"\\\g<0>", text))
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f]", "\ufffd", text)


def _folded(line: str) -> bytes:
    """Never inside a character."""
    parts = [b""]
    for sign in (character.encode() for character in line):
        if len(parts[-1]) + len(sign) > _LINE_BYTES:
            parts.append(b" ")
        parts[-1] += sign
    return b"\r\n".join(parts) + b"\r\n"
