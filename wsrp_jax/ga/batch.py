"""The batch runner, which `solve`, studies and scripts all use to run genetic algorithms."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray

from wsrp_jax.errors import InputError, InputTypeError
from wsrp_jax.ga import checks, lanes
from wsrp_jax.ga.algorithm import GeneticAlgorithm
from wsrp_jax.ga.fitness import tick
from wsrp_jax.ga.kernel_sets import OperatorChoice, are_built_in
from wsrp_jax.ga.lockstep.device import (
    GENERATIONS_AHEAD,
    compiler_options,
    memory_for_runs,
    runs_that_fit,
)
from wsrp_jax.ga.pinning import pinned
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.stages import immigrants
from wsrp_jax.ga.stages.immigrants import SharedImmigrants
from wsrp_jax.ga.state import Rates, State
from wsrp_jax.ga_common.algorithm import Algorithm, Generations
from wsrp_jax.ga_common.chunking import USUAL_CHUNK, Chunk, chunks, even_share
from wsrp_jax.ga_common.stages import KINDS, members
from wsrp_jax.model.arrays import Ints
from wsrp_jax.model.fields import Seed
from wsrp_jax.model.validation import Record, validate
from wsrp_jax.runtime.budget import ChunkSize, patiently
from wsrp_jax.runtime.compiling import compiled_unless
from wsrp_jax.runtime.devices import check_device, default_device

# Between chunks the device waits for Python, which may be busy scoring the batch before. And a
# short chunk would waste the immigrants that are made ahead.
_LOCKSTEP_CHUNK = ChunkSize(seconds=1.0, fewest=GENERATIONS_AHEAD)
_OPERATORS = ("crossover", "mutation")


class Runs(NamedTuple):
    """What `run_batch` found, in NumPy, for A algorithms, R rates, S seeds and G generations."""

    best: NDArray[np.float64]  # [A, R, S, G + 1] the least f(S) so far
    mean: NDArray[np.float64]  # [A, R, S, G + 1] the population's mean f(S)
    genes: NDArray[np.int32]  # [A, R, S, T] each run's best chromosome, for `Plan.from_genes`
    best_generation: NDArray[np.int32]  # [A, R, S] when that was first seen


class _Extent(Record):
    seeds: tuple[Seed, ...]
    generations: Generations


def run_batch(
    problem: Problem,
    algorithms: Iterable[GeneticAlgorithm],
    rates: Iterable[Rates] | None = None,
    *,
    seeds: Iterable[int],
    generations: int,
) -> Runs:
    """Run each algorithm with each of the rates and each seed, on JAX's default device.

    Without `rates`, each algorithm has its method's own. Every run equals that of `solve` with the
    same settings. Algorithms that differ only in their one crossover and one mutation share a
    compiled program. An accelerator makes as many runs at once as fit it. A CPU makes one at a
    time, so use `sweep` for all its cores.
    """
    check_device()
    checks.check_problem(problem)
    extent = validate(_Extent, {"seeds": _axis("seeds", seeds), "generations": generations}, "")
    grid = _grid(problem, _axis("algorithms", algorithms), rates, extent.seeds)
    runs = [run for by_rates in grid for by_seed in by_rates for run in by_seed]
    curves = np.empty((2, len(runs), extent.generations + 1))
    genes = np.empty((len(runs), int(problem.slot_count)), np.int32)
    found_at = np.empty(len(runs), np.int32)
    for places, batch in _batches_of_a_grid(problem, runs, extent.generations):
        for chunk in batch.chunks(extent.generations):
            curves[:, places[:, None], chunk.generations] = chunk.values.T
        genes[places] = np.asarray(batch.states.best)[: len(places), : genes.shape[1]]
        found_at[places] = np.asarray(batch.states.best_generation)[: len(places)]
    shape = len(grid), len(grid[0]), len(extent.seeds)
    every: Any = *curves, genes, found_at
    return Runs(*(rows.reshape(*shape, *rows.shape[1:]) for rows in every))


class Run(NamedTuple):
    algorithm: Algorithm  # as `pinned` gives it
    rates: Rates
    seed: int

    @property
    def program(self) -> Hashable:
        """Runs share a compiled program if this is equal."""
        operators = {name: getattr(self.algorithm, name) for name in _OPERATORS}
        kinds = {name: are_built_in(own) for name, own in operators.items() if len(own) == 1}
        return self.algorithm.changed(**kinds), tuple(rate is None for rate in self.rates)


class _Programs(NamedTuple):
    """Those of `lanes`, compiled, with what they were compiled for."""

    problem: Problem
    start: Callable[..., State]
    advance: Callable[..., tuple[State, jax.Array]]
    diversities: Callable[..., jax.Array] | None
    start_genes: Ints | None
    shared: SharedImmigrants | None
    chunk_size: ChunkSize
    tick: float


class Batch:
    """Runs that are made together. `states` has a row for each, and then for any spare lanes."""

    def __init__(self, runs: Sequence[Run], given: lanes.Lanes, programs: _Programs) -> None:
        self.runs, self.generation = runs, 0
        self._lanes, self._programs = jax.device_put(given), programs
        self.immigrants = programs.shared.of(runs[0].seed) if programs.shared else None

    @cached_property
    def states(self) -> State:
        programs, given = self._programs, self._lanes
        return programs.start(given.key_words, given.seed, programs.problem, programs.start_genes)

    def chunks(
        self,
        generations: int,
        time_limit: float | None = None,
        stops: Sequence[int] = (),
        patience: int | None = None,
    ) -> Iterator[Chunk]:
        """Make the runs. A chunk's values are [generations, runs, 2]: the best and mean f(S).

        patience: for a batch of one.
        """
        last = patiently(generations, patience, lambda: int(np.max(self.states.best_generation)))
        return chunks(self.advance, last, time_limit, self._programs.chunk_size, stops)

    def diversities(self) -> NDArray[np.float32]:
        """[lanes]"""
        assert self._programs.diversities is not None
        return np.array(self._programs.diversities(self._programs.problem, self.states.population))

    def advance(self, count: int) -> NDArray[np.float64]:
        """[count + 1, runs, 2] the values now, and after each generation of one chunk."""
        programs = self._programs
        shared = self.immigrants and self.immigrants.after(self.generation)
        given = self._lanes, self.states, programs.problem, np.int32(count), shared
        self.states, log = programs.advance(*given)
        self.generation += count
        rows = np.asarray(log)[: len(self.runs), : count + 1].swapaxes(0, 1)
        return lanes.read_log(rows, self.runs[0].algorithm.population, programs.tick)


def compiled_batches(
    problem: Problem,
    runs: Sequence[Run],
    width: int = 1,
    *,
    others: Iterable[Algorithm] = (),
    shared: SharedImmigrants | None = None,
    start: Ints | None = None,
    with_diversity: bool = False,
    is_stopped: Callable[[], bool] = lambda: False,
) -> Iterator[Batch]:
    """Compile for runs that have one `program`, and return them in batches of `width` lanes.

    others: algorithms whose operators the program holds too, so that their runs need no other.
    start: [T] genes for each first population. A stop while compiling raises SearchOverError.
    """
    parts = [runs[first : first + width] for first in range(0, len(runs), width)]
    every_lanes = make_lanes(parts, width, others)
    first, algorithm = every_lanes[0], program_for(runs[0].algorithm, every_lanes[0])
    size = _LOCKSTEP_CHUNK if width > 1 else USUAL_CHUNK
    size = size._replace(most=lanes.generations_a_call(algorithm, first))
    if shared and algorithm.batching == "map" and lanes.can_have_immigrants_ahead(algorithm, first):
        size = size._replace(most=immigrants.GENERATIONS_A_CALL)
    else:
        shared = None
    options = options_for(algorithm, first, problem)

    def compiled(lowered: Any) -> Any:
        return compiled_unless(is_stopped, lowered, options)

    given = first.key_words, first.seed, problem, start
    starting = lanes.start_lanes.lower(algorithm.at_first, *given)
    begin, states = compiled(starting), starting.out_info
    zero, ahead = np.int32(0), shared and shared.compile()
    advance = compiled(lanes.advance_lanes.lower(algorithm, first, states, problem, zero, ahead))
    measure = None
    if with_diversity:
        measure = compiled(lanes.diversities.lower(algorithm.batching, problem, states.population))
    unit = float(jax.jit(tick)(problem))
    programs = _Programs(problem, begin, advance, measure, start, shared, size, unit)
    # Made on demand, so that only one batch's states are on the device at a time.
    return (Batch(part, own, programs) for part, own in zip(parts, every_lanes, strict=True))


def make_lanes(
    parts: Sequence[Sequence[Run]], width: int, others: Iterable[Algorithm] = ()
) -> list[lanes.Lanes]:
    """For each part, all of one shape. Spare lanes repeat the part's first run."""
    algorithms = [*others, *(run.algorithm for part in parts for run in part)]
    singles = {name: _peers(parts[0][0].algorithm, algorithms, name) for name in _OPERATORS}
    most_seeds = max(len({run.seed for run in part}) for part in parts)
    seed_count = min(1 << (most_seeds - 1).bit_length(), width)  # So that batches share shapes.

    def choice(runs: Sequence[Run], name: str) -> OperatorChoice:
        own = getattr(runs[0].algorithm, name)
        if len(own) != 1 or len(singles[name]) == 1:
            return OperatorChoice(own)
        chosen = [singles[name].index(getattr(run.algorithm, name)[0]) for run in runs]
        return OperatorChoice(singles[name], np.array(chosen, np.int32))

    def lanes_of(runs: Sequence[Run]) -> lanes.Lanes:
        seeds, which = np.unique([run.seed for run in runs], return_inverse=True)
        key_words = np.array([(0, seed) for seed in np.resize(seeds, seed_count)], np.uint32)
        by_rate = zip(*(run.rates for run in runs), strict=True)
        rates = (None if each[0] is None else np.array(each, np.float32) for each in by_rate)
        choices = choice(runs, "crossover"), choice(runs, "mutation")
        return lanes.Lanes(key_words, which.astype(np.int32), *choices, Rates(*rates))

    return [lanes_of([*part, *[part[0]] * (width - len(part))]) for part in parts]


def program_for(algorithm: Algorithm, given: lanes.Lanes) -> Algorithm:
    """What to compile for. Where each lane chooses its one operator, the first stands for it."""
    choices = {name: getattr(given, name) for name in _OPERATORS}
    firsts = {name: it.operators[:1] for name, it in choices.items() if it.chosen is not None}
    return algorithm.changed(**firsts)


def options_for(algorithm: Algorithm, given: lanes.Lanes, problem: Problem) -> Any:
    """For XLA's compiler, on the default device."""
    if algorithm.batching != "vmap":
        return None
    stages = [stage for name in KINDS for stage in members(getattr(algorithm, name))]
    stages += [*given.crossover.operators, *given.mutation.operators, *problem.own_terms]
    return compiler_options(default_device().platform, tuple(stages))


def _peers(algorithm: Algorithm, others: Iterable[Algorithm], name: str) -> tuple[Any, ...]:
    """The lone operators that may share its program.

    Only built-in crossovers skip equal parents, so they share none with a user's.
    """
    is_built_in = are_built_in(getattr(algorithm, name))
    every = dict.fromkeys(getattr(other, name) for other in others)
    return tuple(own[0] for own in every if len(own) == 1 and are_built_in(own) == is_built_in)


def _axis(name: str, levels: Any) -> list[Any]:
    if not isinstance(levels, Iterable) or isinstance(levels, Rates | str):
        raise InputTypeError(f"{name} is of type {type(levels).__name__}; give a list of them")
    if not (levels := list(levels)):
        raise InputError(f"{name} is empty; give at least one")
    return levels


def _grid(
    problem: Problem, algorithms: list[Any], rates: Iterable[Rates] | None, seeds: Sequence[int]
) -> list[list[list[Run]]]:
    """[A][R][S], checked."""
    given, grid = None if rates is None else _axis("rates", rates), []
    for algorithm in algorithms:
        if not isinstance(algorithm, GeneticAlgorithm):
            kind = type(algorithm).__name__
            raise InputTypeError(f"an algorithm is of type {kind}; give a ga.GeneticAlgorithm")
        own, known = given or [algorithm.usual_rates], pinned(algorithm, problem)
        for each in own:
            checks.check_rates(each, len(known.crossover), len(known.mutation))
        grid.append([[Run(known, each, seed) for seed in seeds] for each in own])
    return grid


def _batches_of_a_grid(
    problem: Problem, runs: Sequence[Run], generations: int
) -> Iterator[tuple[NDArray[np.intp], Batch]]:
    """Each with the places of its runs among them all."""
    by_program: dict[Hashable, list[int]] = {}
    for place, run in sorted(enumerate(runs), key=lambda pair: pair[1].seed):
        by_program.setdefault(run.program, []).append(place)
    for places in by_program.values():
        own, algorithm, width = [runs[place] for place in places], runs[places[0]].algorithm, 1
        if algorithm.batching == "vmap":
            memory = memory_for_runs(default_device())
            width = even_share(len(own), runs_that_fit(problem, algorithm.population, memory))
        shared = SharedImmigrants(problem, algorithm.population, generations, lambda: None)
        is_worth_it = shared.are_worth_it(len(own) // len({run.seed for run in own}))
        batches = compiled_batches(problem, own, width, shared=shared if is_worth_it else None)
        for number, batch in enumerate(batches):
            yield np.array(places[number * width : (number + 1) * width]), batch
