"""Each of the paper's rules that a plan breaks, in words: who, which visit, by how much."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wsrp_jax.model import rules
from wsrp_jax.model.clashes import Clash, find_clashes
from wsrp_jax.model.clock import format_minutes, format_span
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.records import Visit, Worker
from wsrp_jax.model.routes import Route


@dataclass(frozen=True)
class Violation:
    """A broken rule, which adds `amount` to the term of f(S) named `term`."""

    term: str
    amount: int
    worker: str | None
    visit: str | None
    message: str


def find_violations(
    instance: Instance, genes: NDArray[np.int32], routes: Sequence[Route]
) -> list[Violation]:
    """Hard rules first, then availability. genes: [slots]."""
    pairs = [(route.worker, visit) for route in routes for visit in route.visits]
    return [
        *_empty_slots(instance, Counter(visit.id for _, visit in pairs)),
        *map(_conflict, find_clashes(instance, genes)),
        *(_unqualified(*pair) for pair in pairs if not rules.is_qualified(*pair)),
        *_hours(instance, {route.worker.id: route.minutes for route in routes}),
        *(_off_area(*pair) for pair in pairs if rules.is_outside_areas(*pair)),
        *(_off_shift(*pair) for pair in pairs if rules.is_outside_availability(*pair)),
    ]


def _empty_slots(instance: Instance, filled: Counter[str]) -> Iterator[Violation]:
    for visit in instance.visits:
        is_skipped = visit.skip_cost is not None and not filled[visit.id]
        if not is_skipped and (short := visit.workers_required - filled[visit.id]):
            needed = visit.workers_required
            message = f"{timed(visit)} has {needed - short} of the {needed} workers it needs"
            if needed == 1:
                message = f"{timed(visit)} has no worker"
            yield Violation("unassigned", short, None, visit.id, message)


def _conflict(clash: Clash) -> Violation:
    who, later = clash.worker.id, clash.later
    message = (
        f"{who} would reach {timed(later)} {format_minutes(clash.minutes_late)} late, "
        f"coming from {timed(clash.earlier)}"
    )
    if clash.earlier is later:
        message = f"{who} is on {timed(later)} more than once"
    return Violation("conflicts", 1, who, later.id, message)


def _unqualified(worker: Worker, visit: Visit) -> Violation:
    reasons = ["is excluded from it"] if worker.id in visit.excluded_workers else []
    if missing := rules.missing_skills(worker, visit):
        reasons.append(f"lacks {', '.join(missing)}")
    message = f"{worker.id} is on {timed(visit)} but {' and '.join(reasons)}"
    return Violation("unqualified", 1, worker.id, visit.id, message)


def _hours(instance: Instance, minutes_of: dict[str, int]) -> Iterator[Violation]:
    for worker in instance.workers:
        minutes = minutes_of.get(worker.id, 0)
        if not minutes and not worker.min_week_minutes:
            continue
        if hours := rules.hours_outside_limits(worker, minutes):
            is_over = minutes > worker.most_minutes
            limit = worker.most_minutes if is_over else worker.least_minutes
            side = "over today's maximum" if is_over else "under today's minimum"
            message = (
                f"{worker.id} works {minutes} min, {format_minutes(abs(minutes - limit))} {side} "
                f"of {format_minutes(limit)}"
            )
            yield Violation("hours", hours, worker.id, None, message)


def _off_area(worker: Worker, visit: Visit) -> Violation:
    message = (
        f"{worker.id} is on {timed(visit)} in area {visit.area}, "
        f"but works only in {', '.join(worker.areas)}"
    )
    return Violation("availability", 1, worker.id, visit.id, message)


def _off_shift(worker: Worker, visit: Visit) -> Violation:
    covered = max(min(b, visit.end) - max(a, visit.start) for a, b in worker.availability)
    spans = ", ".join(format_span(*span) for span in worker.availability)
    message = (
        f"{worker.id} is on {timed(visit)}, {format_minutes(visit.duration - max(covered, 0))} "
        f"of it outside their availability ({spans})"
    )
    return Violation("availability", 1, worker.id, visit.id, message)


def timed(visit: Visit) -> str:
    return f"{visit.id} ({format_span(visit.start, visit.end)})"
