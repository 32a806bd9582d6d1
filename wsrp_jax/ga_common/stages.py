"""The built-in stages by name, and how a choice of stages is written. Imports nothing heavy."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from wsrp_jax.ga_common.operators import operator_name

# What a user's function may stand in for.
Kind = Literal[
    "initial", "repair", "selection", "crossover", "mutation", "survival", "adapt", "term"
]

# The keywords that choose a stage, in the order of a run.
KINDS: dict[str, Kind] = {
    "initial": "initial",
    "first_repairs": "repair",
    "selection": "selection",
    "crossover": "crossover",
    "mutation": "mutation",
    "repairs": "repair",
    "survival": "survival",
    "adapt": "adapt",
}

SEQUENCES = ("first_repairs", "crossover", "mutation", "repairs")  # Each is a tuple of stages.
NONE = "none"
INITIALS = ("random", "greedy")
REPAIRS = ("tcr", "wsr", "insertion")
SELECTIONS = ("tournament", "rank")  # and such as "tournament-5"
SURVIVALS = ("method", "best", "parent", "annealing", "nsga2")
ADAPTERS = (NONE, "pursuit", "diversity")
LARGEST_TOURNAMENT = 1000
PAPERS: dict[str, Any] = {
    "initial": "random",
    "first_repairs": ("tcr", "wsr"),
    "selection": "tournament",
    "crossover": ("ux",),
    "crossover_rate": 1.0,
    "mutation": ("rsm",),
    "mutation_rate": 0.3,
    "repairs": ("wsr",),
}
# The memetic method's were chosen by experiments/memetic-race.toml.
MEMETIC: dict[str, Any] = {
    "initial": "greedy",
    "first_repairs": (),
    "selection": "tournament-7",
    "crossover": ("routes",),
    "crossover_rate": 0.25,
    "mutation": ("strings", "tails"),
    "mutation_rate": 1.0,
    "repairs": ("insertion",),
}

Stage = str | Callable[..., Any]  # a built-in one's name, or a user's function
Stages = Stage | Sequence[Stage]


@dataclass(frozen=True)
class Adapter:
    """A user's two functions, as one object."""

    init: Callable[[], Any]
    update: Callable[[Any, Any], Any]

    @property
    def __name__(self) -> str:
        return operator_name(getattr(self.update, "__self__", self.update))


def defaults_of(method: str) -> dict[str, Any]:
    return MEMETIC if method == "memetic" else PAPERS


def members(stage: Any) -> tuple[Any, ...]:
    """Of a stage that may be none, one or several. In a name, + stands between them."""
    if isinstance(stage, str):
        return () if stage == NONE else tuple(stage.split("+"))
    if isinstance(stage, tuple | list):
        return tuple(stage)
    return () if stage is None else (stage,)


def stage_name(stage: Any, name_of: Callable[[Any], str] = operator_name) -> str:
    """As in "ux", "tcr+wsr" or "none"."""
    return "+".join(map(name_of, members(stage))) or NONE


def numbered(names: Iterable[str]) -> list[str]:
    """Distinct names: the second "wsr" is "wsr 2"."""
    uses, distinct = Counter[str](), []
    for name in names:
        uses[name] += 1
        distinct.append(name if uses[name] == 1 else f"{name} {uses[name]}")
    return distinct


def tournament_size(name: str) -> int | None:
    """The 5 of "tournament-5"."""
    found = re.fullmatch(r"tournament-([1-9][0-9]{0,3})", name)
    return int(found[1]) if found and int(found[1]) <= LARGEST_TOURNAMENT else None


def child_count(size: int) -> int:
    return size // 2 * 2


def immigrant_count(method: str, size: int) -> int:
    """In GenGA a tenth of the population, to the nearest."""
    return (size + 5) // 10 if method == "genga" else 0


def generations_within(evaluations: int, method: str, size: int) -> int:
    """The most whole generations that fit the budget, after the first population."""
    return (evaluations - size) // (child_count(size) + immigrant_count(method, size))
