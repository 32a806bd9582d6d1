"""A worker's day as they are told it, on the plan's page, their own, and their calendar.

It names no customer but their own.
"""

import datetime as dt
from dataclasses import dataclass, field

from wsrp_jax.errors import counted
from wsrp_jax.evaluation.time_violations import describe_link, describe_windows
from wsrp_jax.explain.rota import Rota, Shift, Stop
from wsrp_jax.model.clock import Clock, format_clock, format_minutes
from wsrp_jax.model.precedence import links
from wsrp_jax.model.records import Visit, Worker

_OF_A_CALL = {
    "conflicts": "Cannot be reached in time.",
    "unqualified": "Not qualified for this visit.",
    "availability": "Outside their hours or areas.",
    "broken_rules": "Breaks a working rule.",
}
_OF_THE_DAY = {"hours": "Outside their contract.", "missed_breaks": "No break is planned."}


@dataclass(frozen=True)
class Call:
    """A visit, or with no `visit` the break."""

    start: float
    end: float
    clock: Clock
    title: str
    visit: Visit | None = None
    address: str | None = None
    partners: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    details: list[str] = field(default_factory=list)  # skills, timing and travel
    faults: list[str] = field(default_factory=list)
    change: str | None = None  # since the last sheet


@dataclass(frozen=True)
class Itinerary:
    worker: Worker
    date: dt.date | None
    summary: list[str]  # sentences
    faults: list[str]
    calls: list[Call]
    cancelled: list[str] = field(default_factory=list)  # since the last sheet


def itineraries_by_worker(rota: Rota, *, with_the_idle: bool) -> dict[str, list[Itinerary]]:
    """One for each date that has visits. Those with no visit on any date come last, if at all."""
    working = {shift.worker.id for shift in rota.shifts}
    in_order = sorted(rota.instance.worker_index, key=lambda who: who not in working)
    shown = (who for who in in_order if with_the_idle or who in working)
    itineraries: dict[str, list[Itinerary]] = {who: [] for who in shown}
    for day in rota.days:
        shifts = (shift for shift in (*day.shifts, *day.idle) if shift.worker.id in itineraries)
        for itinerary in map(Itineraries(day).of, shifts):
            itineraries[itinerary.worker.id].append(itinerary)
    return itineraries


class Itineraries:
    def __init__(self, rota: Rota) -> None:
        """rota: of one date."""
        self._rota = rota
        self._links: dict[str, list[tuple[Visit, Visit]]] = {v.id: [] for v in rota.instance.visits}
        for pair in links(rota.instance.visits):
            for visit in pair:
                self._links[visit.id].append(pair)

    def of(self, shift: Shift) -> Itinerary:
        calls = [self._call(shift, stop) for stop in shift.stops]
        if pause := shift.schedule.pause:
            calls.insert(pause.leg, Call(pause.start, pause.end, shift.worker.clock, "(break)"))
        flags = shift.stops[0].flags if shift.stops else ()
        faults = [words for term, words in _OF_THE_DAY.items() if term in flags]
        return Itinerary(shift.worker, shift.date, self._summary(shift), faults, calls)

    def timing(self, stop: Stop, reader: Shift | None = None) -> list[str]:
        """Its window, lateness and links. A reader is not told whose another worker's visit is."""
        visit, words = stop.visit, []
        if visit.can_move and visit.preferred_start is not None:
            words.append(f"promised for {visit.clock.format(visit.preferred_start)}")
        if visit.can_move:
            late = f", {format_minutes(stop.minutes_late)} late" if stop.minutes_late else ""
            words.append(f"due at {describe_windows(visit)}{late}")
        for earlier, later in self._links[visit.id]:
            other = earlier if later is visit else later
            is_known = reader is None or other.whose in (each.visit.whose for each in reader.stops)
            name = other.label if is_known else "another visit"
            if later is visit:
                words.append(f"starts {describe_link(later, name)}")
            else:
                words.append(f"{name} starts {describe_link(later, 'this')}")
        return words

    def is_linked(self, visit: Visit) -> bool:
        return bool(self._links[visit.id])

    def _call(self, shift: Shift, stop: Stop) -> Call:
        rota, visit = self._rota, stop.visit
        team, place = rota.plan.team(visit.id), rota.place(visit.location)
        faults = [words for term, words in _OF_A_CALL.items() if term in stop.flags]
        if len(team) < visit.workers_required:
            faults.insert(0, f"Takes {visit.workers_required} workers, and has {len(team)}.")
        is_said = place.label.removeprefix("at ") in visit.label
        far = f"{stop.distance:.1f} {rota.instance.geography.unit}"
        return Call(
            start=visit.start,
            end=visit.end,
            title=visit.label,
            clock=visit.clock,
            visit=visit,
            address=rota.address(visit) or (None if is_said else place.label),
            partners=[rota.worker_labels[who] for who in team if who != shift.worker.id],
            notes=rota.notes(visit),
            details=[
                *([f"needs {', '.join(visit.skills)}"] if visit.skills else []),
                *self.timing(stop, shift),
                *([f"{stop.minutes:.0f} min to get there ({far})"] if stop.minutes > 0 else []),
            ],
            faults=faults,
        )

    def _summary(self, shift: Shift) -> list[str]:
        worker, schedule, rota = shift.worker, shift.schedule, self._rota
        if not shift.stops:
            why = rota.instance.away.kind_on(worker.id, shift.date) or "Day off"
            return [f"{why.rstrip('.')}." if worker.off else "No visits."]
        count = counted(len(shift.stops), "visit")
        far = f"{shift.distance:.1f} {rota.instance.geography.unit}"
        sentences = [f"{count}: {shift.visit_minutes} min, and {far} of travel."]
        if worker.start_location and schedule.leaves >= 0:
            start = rota.base(worker, worker.start_location)
            sentences.append(f"Leave {start} by {worker.clock.format(int(schedule.leaves))}.")
        if worker.end_location not in (None, worker.start_location):
            sentences.append(f"End at {rota.place(worker.end_location or '').label}.")
        if worker.shift:
            overtime = schedule.overtime
            over = f", with {format_minutes(overtime)} of overtime" if overtime else ""
            sentences.append(f"The shift is {worker.clock.format(*worker.shift)}{over}.")
        if (clock := worker.clock).jump and schedule.leaves <= clock.change <= schedule.returns:
            way = "forward" if clock.jump > 0 else "back"
            sentences.append(f"The clocks go {way} at {format_clock(clock.change)}.")
        return sentences
