"""Weights, rules and limits that suit a kind of work, for a file that sets none."""

from collections.abc import Sequence
from typing import Any, Literal, get_args

from wsrp_jax.errors import InputError, quote
from wsrp_jax.model.records import Rules, Worker
from wsrp_jax.model.terms import Weights

Preset = Literal["care"]

# The weights suit pay of about 12 an hour, which is 0.2 a minute.
CARE_WEIGHTS = {"continuity": 15.0, "drift": 2.0, "off_time": 0.05, "travel_time": 0.2}
CARE_RULES = {"soft_minimum": True, "start_step": 5}
CARE_LIMITS = {"max_leg": 60.0, "min_day_minutes": 120.0, "max_stretch": 360.0}
_CARE_BREAK = 20.0  # minutes, for one who has none


def preset_fields(
    name: Preset, weights: Weights, rules: Rules, workers: Sequence[Worker]
) -> dict[str, Any]:
    """An instance's, with the preset. What was given stands, even if it is the default."""
    if name not in get_args(Preset):
        raise InputError(f"preset is {quote(name)}; choose {', '.join(get_args(Preset))}")

    def filled(record: Weights | Rules | Worker, values: dict[str, Any]) -> Any:
        given = record.model_fields_set
        return record.model_copy(update={k: v for k, v in values.items() if k not in given})

    def limited(worker: Worker) -> Worker:
        """One whose break is owed on every day keeps that rule, and not a stretch."""
        is_always_owed = worker.break_minutes and not (worker.break_after or worker.break_window)
        stretch = {"max_stretch": worker.max_stretch} if is_always_owed else {}
        pause = {"break_minutes": worker.break_minutes or _CARE_BREAK}
        return filled(worker, CARE_LIMITS | stretch).model_copy(update=pause)

    return {
        "weights": filled(weights, CARE_WEIGHTS),
        "rules": filled(rules, CARE_RULES),
        "workers": tuple(map(limited, workers)),
    }
