"""A worker's visits as calendar events, and how they differ from those that were last sent."""

import datetime as dt
import re
import uuid
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from wsrp_jax.model.dates import undated
from wsrp_jax.model.instance import Instance
from wsrp_jax.report.calendars import Calendar, Event, date_of, start_of, time_properties
from wsrp_jax.report.itinerary import Call, Itinerary

_FIRST_REVISION = dt.datetime(2025, 1, 1, tzinfo=dt.UTC)
_MADE_UP_ID = re.compile(r".* [0-9]{2}:[0-9]{2}\+*")  # for an export with none: "Mrs Elm 09:00"
_CHANGE, _WITH, _VISIT = "X-WSRP-CHANGE", "X-WSRP-WITH", "X-WSRP-VISIT"


class Events:
    def __init__(self, instance: Instance, *, with_notes: bool) -> None:
        self._instance, self._with_notes = instance, with_notes
        self._now = dt.datetime.now(dt.UTC)
        self._identities = _identities(instance)

    def of(self, itineraries: Sequence[Itinerary]) -> list[Event]:
        """One for each visit, in order."""
        return [
            self._event(itinerary, call, following)
            for itinerary in itineraries
            for call, following in zip_longest(itinerary.calls, itinerary.calls[1:])
            if call.visit is not None
        ]

    def has_any_of(self, sent: Calendar, date: dt.date) -> bool:
        """Whether it still shows one of this rota's visits. date: theirs, if the rota is a day."""
        visits = self._instance.visits
        ours = {_uid(str(visit.date or date), *self._identities[visit.id]) for visit in visits}
        return not ours.isdisjoint(event.get(_VISIT) for event in sent.events)

    def revised(
        self, itineraries: Sequence[Itinerary], sent: Calendar
    ) -> tuple[list[Itinerary], list[Event]]:
        """With what has changed marked on both, and an event that cancels each that has gone."""
        dates = [str(itinerary.date) for itinerary in itineraries]
        earlier = {event["UID"]: event for event in sent.events if date_of(event) in dates}
        events = self.of(itineraries)
        uids = {event["UID"] for event in events}
        gone = [event for uid, event in earlier.items() if uid not in uids]
        changes = [
            _change(e, earlier.get(e["UID"])) if date_of(e) in sent.dates else "" for e in events
        ]
        is_the_same = not (any(changes) or any(map(_is_a_live_visit, gone)))
        for event, change in zip(events, changes, strict=True):
            # Writing the same plan twice must not hide what it changed.
            event[_CHANGE] = (
                earlier.get(event["UID"], {}).get(_CHANGE, "") if is_the_same else change
            )
        cancelled = [_cancelled(event, keeps_its_mark=is_the_same) for event in gone]
        if not events:
            free = self._no_visits(itineraries)
            cancelled = [event for event in cancelled if event["UID"] != free["UID"]]
            events = [free] if not cancelled else []
        marks = iter(event.get(_CHANGE) for event in events)
        marked = [
            replace(
                each,
                calls=[replace(c, change=next(marks)) if c.visit else c for c in each.calls],
                cancelled=[
                    e[_CHANGE] for e in cancelled if e[_CHANGE] and date_of(e) == str(each.date)
                ],
            )
            for each in itineraries
        ]
        return marked, [self._stamped(event, earlier) for event in (*events, *cancelled)]

    def _event(self, itinerary: Itinerary, call: Call, following: Call | None) -> Event:
        instance, date, visit = self._instance, itinerary.date, call.visit
        assert date is not None
        assert visit is not None
        partners = ", ".join(call.partners)
        description = [*call.faults, *([f"With {partners}"] if partners else [])]
        description += [*call.notes * self._with_notes, *call.details]
        if following and following.visit is None:
            description.append(f"Then a break, {call.clock.format(following.start, following.end)}")
        event = {
            "UID": _uid(
                str(date), itinerary.worker.id, itinerary.worker.label, *self._identities[visit.id]
            )
        }
        zone = instance.time_zone if instance.first_date else None
        is_zoned = zone is not None and not instance.provenance.is_time_zone_inferred
        event |= time_properties(date, call.start, call.end, zone, is_zoned=is_zoned)
        place = instance.locations[instance.location_index[visit.location]]
        point = (
            []
            if place.lat is None
            else [f"{x:.6f}".rstrip("0").rstrip(".") for x in (place.lat, place.lon)]
        )
        return event | {
            "SUMMARY": call.title,
            "LOCATION": visit.address_at(place)
            or ", ".join(point)
            or place.label.removeprefix("at "),
            "GEO": ";".join(point),
            "DESCRIPTION": "\n".join(description),
            "X-WSRP-DATE": str(date),
            _VISIT: _uid(str(date), *self._identities[visit.id]),
            _WITH: _uid(partners)[:8],
        }

    def _no_visits(self, itineraries: Sequence[Itinerary]) -> Event:
        """A calendar must have some event."""
        first, last = itineraries[0].date, itineraries[-1].date
        assert first is not None
        assert last is not None
        return {
            "UID": _uid(
                str(first),
                itineraries[0].worker.id,
                itineraries[0].worker.label,
                _rota_name(self._instance),
            ),
            "DTSTART;VALUE=DATE": f"{first:%Y%m%d}",
            "DTEND;VALUE=DATE": f"{last + dt.timedelta(1):%Y%m%d}",
            "SUMMARY": "No visits",
            "TRANSP": "TRANSPARENT",
        }

    def _stamped(self, event: Event, earlier: dict[str, Event]) -> Event:
        """A calendar takes the copy with the greater number, whichever folder it came from."""
        last = earlier.get(event["UID"], {}).get("SEQUENCE", "")
        seconds = int((self._now - _FIRST_REVISION).total_seconds())
        sequence = max(seconds, int(last) + 1 if last.isdecimal() else 0)
        stamps = {"DTSTAMP": f"{self._now:%Y%m%dT%H%M%SZ}", "SEQUENCE": str(sequence)}
        return event | stamps | {"CLASS": "PRIVATE"}


def _rota_name(instance: Instance) -> str | None:
    """A file's name is none, since tomorrow's export of the same rota may have another."""
    return None if instance.provenance.is_named_by_its_file else instance.name


def _identities(instance: Instance) -> dict[str, tuple[object, ...]]:
    """What tells each visit from those of its date and of other rotas, and outlasts a move."""
    rota = _rota_name(instance)
    identities, seen = dict[str, tuple[object, ...]](), Counter[object]()
    for visit in sorted(instance.visits, key=lambda visit: visit.start):
        place = instance.locations[instance.location_index[visit.location]]
        name = None if _MADE_UP_ID.fullmatch(undated(visit.id)) else undated(visit.id)
        kind = (
            rota,
            name or visit.name,
            visit.customer_name or place.name,
            place.lat,
            place.lon,
            place.x,
            place.y,
        )
        seen[visit.date, kind] += 1
        identities[visit.id] = (*kind, seen[visit.date, kind])
    return identities


def _uid(*identity: object) -> str:
    return str(uuid.uuid5(uuid.NAMESPACE_OID, repr(identity)))


def _span(event: Event) -> str:
    times = (start_of(event, name) for name in ("DTSTART", "DTEND"))
    return "-".join(f"{time[9:11]}:{time[11:13]}" + " UTC" * time.endswith("Z") for time in times)


def _is_a_live_visit(event: Event) -> bool:
    return "STATUS" not in event and "TRANSP" not in event


def _change(event: Event, earlier: Event | None) -> str:
    if earlier is None or not _is_a_live_visit(earlier):
        return "New"
    changes = [f"Moved from {_span(earlier)}"] if _span(earlier) != _span(event) else []
    if _WITH in earlier:
        if earlier.get("LOCATION", "").split() != event["LOCATION"].split():
            changes.append("New address")
        if earlier[_WITH] != event[_WITH]:
            changes.append("New team")
    return ". ".join(changes)


def _cancelled(event: Event, *, keeps_its_mark: bool) -> Event:
    if "STATUS" in event:
        return event | {_CHANGE: event.get(_CHANGE, "") * keeps_its_mark}
    summary = event.get("SUMMARY", "")
    kept = {
        name: value
        for name, value in event.items()
        if name.startswith(("UID", "DT", "X-WSRP-DATE", "TRANSP"))
    }
    mark = f"{_span(event)} {summary}" if _is_a_live_visit(event) else ""
    return kept | {"SUMMARY": f"Cancelled: {summary}", "STATUS": "CANCELLED", _CHANGE: mark}
