"""Each rule of an extended day that a plan breaks, in words."""

from collections.abc import Iterator, Mapping, Sequence

from wsrp_jax.evaluation import assignment
from wsrp_jax.evaluation.route_rules import ROUTE_RULES
from wsrp_jax.evaluation.violations import Violation, timed
from wsrp_jax.model.clock import SLACK, format_minutes
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.precedence import links
from wsrp_jax.model.records import Visit
from wsrp_jax.model.schedule import Schedule

_MOST_NAMED = 4


def find_time_violations(day: Horizon, schedules: Sequence[Schedule]) -> list[Violation]:
    """day: with its visits at their planned starts."""
    made = {visit.id: visit for schedule in schedules for visit in schedule.visits}
    teams: dict[str, list[str]] = {visit.id: [] for visit in day.visits}
    for schedule in schedules:
        for visit in schedule.visits:
            teams[visit.id].append(schedule.worker.id)
    groups = broken_groups(day.visits, made)
    by_visit = [*_starts(made), *_links(made), *groups, *_teams(day, teams)]
    return [
        *(Violation("broken_rules", 1, None, visit, message) for visit, message in by_visit),
        *(
            Violation("broken_rules", 1, schedule.worker.id, visit, message)
            for schedule in schedules
            for visit, message in _ruled_out(day, schedule)
        ),
        *(
            Violation("broken_rules", 1, schedule.worker.id, None, breach.message)
            for schedule in schedules
            for rule in ROUTE_RULES
            if (breach := rule(schedule))
        ),
        *(_missed_break(each) for each in schedules if each.owes_a_break and not each.pause),
    ]


def describe_windows(visit: Visit) -> str:
    return ", ".join(visit.clock.format(*dict.fromkeys(window)) for window in visit.start_windows)


def describe_link(visit: Visit, earlier: str) -> str:
    """When a visit that has `after` must start. `earlier` is what to call the other."""
    least, most = visit.min_gap, visit.max_gap
    if most == 0:
        return f"together with {earlier}"
    if most is None:
        gap = f"at least {least:g} min after" if least else "no earlier than"
    else:
        gap = f"{least:g} min after" if least == most else f"{least:g} to {most:g} min after"
    return f"{gap} {earlier}"


def _starts(made: Mapping[str, Visit]) -> Iterator[tuple[str, str]]:
    for name, visit in made.items():
        if early := assignment.minutes_early(visit):
            fault = f"{format_minutes(early)} early"
        elif (late := visit.minutes_late) > visit.max_late + SLACK:
            allowed = f", and {format_minutes(visit.max_late)} is allowed" if visit.max_late else ""
            fault = f"{format_minutes(late)} late{allowed}"
        else:
            continue
        yield name, f"{timed(visit)} starts {fault}; it should start at {describe_windows(visit)}"


def _links(made: Mapping[str, Visit]) -> Iterator[tuple[str, str]]:
    for earlier, later in links([*made.values()]):
        if message := broken_link(earlier, later, later.start - earlier.start):
            yield later.id, message


def broken_link(earlier: Visit, later: Visit, gap: float) -> str | None:
    """gap: between their starts."""
    most = gap if later.max_gap is None else later.max_gap
    if later.min_gap - SLACK <= gap <= most + SLACK:
        return None
    apart = f"{format_minutes(abs(gap))} {'before' if gap < 0 else 'after'}"
    due = describe_link(later, earlier.label)
    return f"{timed(later)} starts {apart} {timed(earlier)}, but must start {due}"


def broken_groups(visits: Sequence[Visit], made: Mapping[str, Visit]) -> Iterator[tuple[str, str]]:
    members: dict[str, list[str]] = {}
    for visit in visits:
        if visit.group is not None:
            members.setdefault(visit.group, []).append(visit.id)
    for group, names in members.items():
        left_out = [name for name in names if name not in made]
        if 0 < len(left_out) < len(names):
            named = ", ".join(left_out[:_MOST_NAMED]) + (
                ", ..." if len(left_out) > _MOST_NAMED else ""
            )
            yield left_out[0], f"group {group} is made without {named}; it takes all or none"


def _teams(day: Horizon, teams: Mapping[str, list[str]]) -> Iterator[tuple[str, str]]:
    for visit in day.visits:
        team = teams[visit.id]
        if day.rules.whole_visits and 0 < len(team) < visit.workers_required:
            yield visit.id, f"{timed(visit)} is part-staffed; it takes all its workers or none"
        for name in visit.pinned_workers:
            if name not in team:
                who = day.workers[day.worker_index[name]].label
                yield visit.id, f"{who} is pinned to {timed(visit)}, but is not on it"


def _ruled_out(day: Horizon, schedule: Schedule) -> Iterator[tuple[str, str]]:
    """The visits that this worker may not make."""
    worker = schedule.worker
    for visit in schedule.visits:
        is_on = f"{worker.label} is on {timed(visit)}"
        if worker.off:
            yield visit.id, f"{is_on}, but is off today"
        elif day.rules.firm_availability and assignment.is_outside_availability(worker, visit):
            yield visit.id, f"{is_on}, but is off shift, and availability is firm"
        if assignment.is_cut_off(day.geography, worker, visit):
            yield visit.id, f"{is_on}, but has no route between it and their base"


def _missed_break(schedule: Schedule) -> Violation:
    worker = schedule.worker
    length = format_minutes(worker.break_minutes)
    message = f"{worker.label} is owed a break of {length}, and has none"
    return Violation("missed_breaks", 1, worker.id, None, message)
