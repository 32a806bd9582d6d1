"""The care preset: the weights, rules and limits that an agency's own tables leave unsaid."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any, Literal, NamedTuple, TypeVar

from wsrp_jax.model.fields import VersionedRecord
from wsrp_jax.model.limits import MAX_AMOUNT
from wsrp_jax.model.records import Rules, Travel, Visit, Worker
from wsrp_jax.model.terms import ALL_TERMS, Weights

Preset = Literal["care", "none"]
R = TypeVar("R", bound=VersionedRecord)

USUAL_PAY = 12.0  # for an hour. The weights below, and the default ones, are for this pay.
CARE_WEIGHTS = {
    "continuity": 20.0,
    "drift": 3.0,
    "off_time": 0.05,
    "travel_time": 0.3,
    "waiting": 0.4,
}
CARE_RULES = {
    "firm_availability": True,
    "whole_visits": True,
    "soft_minimum": True,
    "min_rest": 660.0,
    "long_gap": 150.0,
    "start_step": 5,
}
CARE_LIMITS = {
    "max_days": 6,
    "max_span": 780.0,
    "max_stretch": 360.0,
    "max_leg": 60.0,
    "min_day_minutes": 120.0,
}
# A saved file states these and its weights even at their defaults, or they would be filled again.
FILLED = {*CARE_RULES, *CARE_LIMITS}
_CARE_BREAK = 20.0  # minutes, for one who has none
_IN_MONEY = ("operational", "skipped")  # These terms are in the file's own currency already.


class Filled(NamedTuple):
    """The parts of an instance that the preset fills in."""

    weights: Weights
    rules: Rules
    travel: Travel
    workers: tuple[Worker, ...]


def pay_scale(workers: Sequence[Worker]) -> float:
    """Their median pay, in usual pay. It is 1 if none is given."""
    return median([w.hourly_cost for w in workers if w.hourly_cost] or [USUAL_PAY]) / USUAL_PAY


def with_care(parts: Filled, visits: Sequence[Visit]) -> Filled:
    """What was given stands, even if it is the default."""
    usual = {name: term.weight for name, term in ALL_TERMS.items() if name not in _IN_MONEY}
    scale = pay_scale(parts.workers)
    weights = {
        name: min(float(f"{scale * weight:.3g}"), MAX_AMOUNT)
        for name, weight in (usual | CARE_WEIGHTS).items()
    }
    # With no rate in the file, nobody is paid mileage, and only the time of a journey counts.
    travel = _filled(parts.travel, {"cost_per_distance": 0.0})
    long_visits = [visit for visit in visits if visit.duration > CARE_LIMITS["max_stretch"]]
    pinned = [visit for visit in visits if visit.pinned_workers]

    def limited(worker: Worker) -> Worker:
        limits: dict[str, Any] = CARE_LIMITS | _eased_limits(worker, long_visits, pinned)
        if worker.break_minutes and not (worker.break_after or worker.break_window):
            del limits["max_stretch"]  # Their break is owed on every day, and stays so.
        if worker.walks and travel.cost_per_distance:
            limits["mileage_rate"] = 0.0
        pause = {"break_minutes": worker.break_minutes or _CARE_BREAK}
        return _filled(worker, limits).model_copy(update=pause)

    workers = tuple(map(limited, parts.workers))
    return Filled(
        _filled(parts.weights, weights), _filled(parts.rules, CARE_RULES), travel, workers
    )


def _filled(record: R, values: Mapping[str, Any]) -> R:
    given = record.model_fields_set
    return record.model_copy(update={k: v for k, v in values.items() if k not in given})


def _eased_limits(
    worker: Worker, long_visits: Sequence[Visit], pinned: Sequence[Visit]
) -> dict[str, float]:
    """No limit is assumed that the file itself breaks, by a long visit or by a week of pins."""
    by_day = (worker.by_day or {}).values()
    spans = [
        *worker.hours,
        *(it for day in by_day for it in (*(day.availability or ()), day.shift)),
    ]

    def is_in_their_hours(visit: Visit) -> bool:
        fits = (a <= visit.last_start and visit.end <= b for a, b in filter(None, spans))
        return any(fits) or not any(spans)

    longest = float(max((v.duration for v in long_visits if is_in_their_hours(v)), default=0))
    dates = {visit.date for visit in pinned if worker.id in visit.pinned_workers}
    needed = {"max_days": len(dates), "max_span": longest, "max_stretch": longest}
    return {name: max(CARE_LIMITS[name], least) for name, least in needed.items()}


def assumed(before: Filled, after: Filled) -> dict[str, float]:
    """Each rule and limit that the preset has filled in, with the most that anyone has of it."""
    pairs = [(before.rules, after.rules), *zip(before.workers, after.workers, strict=True)]
    found: dict[str, float] = {}
    for old, new in pairs:
        for name in new.model_fields_set - old.model_fields_set:
            found[name] = max(found.get(name, 0), getattr(new, name))
    return {name: found[name] for name in (*CARE_RULES, *CARE_LIMITS) if name in found}
