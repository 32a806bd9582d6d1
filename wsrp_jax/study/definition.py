"""A study: days, a grid of configurations, seeds and a budget."""

import glob
import hashlib
import inspect
import math
import os
import tomllib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats.documents import load_instance
from wsrp_jax.formats.files import PathLike, read_text
from wsrp_jax.ga_common.names import Method
from wsrp_jax.ga_common.operators import CROSSOVER_NAMES, MUTATION_NAMES, Operator, operator_name
from wsrp_jax.ga_common.settings import (
    CrossoverChoice,
    Generations,
    MutationChoice,
    PopulationSize,
    Rate,
)
from wsrp_jax.model.fields import Seconds, Seed
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.validation import Record, check_keys, refusal, validate

T = TypeVar("T")

PAPER_CROSSOVERS = ("1px", "2px", "ux", "hx", "pmx", "ox", "cx", "cbux")
PAPER_MUTATIONS = ("rsm", "im", "sm", "cbm")
PAPER_TIME_LIMIT = 300.0
_MOST_SEEDS = 1_000_000


def _count_as_seeds(value: Any) -> Any:
    if type(value) is not int:
        return value
    if not 1 <= value <= _MOST_SEEDS:
        raise ValueError(f"write a count from 1 to {_MOST_SEEDS}, or a list of seeds")
    return range(value)


Levels = Annotated[
    tuple[T, ...], Field(min_length=1), AfterValidator(lambda levels: tuple(dict.fromkeys(levels)))
]


class Grid(Record):
    """Everything about a study but its days. The defaults are the paper's Table 2."""

    version: Literal[1] = 1
    methods: Levels[Method] = ("genga", "ssga")
    crossovers: Levels[CrossoverChoice] = PAPER_CROSSOVERS
    mutations: Levels[MutationChoice] = PAPER_MUTATIONS
    crossover_rates: Levels[Rate] = (0.1, 0.5, 1.0)
    mutation_rates: Levels[Rate] = (0.01, 0.1, 0.3)
    seeds: Annotated[Levels[Seed], BeforeValidator(_count_as_seeds)] = tuple(range(8))
    population: PopulationSize = 100
    generations: Generations | None = None
    time_limit: Seconds | None = None

    @model_validator(mode="after")
    def _is_unambiguous(self) -> Self:
        if self.generations is not None and self.time_limit is not None:
            raise ValueError("has both generations and time_limit; keep one as the budget")
        names = Counter([*CROSSOVER_NAMES, *MUTATION_NAMES, *map(operator_name, self.functions)])
        if taken := [name for name, uses in names.items() if uses > 1]:
            raise ValueError(f"two operators are named {quote(taken[0])}; rename your function")
        return self

    @property
    def functions(self) -> list[Callable[..., Any]]:
        """The operators that are the user's own."""
        operators: tuple[Operator, ...] = (*self.crossovers, *self.mutations)
        return [operator for operator in operators if callable(operator)]

    @property
    def seconds_a_run(self) -> float | None:
        """None if the budget is in generations."""
        return (self.time_limit or PAPER_TIME_LIMIT) if self.generations is None else None

    @property
    def runs_a_day(self) -> int:
        return len(self.methods) * math.prod(map(len, self.trial_levels))

    @property
    def trial_levels(self) -> tuple[tuple[Any, ...], ...]:
        """What each field of a `Trial` may be. Operators are given by name."""
        names = (tuple(map(operator_name, menu)) for menu in (self.crossovers, self.mutations))
        return (*names, self.crossover_rates, self.mutation_rates, self.seeds)

    def source_hashes(self) -> dict[str, str]:
        """A hash of the source of each of the user's functions, by name."""
        return {operator_name(function): _source_hash(function) for function in self.functions}

    def to_dict(self) -> dict[str, Any]:
        """The grid as a study file would give it."""
        return dict(self) | {
            "crossovers": [operator_name(op) for op in self.crossovers],
            "mutations": [operator_name(op) for op in self.mutations],
            "time_limit": self.seconds_a_run,
        }


class _StudyFields(Grid):
    instances: Annotated[tuple[Any, ...], Field(min_length=1)]


@dataclass(frozen=True)
class Study:
    days: tuple[Instance, ...]
    grid: Grid

    @property
    def run_count(self) -> int:
        return len(self.days) * self.grid.runs_a_day


def load_study(study: PathLike | Mapping[str, Any]) -> Study:
    """From a TOML file, or from a mapping with the same keys."""
    if isinstance(study, Mapping):
        data, source, base = study, "study", Path()
    else:
        data, source, base = _read_toml(study), str(study), Path(study).parent
    misspelt = check_keys([("", data)], _StudyFields.model_fields, source)
    fields = validate(_StudyFields, data, source, misspelt)
    days = tuple(_load_days(fields.instances, base, source))
    if repeated := [name for name, uses in Counter(day.name for day in days).items() if uses > 1]:
        raise refusal(source, [f"two days are named {quote(repeated[0])}; rename one"])
    return Study(
        days, Grid.model_construct(**{key: getattr(fields, key) for key in Grid.model_fields})
    )


def _read_toml(path: PathLike) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}; correct the TOML there") from None


def _load_days(entries: tuple[Any, ...], base: Path, source: str) -> Iterator[Instance]:
    seen: set[Path] = set()
    for index, entry in enumerate(entries):
        place = f"instances[{index}] is {quote(entry)}"
        if isinstance(entry, Instance):
            yield entry
            continue
        if not isinstance(entry, str | os.PathLike):
            raise refusal(source, [f"{place}; write a path or a glob, in quotes"])
        pattern = os.path.expanduser(entry)
        is_literal = os.path.exists(base / pattern)
        matches = [pattern] if is_literal else glob.glob(pattern, root_dir=base, recursive=True)
        if not matches:
            raise refusal(source, [f"{place}, which matches nothing in {base}; correct it"])
        for path in (base / match for match in sorted(matches)):
            if path.resolve() not in seen:
                seen.add(path.resolve())
                yield load_instance(path)


def _source_hash(function: Callable[..., Any]) -> str:
    try:
        return hashlib.sha256(inspect.getsource(function).encode()).hexdigest()
    except (OSError, TypeError):
        return "unknown"
