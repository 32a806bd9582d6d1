"""A study: days, a grid of configurations, seeds and a budget."""

import glob
import math
import os
import tomllib
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats.containers.files import PathLike, read_text
from wsrp_jax.formats.documents import load_instance
from wsrp_jax.ga_common import operators, settings
from wsrp_jax.model.fields import Seconds, Seed, as_python
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.validation import Record, check_keys, refusal, validate
from wsrp_jax.preprocessing.tables import check_is_a_day
from wsrp_jax.solving.genetic import warn_of_what_is_ignored
from wsrp_jax.study.fingerprint import Functions, identify_all
from wsrp_jax.study.keys import LNS, Group
from wsrp_jax.study.names import MEASURES, Measure, StudyMethod

if TYPE_CHECKING:
    from wsrp_jax.ga.operators.user import Kind, OwnOperator

T = TypeVar("T")

PAPER_CROSSOVERS = ("1px", "2px", "ux", "hx", "pmx", "ox", "cx", "cbux")
PAPER_MUTATIONS = ("rsm", "im", "sm", "cbm")
PAPER_TIME_LIMIT = 300.0
_MOST_SEEDS = 1_000_000
_KINDS: "tuple[Kind, ...]" = ("crossover", "mutation")


def _count_as_seeds(value: Any) -> Any:
    if type(value := as_python(value)) is not int:
        return value
    if not 1 <= value <= _MOST_SEEDS:
        raise ValueError(f"write a count from 1 to {_MOST_SEEDS}, or a list of seeds")
    return range(value)


def _one_as_a_list(value: Any) -> Any:
    return value if isinstance(value := as_python(value), list | tuple | range) else [value]


def _as_measure(value: Any) -> Any:
    if isinstance(value := as_python(value), bool):
        return value and "satisfaction"
    if value not in MEASURES:
        raise ValueError('write true, false, "satisfaction" or "objective"')
    return value


def _without_repeats(levels: tuple[T, ...]) -> tuple[T, ...]:
    return tuple({one if isinstance(one, Hashable) else id(one): one for one in levels}.values())


Levels = Annotated[tuple[T, ...], Field(min_length=1), AfterValidator(_without_repeats)]


class Grid(Record):
    """Everything about a study but its days. The defaults are the paper's Table 2."""

    version: Literal[1] = 1
    methods: Levels[StudyMethod] = ("genga", "ssga")
    crossovers: Levels[settings.CrossoverChoice] = PAPER_CROSSOVERS
    mutations: Levels[settings.MutationChoice] = PAPER_MUTATIONS
    crossover_rates: Levels[settings.Rate] = (0.1, 0.5, 1.0)
    mutation_rates: Levels[settings.Rate] = (0.01, 0.1, 0.3)
    seeds: Annotated[Levels[Seed], BeforeValidator(_count_as_seeds)] = tuple(range(8))
    population: Annotated[Levels[settings.PopulationSize], BeforeValidator(_one_as_a_list)] = (100,)
    generations: settings.Generations | None = None
    time_limit: Seconds | None = None
    race: Annotated[Measure | Literal[False], BeforeValidator(_as_measure)] = False

    @model_validator(mode="after")
    def _is_unambiguous(self) -> Self:
        if self.generations is not None and self.time_limit is not None:
            raise ValueError("has both generations and time_limit; keep one as the budget")
        own = (name for kind in _KINDS for name, each in self.choice(kind) if callable(each))
        names = Counter([*operators.CROSSOVER_NAMES, *operators.MUTATION_NAMES, *own])
        if taken := [name for name, uses in names.items() if uses > 1]:
            raise ValueError(
                f"two operators are named {quote(taken[0])}; give yours a new __name__"
            )
        return self

    def choice(self, kind: "Kind") -> list[tuple[str, operators.Operator]]:
        """Each operator of a kind, with its name. Two of one name are told apart by arguments."""
        uses = Counter(map(operators.operator_name, (*self.crossovers, *self.mutations)))

        def name(operator: operators.Operator) -> str:
            plain = operators.operator_name(operator)
            return (
                operators.name_with_arguments(operator)
                if callable(operator) and uses[plain] > 1
                else plain
            )

        return [(name(operator), operator) for operator in getattr(self, f"{kind}s")]

    @property
    def functions(self) -> Functions:
        """The operators that are the user's own."""
        choices = ((kind, *entry) for kind in _KINDS for entry in self.choice(kind))
        return {name: (kind, each) for kind, name, each in choices if callable(each)}

    @property
    def seconds_a_run(self) -> float | None:
        """None if the budget is in generations."""
        return (self.time_limit or PAPER_TIME_LIMIT) if self.generations is None else None

    def runs_of(self, group: Group) -> int:
        return math.prod(map(len, self.trial_levels(group)))

    def trial_levels(self, group: Group) -> tuple[tuple[Any, ...], ...]:
        """What each field of a `Trial` may be. Operators are given by name."""
        if group.method == "lns":
            return (*((level,) for level in LNS.trial(0)[:-1]), self.seeds)
        names = (tuple(name for name, _ in self.choice(kind)) for kind in _KINDS)
        return (*names, self.crossover_rates, self.mutation_rates, self.seeds)

    def groups(self, day: str) -> list[Group]:
        return [
            Group(day, method, population)
            for method in self.methods
            for population in ([LNS.population] if method == "lns" else self.population)
        ]

    def to_dict(self) -> dict[str, Any]:
        """The grid as a study file would give it."""
        return dict(self) | {
            **{f"{kind}s": [name for name, _ in self.choice(kind)] for kind in _KINDS},
            "population": self.population if len(self.population) > 1 else self.population[0],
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
        return sum(map(self.grid.runs_of, self.groups))

    @property
    def groups(self) -> list[Group]:
        return [group for day in self.days for group in self.grid.groups(day.name)]

    @cached_property
    def own_operators(self) -> dict[str, dict[str, "OwnOperator"]]:
        """By day and name."""
        found = {day.name: identify_all(self.grid.functions, day) for day in self.days}
        erratic = {name: it for day in found.values() for name, it in day.items() if it.is_erratic}
        for operator in erratic.values():
            operator.warn_if_erratic()
        return found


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
    for day in days:
        check_is_a_day(day)
    if set(fields.methods) != {"lns"}:
        for day in days:
            warn_of_what_is_ignored(day)
    grid = Grid.model_construct(**{key: getattr(fields, key) for key in Grid.model_fields})
    return Study(days, grid)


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
