"""Each rule of an extended day that a plan breaks, in words."""

from collections.abc import Iterator, Mapping, Sequence

from wsrp_jax.evaluation import assignment
from wsrp_jax.evaluation.violations import Violation, timed
from wsrp_jax.model.clock import SLACK, format_clock, format_minutes, format_span
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.precedence import links
from wsrp_jax.model.records import Visit
from wsrp_jax.model.schedule import Schedule

_MOST_NAMED = 4


def find_time_violations(day: Instance, schedules: Sequence[Schedule]) -> list[Violation]:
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
            Violation("broken_rules", 1, schedule.worker.id, None, message)
            for schedule in schedules
            for message in (_shift_fault(schedule), _span_fault(schedule), _break_fault(schedule))
            if message
        ),
        *(_missed_break(each) for each in schedules if each.owes_a_break and not each.pause),
    ]


def describe_windows(visit: Visit) -> str:
    return ", ".join(
        format_clock(opens) if opens == closes else format_span(opens, closes)
        for opens, closes in visit.start_windows
    )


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
        elif (late := assignment.minutes_late(visit)) > visit.max_late + SLACK:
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
            named = ", ".join(left_out[:_MOST_NAMED]) + ", ..." * (len(left_out) > _MOST_NAMED)
            yield left_out[0], f"group {group} is made without {named}; it takes all or none"


def _teams(day: Instance, teams: Mapping[str, list[str]]) -> Iterator[tuple[str, str]]:
    for visit in day.visits:
        team = teams[visit.id]
        if day.rules.whole_visits and 0 < len(team) < visit.workers_required:
            yield visit.id, f"{timed(visit)} is part-staffed; it takes all its workers or none"
        for name in visit.pinned_workers:
            if name not in team:
                who = day.workers[day.worker_index[name]].label
                yield visit.id, f"{who} is pinned to {timed(visit)}, but is not on it"


def _ruled_out(day: Instance, schedule: Schedule) -> Iterator[tuple[str, str]]:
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


def _span_fault(schedule: Schedule) -> str | None:
    worker = schedule.worker
    if worker.max_span is None or schedule.span <= worker.max_span + SLACK:
        return None
    hours = format_span(schedule.visits[0].start, schedule.visits[-1].end)
    over, span = map(format_minutes, (schedule.span - worker.max_span, worker.max_span))
    return f"{worker.label} works {hours}, {over} over their span of {span}"


def _shift_fault(schedule: Schedule) -> str | None:
    worker, faults = schedule.worker, []
    if worker.shift is None:
        return None
    if early := assignment.beyond_slack(worker.shift[0] - schedule.leaves):
        faults.append(f"set off {format_minutes(early)} before it starts")
    if schedule.overtime > worker.max_overtime + SLACK:
        allowed = f", with {format_minutes(worker.max_overtime)} of overtime allowed"
        late = f"finish {format_minutes(schedule.overtime)} after it ends"
        faults.append(late + allowed * (worker.max_overtime > 0))
    shift = format_span(*worker.shift)
    return (
        f"{worker.label} has the shift {shift}, and would {' and '.join(faults)}"
        if faults
        else None
    )


def _break_fault(schedule: Schedule) -> str | None:
    worker, pause = schedule.worker, schedule.pause
    if pause is None:
        return None
    if not worker.break_minutes:
        return f"{worker.label} has a break at {format_clock(pause.start)}, but no break_minutes"
    window = worker.break_window
    if window is not None and not window[0] - SLACK <= pause.start <= window[1] + SLACK:
        fault = f"must start within {format_span(*window)}"
    elif window is None and not 0 < pause.leg < len(schedule.visits):
        fault = "must come between two visits"
    elif not pause.fits:
        beside = schedule.visits[max(pause.leg - 1, 0) : pause.leg + 1]
        fault = f"overlaps {' or '.join(map(timed, beside))}, or the travel" if beside else ""
        fault = fault or "starts before the shift"
    else:
        return None
    return f"the break of {worker.label} ({format_span(pause.start, pause.end)}) {fault}"


def _missed_break(schedule: Schedule) -> Violation:
    worker = schedule.worker
    length = format_minutes(worker.break_minutes)
    message = f"{worker.label} is owed a break of {length}, and has none"
    return Violation("missed_breaks", 1, worker.id, None, message)
