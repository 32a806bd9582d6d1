"""What is kept of a run."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wsrp_jax.model.records import TERMS
from wsrp_jax.study.batches import Group, Trial

KEY_COLUMNS = (*Group._fields, *Trial._fields)
FIGURE_COLUMNS = (
    "objective",
    "satisfaction",
    "feasible",
    "best_generation",
    "generations",
    *TERMS,
    "seconds",
    "best_seconds",
)
COLUMNS = (*KEY_COLUMNS, *FIGURE_COLUMNS)

GENE = np.dtype("<i2")
CURVE_POINT = np.dtype([("generation", "<i4"), ("seconds", "<f4"), ("best", "<f8")])


class Outcome(NamedTuple):
    trial: Trial
    figures: dict[str, float | None]  # by FIGURE_COLUMNS
    genes: NDArray[np.int16]  # [slots] the best plan
    curve: NDArray[np.void]  # [points] of CURVE_POINT


class BatchResult(NamedTuple):
    group: Group
    outcomes: list[Outcome]
    compile_seconds: float
    run_seconds: float
    worker: dict[str, Any]  # its device and versions
