"""The paper's model, which is all that its genetic algorithms can keep."""

from typing import TypeVar

import numpy as np

from wsrp_jax.errors import InputError
from wsrp_jax.evaluation.tables import check_is_a_day
from wsrp_jax.model.fields import VersionedRecord
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.records import LABELS, MATRICES

R = TypeVar("R", bound=VersionedRecord)

# A leg's minutes have the parking in them, and a gender has become a list of excluded workers.
_KEPT = (*LABELS, "extra_minutes", "gender", "ends_at_last_visit")


def beyond_the_paper(day: Instance) -> list[str]:
    """The day's extensions that the paper's genetic algorithms would ignore."""
    return [name for name in day.extensions if name not in _KEPT]


def check_is_in_the_papers_model(day: Instance) -> None:
    check_is_a_day(day)
    if ignored := beyond_the_paper(day):
        bare = ". The preset none gives only the file's own rules" if day.provenance.assumed else ""
        raise InputError(
            f"{day.name}: the genetic algorithms would ignore {', '.join(ignored)}; use the method "
            "auto, lns or memetic, which keep every rule, or give them "
            "wsrp_jax.in_the_papers_model(day)" + bare
        )


def in_the_papers_model(day: Instance) -> Instance:
    """The day without its `extensions`, which the genetic algorithms would ignore.

    Each visit is fixed at its earliest start, and even a worker who is off can be sent.
    """
    check_is_a_day(day)
    matrices = {name: getattr(day.travel, name) for name in MATRICES[:2]}
    routed = {name: _with_every_route(it) for name, it in matrices.items() if it is not None}
    changes = {
        "travel": _plain(day.travel).model_copy(update=routed),
        "rules": _plain(day.rules),
        "weights": _plain(day.weights),
        "workers": tuple(map(_plain, day.workers)),
        "visits": tuple(map(_plain, day.visits)),
        "time_zone": None,
        "absences": (),
        "preset": "none",
    }
    return day.model_copy(update=changes)


def _plain(record: R) -> R:
    fields = type(record).model_fields
    added = (name for name in record.added if name not in _KEPT)
    return record.model_copy(update={name: fields[name].default for name in added})


def _with_every_route(matrix: np.ndarray) -> np.ndarray:
    """One that is lacking becomes as long as the longest. matrix: [L, L]."""
    return np.minimum(matrix, matrix[np.isfinite(matrix)].max(initial=0))
