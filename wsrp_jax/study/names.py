"""A study's choices by name. Imports nothing heavy, so the command line can list them."""

from typing import Literal, get_args

Measure = Literal["satisfaction", "objective"]
RayDevice = Literal["cpu", "gpu", "tpu"]

MEASURES: tuple[Measure, ...] = get_args(Measure)
