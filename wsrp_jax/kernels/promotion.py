"""Keeping our own code working under a script's strict promotion rules."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import jax

P = ParamSpec("P")
T = TypeVar("T")


def usual_promotion(function: Callable[P, T]) -> Callable[P, T]:
    """For each way into our array code, which broadcasts and counts with booleans as NumPy does."""

    @wraps(function)
    def wrapped(*arguments: P.args, **keywords: P.kwargs) -> T:
        with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
            return function(*arguments, **keywords)

    return wrapped
