"""Studies: grids of configurations and seeds, run in parallel and stored as they finish."""

from typing import Literal, get_args

from wsrp_jax.ga_common.stages import Method

Measure = Literal["satisfaction", "objective"]
StudyMethod = Literal[Method, "lns"]
RayDevice = Literal["cpu", "gpu", "tpu"]

MEASURES: tuple[Measure, ...] = get_args(Measure)
