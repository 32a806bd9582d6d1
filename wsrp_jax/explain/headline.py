"""What a coordinator must know of a plan before handing it out, in a few sentences."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal

from wsrp_jax.errors import listed
from wsrp_jax.evaluation import assignment
from wsrp_jax.evaluation.route_rules import describe_leg
from wsrp_jax.evaluation.routes import guaranteed_minutes
from wsrp_jax.evaluation.scoring import score
from wsrp_jax.evaluation.violations import timed
from wsrp_jax.explain.obstacles import minutes_off_shift, staff_by_date, with_worker, without_worker
from wsrp_jax.explain.rota import Rota, Shift
from wsrp_jax.explain.unassigned import new_faults
from wsrp_jax.model.clock import SLACK
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.dates import dated, format_date, weekday_of
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.records import Visit, Worker
from wsrp_jax.model.schedule import Route

_FAR_FROM_THE_BOUND = 0.05

_SLOTS_TO_CHECK = 3000  # over all trials, each of which scores the whole plan
_NEAR = 30  # minutes between two visits, within which travel may keep them from one worker

# In minutes. Nobody would mention less.
_NOTABLE_JOURNEY, _NOTABLE_TIME_BETWEEN = 15, 60

_ASSUMED = {
    "firm_availability": "firm hours",
    "whole_visits": "whole teams",
    "soft_minimum": "short hours paid",
    "min_rest": "{hours} of rest",
    "max_days": "at most {count} days",
    "max_span": "days of up to {hours}",
    "max_stretch": "a break within {hours}",
    "max_leg": "journeys of up to {hours}",
    "min_day_minutes": "at least {hours} paid for a day",
}


@dataclass(frozen=True)
class Headline:
    is_feasible: bool
    faults: tuple[str, ...]  # counts, such as "2 off-shift calls"
    notes: tuple[str, ...]  # sentences
    is_all_read: bool

    @property
    def tone(self) -> Literal["good", "soft", "bad"]:
        if not self.is_feasible:
            return "bad"
        return "good" if self.is_all_read and not self.faults else "soft"

    @property
    def verdict(self) -> str:
        word = "Feasible" if self.is_feasible else "Infeasible"
        joint = ", but with " if self.is_feasible else ", with "
        return word + (joint + ", ".join(self.faults) if self.faults else "") + "."

    def __str__(self) -> str:
        return " ".join((self.verdict, *self.notes))


def make_headline(rota: Rota, run: Mapping[str, Any] | None = None) -> Headline:
    """run: that of the result, if the plan is one."""
    instance, run = rota.instance, run or {}
    pairs = [(shift.worker, stop.visit) for shift in rota.shifts for stop in shift.stops]
    vacant = {stop.visit.id for stop in rota.empty_slots}
    part_staffed = sum(bool(rota.plan.team(visit)) for visit in vacant)
    off_shift = {v.id for w, v in pairs if w.off or assignment.is_outside_availability(w, v)}
    by_term = Counter(violation.term for violation in rota.score.violations)
    counts = {
        "uncovered visit{s}": len(vacant) - part_staffed,
        "part-staffed visit{s}": part_staffed,
        "off-shift call{s}": len(off_shift),
        "call{s} out of a worker's area": len(
            {p[1].id for p in pairs if assignment.is_outside_areas(*p)}
        ),
        "double booking{s}": by_term["conflicts"],
        "unqualified worker{s} on a visit": by_term["unqualified"],
        "worker{s} outside their contract": by_term["hours"],
        "missed break{s}": by_term["missed_breaks"],
        "broken rule{s}": by_term["broken_rules"],
        "late visit{s}": len({s.visit.id for t in rota.shifts for s in t.stops if s.minutes_late}),
        "visit{s} left out": len(rota.skipped),
    }
    notes = [*what_was_not_read(instance), *_carried_over(rota, run), *_absences(rota, run)]
    notes += _time_ran_out(run)
    if dropped := dropped_for_a_contract(rota, run.get("settings", {}).get("keep_before") or 0):
        notes.append(
            f"{timed(dropped[0])} is left so that {dropped[1].label} reaches their minimum hours. "
            "Set the rule soft_minimum to pay for short hours instead."
        )
    if part_staffed and not instance.rules.whole_visits:
        notes.append("Set the rule whole_visits to send all of a visit's workers or none.")
    if off_shift and not instance.rules.firm_availability:
        notes.append("Set the rule firm_availability to forbid off-shift calls.")
    notes += [*_paid_and_not_worked(rota), *hardships(rota), *what_was_assumed(instance)]
    faults = (_counted(count, what) for what, count in counts.items() if count)
    is_all_read = not instance.provenance.unread and run.get("carried_over", {}).get("matched") != 0
    return Headline(rota.score.feasible, tuple(faults), tuple(notes), is_all_read)


def what_was_not_read(instance: Instance) -> list[str]:
    """A sentence, or none."""
    unread = instance.provenance.unread
    return [f"NOT READ, and so not heeded: {listed(unread, most=20)}."] if unread else []


def what_was_assumed(instance: Instance) -> list[str]:
    """A sentence, or none."""
    said = [
        _ASSUMED[name].format(count=value, hours=f"{round(value / 60, 2):g} h")
        for name, value in instance.provenance.assumed.items()
        if name in _ASSUMED and (instance.is_week or name not in ("min_rest", "max_days"))
    ]
    return [f"Assumed, where the file does not say: {', '.join(said)}."] if said else []


def _paid_and_not_worked(rota: Rota) -> Iterator[str]:
    routes_of: dict[str, list[Route]] = {worker.id: [] for worker in rota.instance.workers}
    for route in filter(None, (shift.route for shift in rota.shifts)):
        routes_of[route.worker.id].append(route)
    each = (guaranteed_minutes(rota.instance, w, routes_of[w.id]) for w in rota.instance.contracts)
    if minutes := round(sum(each)):
        hours, pay = round(minutes / 60, 1), rota.money.guaranteed_pay
        yield f"Paid and not worked: {hours:g} h" + (f", which costs {pay:,.2f}." if pay else ".")


def _counted(count: int, what: str) -> str:
    return f"{count} {what.format(s='' if count == 1 else 's')}"


def _carried_over(rota: Rota, run: Mapping[str, Any]) -> Iterator[str]:
    if (counts := run.get("carried_over")) is None:
        return
    if not counts["matched"]:
        yield "No row of the earlier plan matches a visit, so this one is made afresh."
    else:
        matched = f"{counts['matched']} of {len(rota.instance.visits)} visits"
        kept = f"{counts['same_workers']} keep their workers"
        yield f"By weekday, {matched} match the earlier plan, and {kept}."


def _absences(rota: Rota, run: Mapping[str, Any]) -> Iterator[str]:
    without = {*run.get("settings", {}).get("without", ())} or {*rota.plan.absent}
    away = []
    for worker in rota.instance.contracts:
        days = [
            weekday_of(on).title()
            for on in rota.instance.dates
            if dated(worker.id, on) in without
            or (rota.by_date and rota.instance.away.kind_on(worker.id, on))
        ]
        if days or worker.off or worker.id in without:
            away.append(worker.label + (f" ({', '.join(days)})" if days else ""))
    if away:
        yield f"{_counted(len(away), 'worker{s}')} absent: {listed(away)}."


def _time_ran_out(run: Mapping[str, Any]) -> Iterator[str]:
    ending = {"time_limit": "Time ran out", "request": "The search was stopped"}
    if not (words := ending.get(run.get("stopped_by", ""))):
        return
    if run.get("gap", 0) >= _FAR_FROM_THE_BOUND:
        yield f"{words} {run['gap']:.0%} from the bound, so there may be a much better plan."
    elif run.get("rounds") == 0 and "gap" not in run:
        yield f"{words} before the first round, so this is only a first plan."


def dropped_for_a_contract(rota: Rota, now: float) -> tuple[Visit, Worker] | None:
    """One that the worker could make, covering more in all, if only they could fall short."""
    instance, before = rota.instance, rota.score
    commitments = Commitments(rota.plan, rota.plan.absent, now)
    trials = islice(_trades(rota, now), _SLOTS_TO_CHECK // len(instance.slots))
    for visit, worker, given_up in trials:
        freed = rota.plan
        for other in given_up:
            freed = without_worker(freed, other.id, worker.id)
        if (plan := _given(rota, commitments, freed, visit, [worker])) is None:
            continue
        for other in given_up:
            plan = _given(rota, commitments, plan, other, [*instance.workers]) or plan
        after = score(instance, plan)
        faults = {each.term for each in new_faults(before.violations, after.violations)}
        covers_more = after.terms["unassigned"] < before.terms["unassigned"]
        if covers_more and faults - {"unassigned"} == {"hours"}:
            return visit, worker
    return None


def _trades(rota: Rota, now: float) -> Iterator[tuple[Visit, Worker, list[Visit]]]:
    """Each visit and worker, with what is in the way, where giving that up leaves them short."""
    instance = rota.instance
    if instance.rules.soft_minimum or not rota.empty_slots:
        return
    visits, vacant = {v.id: v for v in instance.visits}, {it.visit.id for it in rota.empty_slots}
    for worker in (worker for worker in instance.contracts if worker.least_minutes):
        shifts = [shift for shift in rota.shifts if shift.worker.id == worker.id]
        spare = sum(shift.minutes for shift in shifts) - worker.least_minutes
        made = [visits[stop.visit.id] for shift in shifts for stop in shift.stops]
        made = [v for v in made if instance.midnight_of(v.date) + v.start >= now]
        if spare >= sum(visit.duration for visit in made):
            continue
        for visit in (visits[name] for name in sorted(vacant)):
            near = [other for other in made if _is_in_the_way(other, visit)]
            is_short = sum(other.duration for other in near) - visit.duration > max(spare, 0)
            if is_short and assignment.is_qualified(worker, visit):
                yield visit, worker, near


def _is_in_the_way(other: Visit, visit: Visit) -> bool:
    opens, ends = visit.start_windows[0][0], visit.last_start + visit.duration
    return other.date == visit.date and opens - _NEAR < other.end and other.start < ends + _NEAR


def _given(
    rota: Rota, commitments: Commitments, plan: Plan, visit: Visit, workers: list[Worker]
) -> Plan | None:
    """To the first of these who is free for it."""
    staff = next(staff_by_date(rota.instance, plan, commitments, [visit]))
    slot = staff.slot_of(visit.id)
    qualified = (worker.id for worker in workers if assignment.is_qualified(worker, visit))
    for index in rota.instance.indices_of(qualified):
        worker = staff.day.workers[index]
        for placement in () if staff.obstacle(slot, index) else staff.placements(slot, index)[:1]:
            if not minutes_off_shift(worker, visit, placement.start):
                return with_worker(plan, visit, worker.id, placement)
    return None


def hardships(rota: Rota) -> Iterator[str]:
    """On an extended day. The paper's have no such thing as a working day."""
    if not (rota.instance.extensions and rota.shifts):
        return

    def who(shift: Shift) -> str:
        return shift.worker.label + (
            f" on {format_date(shift.date)}" if rota.by_date and shift.date else ""
        )

    furthest = max(rota.shifts, key=lambda shift: max(shift.schedule.leg_minutes))
    if (minutes := max(legs := furthest.schedule.leg_minutes)) >= _NOTABLE_JOURNEY:
        leg = describe_leg(furthest.schedule, legs.index(minutes))
        yield f"The longest journey is {minutes:.0f} min, for {who(furthest)} {leg}."
    worst = max(rota.shifts, key=_minutes_not_at_visits)
    if _minutes_not_at_visits(worst) >= _NOTABLE_TIME_BETWEEN:
        out = worst.worker.clock.format(max(worst.schedule.leaves, 0), worst.schedule.returns)
        visits = f"{worst.visit_minutes} min of visits"
        yield f"The worst day is for {who(worst)}: out {out}, for {visits}."
    if unbroken := [shift for shift in rota.shifts if _minutes_past_a_break(shift) > SLACK]:
        longest = max(unbroken, key=_minutes_past_a_break)
        stretch = longest.worker.clock.format(*longest.schedule.longest_stretch)
        yield f"There is no break in {stretch} for {who(longest)}; set max_stretch to forbid that."


def _minutes_not_at_visits(shift: Shift) -> float:
    return shift.schedule.returns - shift.schedule.leaves - shift.visit_minutes


def _minutes_past_a_break(shift: Shift) -> float:
    """For one whose break is planned, and yet comes later than `break_after` would suggest."""
    worker, (start, end) = shift.worker, shift.schedule.longest_stretch
    applies = shift.schedule.pause and worker.break_after and worker.max_stretch is None
    return end - start - worker.break_after if applies else 0
