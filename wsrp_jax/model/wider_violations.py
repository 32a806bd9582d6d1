"""Each rule of a wider day that a plan breaks, in words: starts, links, groups, shifts, breaks."""

from collections.abc import Iterator, Mapping, Sequence

from wsrp_jax.model import rules
from wsrp_jax.model.clock import SLACK, format_clock, format_minutes, format_span
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.links import links
from wsrp_jax.model.records import Visit
from wsrp_jax.model.violations import Violation, timed
from wsrp_jax.model.workdays import Workday

_MOST_NAMED = 4


def find_wider_violations(day: Instance, workdays: Sequence[Workday]) -> list[Violation]:
    """day: with its visits at their planned starts."""
    made = {visit.id: visit for workday in workdays for visit in workday.visits}
    by_visit = [*_starts(made), *_links(made), *_groups(day, made)]
    return [
        *(Violation("broken_rules", 1, None, visit, message) for visit, message in by_visit),
        *(
            Violation("broken_rules", 1, workday.worker.id, None, message)
            for workday in workdays
            for message in (_shift_fault(workday), _break_fault(workday))
            if message
        ),
        *(_missed_break(each) for each in workdays if each.owes_a_break and not each.pause),
    ]


def describe_windows(visit: Visit) -> str:
    return ", ".join(
        format_clock(opens) if opens == closes else format_span(opens, closes)
        for opens, closes in visit.start_windows
    )


def describe_link(visit: Visit, earlier: str | None = None) -> str:
    """When a visit that has `after` must start. `earlier` is what to call the other."""
    least, most, earlier = visit.min_gap, visit.max_gap, earlier or visit.after
    if most == 0:
        return f"together with {earlier}"
    if most is None:
        gap = f"at least {least:g} min after" if least else "no earlier than"
    else:
        gap = f"{least:g} min after" if least == most else f"{least:g} to {most:g} min after"
    return f"{gap} {earlier}"


def _starts(made: Mapping[str, Visit]) -> Iterator[tuple[str, str]]:
    for name, visit in made.items():
        if early := rules.minutes_early(visit):
            fault = f"{format_minutes(early)} early"
        elif (late := rules.minutes_late(visit)) > visit.max_late + SLACK:
            allowed = f", and {format_minutes(visit.max_late)} is allowed" if visit.max_late else ""
            fault = f"{format_minutes(late)} late{allowed}"
        else:
            continue
        yield name, f"{timed(visit)} starts {fault}; it should start at {describe_windows(visit)}"


def _links(made: Mapping[str, Visit]) -> Iterator[tuple[str, str]]:
    for earlier, later in links([*made.values()]):
        gap = later.start - earlier.start
        most = gap if later.max_gap is None else later.max_gap
        if not later.min_gap - SLACK <= gap <= most + SLACK:
            apart = f"{format_minutes(abs(gap))} {'before' if gap < 0 else 'after'}"
            message = f"starts {apart} {timed(earlier)}, but must start {describe_link(later)}"
            yield later.id, f"{timed(later)} {message}"


def _groups(day: Instance, made: Mapping[str, Visit]) -> Iterator[tuple[str, str]]:
    members: dict[str, list[str]] = {}
    for visit in day.visits:
        if visit.group is not None:
            members.setdefault(visit.group, []).append(visit.id)
    for group, names in members.items():
        left_out = [name for name in names if name not in made]
        if 0 < len(left_out) < len(names):
            named = ", ".join(left_out[:_MOST_NAMED]) + ", ..." * (len(left_out) > _MOST_NAMED)
            yield left_out[0], f"group {group} is made without {named}; it takes all or none"


def _shift_fault(workday: Workday) -> str | None:
    worker, faults = workday.worker, []
    if worker.shift is None:
        return None
    if early := rules.beyond_slack(worker.shift[0] - workday.leaves):
        faults.append(f"set off {format_minutes(early)} before it starts")
    if workday.overtime > worker.max_overtime + SLACK:
        allowed = f", with {format_minutes(worker.max_overtime)} of overtime allowed"
        late = f"finish {format_minutes(workday.overtime)} after it ends"
        faults.append(late + allowed * (worker.max_overtime > 0))
    shift = format_span(*worker.shift)
    return (
        f"{worker.id} has the shift {shift}, and would {' and '.join(faults)}" if faults else None
    )


def _break_fault(workday: Workday) -> str | None:
    worker, pause = workday.worker, workday.pause
    if pause is None:
        return None
    if not worker.break_minutes:
        return f"{worker.id} has a break at {format_clock(pause.start)}, but no break_minutes"
    window = worker.break_window
    if window is not None and not window[0] - SLACK <= pause.start <= window[1] + SLACK:
        fault = f"must start within {format_span(*window)}"
    elif window is None and not 0 < pause.leg < len(workday.visits):
        fault = "must come between two visits"
    elif not pause.fits:
        beside = workday.visits[max(pause.leg - 1, 0) : pause.leg + 1]
        fault = f"overlaps {' or '.join(map(timed, beside))}, or the travel" if beside else ""
        fault = fault or "starts before the shift"
    else:
        return None
    return f"the break of {worker.id} ({format_span(pause.start, pause.end)}) {fault}"


def _missed_break(workday: Workday) -> Violation:
    worker = workday.worker
    message = f"{worker.id} is owed a break of {format_minutes(worker.break_minutes)}, and has none"
    return Violation("missed_breaks", 1, worker.id, None, message)
