"""A study's grid: its configurations, seeds and budget, and the names of a user's functions."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from itertools import dropwhile, product
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, create_model, model_validator

from wsrp_jax.errors import quote
from wsrp_jax.ga_common import algorithm, stages
from wsrp_jax.ga_common.stages import GA_METHODS, METHODS
from wsrp_jax.lns.steering import PARAM_TYPES
from wsrp_jax.model.fields import Amount, Seconds, Seed, as_python
from wsrp_jax.model.terms import ALL_TERMS, OwnTerms
from wsrp_jax.model.validation import Record
from wsrp_jax.study import MEASURES, Measure, StudyMethod, keys
from wsrp_jax.study.fingerprint import Functions, OwnFunction
from wsrp_jax.study.keys import AXES, Group, Trial
from wsrp_jax.study.outcomes import COLUMNS

T = TypeVar("T")

PAPER_CROSSOVERS = ("1px", "2px", "ux", "hx", "pmx", "ox", "cx", "cbux")
PAPER_MUTATIONS = ("rsm", "im", "sm", "cbm")
PAPER_TIME_LIMIT = 300.0
_MOST_SEEDS = 1_000_000
_BUDGETS = ("generations", "time_limit", "evaluations")
_BUILT_IN = {
    "initial": stages.INITIALS,
    "repair": stages.REPAIRS,
    "selection": stages.SELECTIONS,
    "crossover": (*stages.ALL_CROSSOVERS, *stages.ALL_MUTATIONS),
    "mutation": (*stages.ALL_CROSSOVERS, *stages.ALL_MUTATIONS),
    "survival": stages.SURVIVALS,
    "adapt": stages.ADAPTERS,
}


def _count_as_seeds(value: Any) -> Any:
    if type(value := as_python(value)) is not int:
        return value
    if not 1 <= value <= _MOST_SEEDS:
        raise ValueError(f"write a count from 1 to {_MOST_SEEDS}, or a list of seeds")
    return range(value)


def _one_as_a_list(value: Any) -> Any:
    return value if isinstance(value := as_python(value), list | tuple | range | None) else [value]


def _as_measure(value: Any) -> Any:
    if isinstance(value := as_python(value), bool):
        return value
    if value not in MEASURES:
        raise ValueError('write true, false, "satisfaction" or "objective"')
    return value


def _identity(level: Any) -> Hashable:
    if isinstance(level, tuple):
        return tuple(map(_identity, level))
    if isinstance(level, dict):
        return keys.weights_name(level)
    return level if isinstance(level, Hashable) else id(level)


def _without_repeats(levels: tuple[T, ...]) -> tuple[T, ...]:
    return tuple({_identity(one): one for one in levels}.values())


def _of_known_terms(weights: dict[str, float]) -> dict[str, float]:
    if unknown := [name for name in weights if name not in ALL_TERMS]:
        raise ValueError(f"{quote(unknown[0])} is no term; choose from {', '.join(ALL_TERMS)}")
    return weights


Levels = Annotated[tuple[T, ...], Field(min_length=1), AfterValidator(_without_repeats)]
Weights = Annotated[dict[str, Amount], AfterValidator(_of_known_terms)]


_PARAM_AXES: dict[str, Any] = {
    name: (Annotated[Levels[kind] | None, BeforeValidator(_one_as_a_list)], None)  # type: ignore[valid-type]
    for name, kind in PARAM_TYPES.items()
}


class Grid(create_model("_ParamAxes", __base__=Record, **_PARAM_AXES)):  # type: ignore[misc]
    """Everything about a study but its days. The defaults are the paper's Table 2."""

    version: Literal[1] = 1
    methods: Annotated[tuple[StudyMethod, ...], AfterValidator(_without_repeats)] = METHODS
    crossovers: Levels[algorithm.Crossovers] = PAPER_CROSSOVERS
    mutations: Levels[algorithm.Mutations] = PAPER_MUTATIONS
    crossover_rates: Levels[algorithm.Rate] = (0.1, 0.5, 1.0)
    mutation_rates: Levels[algorithm.Rate] = (0.01, 0.1, 0.3)
    seeds: Annotated[Levels[Seed], BeforeValidator(_count_as_seeds)] = tuple(range(8))
    population: Annotated[Levels[algorithm.PopulationSize], BeforeValidator(_one_as_a_list)] = (
        100,
    )
    generations: algorithm.Generations | None = None
    time_limit: Seconds | None = None
    race: Annotated[Measure | bool, BeforeValidator(_as_measure)] = False
    # A study that leaves out any of the rest does not mention it, in its record or its columns.
    evaluations: algorithm.Evaluations | None = None
    initials: Levels[algorithm.Initial] | None = None
    first_repairs: Levels[algorithm.Repairs] | None = None
    repairs: Levels[algorithm.Repairs] | None = None
    repair_rates: Levels[algorithm.Rate] | None = None
    selections: Levels[algorithm.Selection] | None = None
    survivals: Levels[algorithm.Survival] | None = None
    adapt: Levels[algorithm.Adapt] | None = None
    weights: Levels[Weights] | None = None
    terms: OwnTerms | None = None
    patience: algorithm.Patience | None = None
    rank_by: Measure | None = None
    solvers: dict[Annotated[str, Field(min_length=1)], Callable[..., Any]] | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_the_memetic_defaults(cls, data: Any) -> Any:
        """If that is the only GA, there is no paper's grid to default to."""
        methods = as_python(data.get("methods"))
        if not isinstance(methods, list | tuple) or [m for m in GA_METHODS if m in methods] != [
            "memetic"
        ]:
            return data
        own = {AXES[column]: [stages.MEMETIC[column]] for column in Trial._fields[:-1]}
        return own | {key: value for key, value in data.items() if value is not None}

    @model_validator(mode="after")
    def _is_unambiguous(self) -> Self:
        if len(given := [name for name in _BUDGETS if getattr(self, name) is not None]) > 1:
            raise ValueError(f"has both {given[0]} and {given[1]}; keep one as the budget")
        if not (self.methods or self.solvers):
            raise ValueError("methods is []; give at least 1")
        if self.has_a_ga:
            algorithm.check_covers_a_population(self.evaluations, max(self.population))
        for name in PARAM_TYPES:
            if getattr(self, name) and "lns" not in self.methods:
                raise ValueError(f'{name} is a setting of lns; add "lns" to methods, or remove it')
        for name in {*GA_METHODS, "lns"}.intersection(self.solvers or ()):
            raise ValueError(f"a solver is named {quote(name)}, as a method is; rename it")
        for name in {*COLUMNS, *AXES, "dropped_out"}.intersection(self.terms or ()):
            raise ValueError(f"a term is named {quote(name)}, as a column is; rename it")
        own = [(kind, self._name(each)) for kind, each in self._own()]
        uses = Counter(name for _, name in own)
        for kind, name in own:
            if uses[name] > 1 or name in (*_BUILT_IN[kind], stages.NONE):
                raise ValueError(
                    f"two operators are named {quote(name)}; give yours a new __name__"
                )
        return self

    @property
    def has_a_ga(self) -> bool:
        return any(method in GA_METHODS for method in self.methods)

    def choice(self, column: str) -> dict[str, Any]:
        """The levels of a stage by their names. It is empty if the study does not list any."""
        levels = getattr(self, AXES[column]) or ()
        return {stages.stage_name(level, self._name): level for level in levels}

    def weights_of(self, group: Group) -> dict[str, float]:
        return {keys.weights_name(one): one for one in self.weights or [{}]}[group.variant.weights]

    @property
    def functions(self) -> Functions:
        """The user's own stages and terms, by the labels that their fingerprints are kept under."""
        sizes = [
            *product((method for method in self.methods if method in GA_METHODS), self.population)
        ]
        every = [
            OwnFunction(kind, self._name(each), each, *size)
            for kind, each in self._own()
            for size in sizes
        ]
        every += [OwnFunction("term", name, term) for name, (term, _) in (self.terms or {}).items()]
        return {own.label: own for own in every}

    def label(self, kind: stages.Kind, function: Any, group: Group) -> str:
        return OwnFunction(
            kind, self._name(function), function, group.method, group.population
        ).label

    @property
    def seconds_a_run(self) -> float | None:
        """None if the budget is a count."""
        is_timed = self.generations is None and self.evaluations is None
        return (self.time_limit or PAPER_TIME_LIMIT) if is_timed else None

    @property
    def has_lone_runs(self) -> bool:
        """Runs that end at different generations cannot go in lockstep."""
        return self.seconds_a_run is not None or self.patience is not None

    def ranked_as(self, earlier: Mapping[str, Any] | None) -> Self:
        """With a measure where it names none. earlier: the settings of its folder's last sweep."""
        stored = "objective" if earlier is None else keys.measure_of(earlier)
        raced = None if isinstance(self.race, bool) else self.race
        measure = self.rank_by or raced or stored
        # A race that an earlier release began must be played by the same rules to its end.
        is_old = earlier is not None and "rank_by" not in earlier and self.rank_by is None
        race = self.race and (raced or measure)
        return self.model_copy(update={"race": race, "rank_by": None if is_old else measure})

    @property
    def budget(self) -> dict[str, Any]:
        """As one keyword of `solve`."""
        given = {name: getattr(self, name) for name in _BUDGETS} | {
            "time_limit": self.seconds_a_run
        }
        return {name: value for name, value in given.items() if value is not None}

    def generations_of(self, method: str, population: int) -> int | None:
        """None if the budget is in time. A round of lns is a generation, and an evaluation."""
        if self.evaluations is None:
            return self.generations
        count = self.evaluations
        if population != keys.NO_POPULATION:
            count = stages.generations_within(count, method, population)
        return min(count, algorithm.MAX_GENERATIONS)

    def runs_of(self, group: Group) -> int:
        return math.prod(map(len, self.trial_levels(group)))

    def trial_levels(self, group: Group) -> tuple[tuple[Any, ...], ...]:
        """What each field of a `Trial` may be. Operators are given by name."""
        given = self.to_dict()
        return tuple(tuple(keys.levels_of(given, group.method, field)) for field in Trial._fields)

    def groups(self, day: str) -> list[Group]:
        given = self.to_dict()
        return [
            Group(day, method, population, variant)
            for method in keys.methods_of(given)
            for population in keys.levels_of(given, method, "population")
            for variant in keys.variants_of(given, method)
        ]

    def to_dict(self) -> dict[str, Any]:
        """The grid as a study file would give it, with each function by its name."""
        named = {
            **{AXES[column]: [*self.choice(column)] for column in stages.KINDS},
            "population": self.population if len(self.population) > 1 else self.population[0],
            "time_limit": self.seconds_a_run,
            "terms": {name: weight for name, (_, weight) in (self.terms or {}).items()},
            "solvers": [*(self.solvers or ())],
        }
        given = ((key, value) for key, value in self if value or key not in NEWER_KEYS)
        return {key: named.get(key, value) for key, value in given}

    def _own(self) -> list[tuple[stages.Kind, Any]]:
        """Each function among the stages, once for each kind that it serves as."""
        found = {
            (kind, _identity(each)): (kind, each)
            for column, kind in stages.KINDS.items()
            for level in getattr(self, AXES[column]) or ()
            for each in stages.members(level)
            if not isinstance(each, str)
        }
        return [*found.values()]

    def _name(self, stage: Any) -> str:
        """Two functions of one name are told apart by their arguments."""
        plain = stages.operator_name(stage)
        if isinstance(stage, str):
            return plain
        namesakes = sum(stages.operator_name(each) == plain for _, each in self._own())
        return stages.name_with_arguments(stage) if namesakes > 1 else plain


NEWER_KEYS = [*PARAM_TYPES, *dropwhile("evaluations".__ne__, Grid.model_fields)]
