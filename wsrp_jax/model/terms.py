"""The terms of f(S). An array with a value for each is in the order of `TERMS`."""

from typing import TypeVar

from wsrp_jax.model.records import Weights

T = TypeVar("T")

ALL_TERMS = tuple(Weights.model_fields)
TERMS = tuple(term for term in ALL_TERMS if term not in Weights.added)  # the paper's
# All 0 in a feasible plan.
HARD_TERMS = ("unassigned", "conflicts", "unqualified", "hours", "broken_rules")


def in_term_order(**by_name: T) -> list[T]:
    """A value for each of the paper's terms, in the order of `TERMS`."""
    if odd := by_name.keys() ^ TERMS:
        raise TypeError(f"give each term once; these are missing or unknown: {sorted(odd)}")
    return [by_name[term] for term in TERMS]
