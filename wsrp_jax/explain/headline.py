"""What a coordinator must know of a plan before handing it out, in a few sentences."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from wsrp_jax.errors import listed
from wsrp_jax.evaluation import assignment
from wsrp_jax.evaluation.violations import timed
from wsrp_jax.explain.contracts import dropped_for_a_contract
from wsrp_jax.explain.rota import Rota
from wsrp_jax.explain.working_days import hardships
from wsrp_jax.model.dates import dated, weekday_of
from wsrp_jax.model.instance import Instance

_FAR_FROM_THE_BOUND = 0.05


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
    notes += hardships(rota)
    faults = (_counted(count, what) for what, count in counts.items() if count)
    is_all_read = not instance.provenance.unread and run.get("carried_over", {}).get("matched") != 0
    return Headline(rota.score.feasible, tuple(faults), tuple(notes), is_all_read)


def what_was_not_read(instance: Instance) -> list[str]:
    """A sentence, or none."""
    unread = instance.provenance.unread
    return [f"NOT READ, and so not heeded: {listed(unread, most=20)}."] * bool(unread)


def _counted(count: int, what: str) -> str:
    return f"{count} {what.format(s='s' * (count != 1))}"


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
            away.append(worker.label + f" ({', '.join(days)})" * bool(days))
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
