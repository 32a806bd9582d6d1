"""The terms of f(S). An array with a value for each is in the order of `TERMS`."""

from typing import TypeVar

from wsrp_jax.model.records import Weights

T = TypeVar("T")

TERMS = tuple(Weights.model_fields)
HARD_TERMS = ("unassigned", "conflicts", "unqualified", "hours")  # all 0 in a feasible plan


def in_term_order(**by_name: T) -> list[T]:
    """A value for every term, in the order of `TERMS`."""
    if odd := by_name.keys() ^ TERMS:
        raise TypeError(f"give each term once; these are missing or unknown: {sorted(odd)}")
    return [by_name[term] for term in TERMS]
