"""The methods, operators and stages by name. It imports nothing heavy, for the command line.

Each row of the tables of operators names a function that both `ga` and `reference` define.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from enum import IntEnum
from functools import partial
from numbers import Number
from types import MappingProxyType, ModuleType
from typing import Any, Literal, NamedTuple, get_args

Method = Literal["genga", "ssga", "memetic"]
Backend = Literal["jax", "numpy"]
BatchingMode = Literal["map", "vmap"]
Batching = Literal["auto", BatchingMode]

METHODS: tuple[Method, ...] = ("genga", "ssga")  # the paper's
GA_METHODS: tuple[Method, ...] = get_args(Method)

# An accelerator makes a generation of any small batch in the time that a core takes for so many
# individuals. experiments/results/accelerator.csv has the measurements.
_WORTH_A_CORE, _WORTH_A_CORE_ON_A_LARGE_DAY = 200, 100
_SLOTS_OF_A_LARGE_DAY = 150

Operator = str | Callable[..., Any]  # a built-in one's name, or a user's function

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

STREAM_LENGTH = 2**16  # more than the individuals that any stage handles


def suits_an_accelerator(batching: Batching, individuals: int, slots: int, cores: int = 1) -> bool:
    """Whether so many individuals in lockstep are quicker there than shared among so many cores."""
    if batching != "auto":
        return batching == "vmap"
    worth_a_core = _WORTH_A_CORE_ON_A_LARGE_DAY if slots >= _SLOTS_OF_A_LARGE_DAY else _WORTH_A_CORE
    return individuals >= worth_a_core * cores


def resolve_batching(batching: Batching, is_accelerator: bool) -> BatchingMode:
    if batching == "auto":
        return "vmap" if is_accelerator else "map"
    return batching


class BuiltIn(NamedTuple):
    function: str
    kind: Literal["scheduling", "routing", "cost-based", "memetic"]  # as in section 4.3, or ours


CROSSOVERS = {
    "1px": BuiltIn("one_point", "scheduling"),
    "2px": BuiltIn("two_point", "scheduling"),
    "ux": BuiltIn("uniform", "scheduling"),
    "hx": BuiltIn("half_uniform", "scheduling"),
    "pmx": BuiltIn("partially_matched", "routing"),
    "ox": BuiltIn("order", "routing"),
    "cx": BuiltIn("cycle", "routing"),
    "cbux": BuiltIn("cost_based_uniform", "cost-based"),
}
MUTATIONS = {
    "rsm": BuiltIn("random_swap", "scheduling"),
    "im": BuiltIn("inversion", "routing"),
    "sm": BuiltIn("scramble", "routing"),
    "cbm": BuiltIn("cost_based", "cost-based"),
}
MEMETIC_CROSSOVERS = {"routes": BuiltIn("routes", "memetic")}
MEMETIC_MUTATIONS = {name: BuiltIn(name, "memetic") for name in ("strings", "tails")}
ALL_CROSSOVERS, ALL_MUTATIONS = CROSSOVERS | MEMETIC_CROSSOVERS, MUTATIONS | MEMETIC_MUTATIONS

CROSSOVER_NAMES, MUTATION_NAMES = tuple(CROSSOVERS), tuple(MUTATIONS)


def functions_of(
    table: Mapping[str, BuiltIn], *modules: ModuleType, wrap: Callable[[Any], Any] = lambda f: f
) -> Mapping[str, Callable[..., Any]]:
    """Each row's function, from the first of the modules that defines it."""

    def find(function: str) -> Any:
        for module in modules:
            found = getattr(module, function, None)
            if found and found.__module__ == module.__name__:  # and not merely imported there
                return found
        raise LookupError(f"define the operator {function} in {modules[-1].__name__}")

    return MappingProxyType({name: wrap(find(row.function)) for name, row in table.items()})


def operator_name(operator: Operator) -> str:
    """A built-in operator's name, or that of a user's function."""
    if isinstance(operator, str):
        return operator
    return getattr(operator, "__name__", type(operator).__name__)


def name_with_arguments(function: Callable[..., Any]) -> str:
    """As in reassign(count=6), for a `partial` or a dataclass. Else its plain name."""
    if isinstance(function, partial):
        name, given, named = operator_name(function.func), function.args, function.keywords
    elif is_dataclass(function):
        name, given = operator_name(function), ()
        named = {each.name: getattr(function, each.name) for each in fields(function)}
    else:
        return operator_name(function)

    def shown(value: object) -> str:
        return str(value) if isinstance(value, str | Number | None) else "..."

    arguments = [*map(shown, given), *(f"{key}={shown(value)}" for key, value in named.items())]
    return f"{name}({', '.join(arguments)})"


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


AnyMethod = Literal["auto", "lns", Method]


class Stream(IntEnum):
    """Individual i of a stage has subkey `stream * STREAM_LENGTH + i` of its generation's key."""

    RANDOM = 0
    TCR = 1
    WSR = 2
    SELECTION = 3
    WHETHER_TO_CROSS = 4
    CROSSOVER = 5
    WHETHER_TO_MUTATE = 6
    MUTATION = 7
    WHETHER_TO_SELECT = 8
    WHETHER_TO_REPAIR = 9
    SURVIVAL = 10
    EARLIER_REPAIRS = 64  # and up


def repair_streams(count: int) -> list[int]:
    """For so many repairs in a row. The last two draw as the paper's two do, whatever they are."""
    backwards = [Stream.WSR, Stream.TCR, *(Stream.EARLIER_REPAIRS + more for more in range(count))]
    return backwards[:count][::-1]
