"""A study's choices by name. Imports nothing heavy, so the command line can list them."""

from typing import Literal, get_args

from wsrp_jax.ga_common.names import Method

Measure = Literal["satisfaction", "objective"]
StudyMethod = Literal[Method, "lns"]
RayDevice = Literal["cpu", "gpu", "tpu"]

MEASURES: tuple[Measure, ...] = get_args(Measure)
