"""A benchmark instance as an extended day, whose f(S) is the benchmark's own cost."""

from collections.abc import Iterator
from typing import Any

from wsrp_jax.errors import quote
from wsrp_jax.formats.benchmarks import files
from wsrp_jax.model.clock import MINUTES_A_DAY
from wsrp_jax.model.instance import FORMAT, NEWEST_VERSION, Instance
from wsrp_jax.model.limits import MAX_AMOUNT, MAX_MINUTES
from wsrp_jax.model.terms import Weights
from wsrp_jax.model.validation import refusal, validate, warn

_TERM_OF = {
    "travel_time": "operational",
    "total_tardiness": "lateness",
    "highest_tardiness": "worst_lateness",
    "total_waiting_time": "waiting",
    "total_extra_time": "overtime",
    "max_idle_time": "worst_idle",
    "caregiver_preferences": "preference",
    "optional_patients": "skipped",
    "missed_lunch_break": "missed_breaks",
}
_CANNOT_BE_FORBIDDEN = ("travel_time", "total_waiting_time", "max_idle_time")
_HHCRSP_COSTS = {"travel_time": 1.0, "total_tardiness": 1.0, "highest_tardiness": 1.0}
_NO_SHIFT = (0, 2 * MINUTES_A_DAY)  # Such a caregiver still may not set off before 0.
# The benchmarks leave no required visit out, at any price: this many minutes of the dearest kind.
_MINUTES_THAT_A_VISIT_IS_WORTH = 10_000


def read_day(data: object, name: str, source: str) -> Instance:
    reader = _Reader(validate(files.Benchmark, data, source))
    if faults := list(reader.faults()):
        raise refusal(source, faults)
    benchmark = reader.benchmark
    if benchmark.metadata is None and any(one.working_shift for one in benchmark.caregivers):
        warn(
            source,
            "is of HHCRSP's extended family, whose cost also has waiting, extra time and the worst "
            "idle time. The file gives no weights for those, so f(S) leaves them out, and is not "
            "that cost; to count them, convert it and weigh waiting, overtime and worst_idle",
        )
    day = {
        "format": FORMAT,
        "version": NEWEST_VERSION,
        "name": name,
        **files.places_and_travel(benchmark, source),
        "weights": reader.weights(),
        "workers": [reader.worker(caregiver) for caregiver in benchmark.caregivers],
        "visits": [visit for patient in benchmark.patients for visit in reader.visits(patient)],
    }
    return Instance.from_dict(day, source)


class _Reader:
    def __init__(self, benchmark: files.Benchmark) -> None:
        self.benchmark, metadata = benchmark, benchmark.metadata or files.Metadata()
        self._costs = metadata.cost_components or _HHCRSP_COSTS
        self._forbidden = {_TERM_OF.get(name) for name, w in self._costs.items() if w == "HARD"}
        self._must_end_inside = metadata.time_window_met == "at_service_end"
        self._usual = {service.id: service.default_duration for service in benchmark.services}

    def faults(self) -> Iterator[str]:
        for name, weight in self._costs.items():
            if weight and name not in _TERM_OF:
                yield f"weighs {quote(name)}, which is no term of ours; remove it to go without"
            elif weight == "HARD" and name in _CANNOT_BE_FORBIDDEN:
                yield f"makes {quote(name)} HARD, which we can only weigh; give it a number"
        for caregiver in self.benchmark.caregivers:
            if self._costs.get("max_idle_time") and caregiver.working_shift is None:
                yield f'weighs "max_idle_time", but {quote(caregiver.id)} has no shift; add one'
            if caregiver.lunch_break and self.benchmark.lunch_breaks is None:
                yield f"{quote(caregiver.id)} takes lunch, but lunch_breaks is missing; add it"
        for patient in self.benchmark.patients:
            if not (patient.needs and patient.windows):
                yield f"patient {quote(patient.id)} lacks services or a time window; add them"

    def weights(self) -> dict[str, float]:
        weights = dict.fromkeys(_TERM_OF.values(), 0.0)
        weights |= {_TERM_OF[n]: w for n, w in self._costs.items() if w and not isinstance(w, str)}
        by_minute = max(
            w for term, w in weights.items() if term not in ("skipped", "missed_breaks")
        )
        at_any_price = max(Weights().unassigned, _MINUTES_THAT_A_VISIT_IS_WORTH * by_minute)
        weights["unassigned"] = min(at_any_price, MAX_AMOUNT)
        if "missed_breaks" in self._forbidden:
            weights["missed_breaks"] = weights["unassigned"]
        return weights

    def worker(self, caregiver: files.Caregiver) -> dict[str, Any]:
        worker = files.skills_and_bases(caregiver, self.benchmark) | {
            "shift": caregiver.working_shift or _NO_SHIFT,
            "max_overtime": 0 if "overtime" in self._forbidden else MAX_MINUTES,
        }
        if caregiver.lunch_break and (lunch := self.benchmark.lunch_breaks):
            worker |= {
                "break_minutes": lunch.min_duration,
                "break_window": self._starts_within((lunch.start, lunch.end), lunch.min_duration),
                "break_when_idle": True,
                "break_at_visit": True,
            }
        return worker

    def visits(self, patient: files.Patient) -> Iterator[dict[str, Any]]:
        is_optional = patient.optional and "skipped" not in self._forbidden
        may_be_late = self._forbidden.isdisjoint(("lateness", "worst_lateness"))
        link, earlier = patient.synchronization, None
        for need in patient.needs:
            duration = need.duration or self._usual.get(need.service)
            visit = {
                "id": files.visit_id(patient.id, need.service),
                "location": patient.id,
                "windows": [self._starts_within(w, duration or 0) for w in patient.windows],
                "duration": duration,
                "max_late": MAX_MINUTES if may_be_late else 0,
                "skills": [need.service],
                "preferred_workers": patient.preferred_caregivers,
                "excluded_workers": self._excluded(patient),
                "skip_cost": 1 / len(patient.needs) if is_optional else None,
                "group": patient.id if is_optional and len(patient.needs) > 1 else None,
            }
            if earlier and link and link.type != "independent":
                least, most = link.distance[:2]
                visit |= {"after": earlier, "min_gap": least, "max_gap": most}
            earlier = visit["id"]
            yield visit

    def _starts_within(self, window: tuple[float, float], duration: float) -> tuple[float, float]:
        # Rounded, since some windows open at the likes of 478.99999999999994.
        return round(window[0], 6), round(window[1] - duration * self._must_end_inside, 6)

    def _excluded(self, patient: files.Patient) -> list[str]:
        wished = patient.preferred_caregivers if "preference" in self._forbidden else ()
        unwished = [one.id for one in self.benchmark.caregivers if wished and one.id not in wished]
        return [*patient.incompatible_caregivers, *unwished]
