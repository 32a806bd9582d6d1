"""Cutting a study's runs into batches, which are what workers are given and what is stored."""

import math
import pickle
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, product
from typing import NamedTuple
from uuid import uuid4

from wsrp_jax.ga_common.names import Batching, Form, Method
from wsrp_jax.model.instance import Instance
from wsrp_jax.study.definition import Grid, Study

# Short enough that a crash loses little, long enough that handing out and storing cost little.
_BATCH_SECONDS = 2.0
_LARGEST_BATCH = 256
# Runs in lockstep end together, so a crash loses them all. Fewer than this would end little sooner.
_LOCKSTEP_SECONDS = 300.0
_FEWEST_LANES, _MOST_LANES = 256, 4096
_SMALLEST_PADDED, _COARSEST_PADDING, _LOCKSTEP_PADDING = 64, 256, 32
# A rough model of one core. It sizes batches and weights the progress bar; no result depends on it.
_SECONDS_A_GENE = 2e-8
_OVERHEAD_IN_SLOTS = 16
_WORKERS_A_SLOT = 15  # so many idle workers cost as much as one slot
_OVERHEAD_IN_GENERATIONS = 20
_CORES_AN_ACCELERATOR = 40


class Group(NamedTuple):
    """What the runs of a batch share."""

    instance: str
    method: Method


class Trial(NamedTuple):
    """What tells the runs of a group apart."""

    crossover: str
    mutation: str
    crossover_rate: float
    mutation_rate: float
    seed: int


@dataclass(frozen=True)
class Batch:
    """All that a worker needs, so that it shares no disk with the sweep.

    The worker chooses the form, does as many of the trials as suit it, and hands back the rest.
    """

    group: Group
    trials: tuple[Trial, ...]
    full_size: int  # of the group's other batches, so that in lockstep all share a shape
    pickled_day: bytes
    grid: Grid
    batching: Batching
    sweep_id: str

    def rest(self, done: int, size: int) -> list["Batch"]:
        """The trials after the first `done`, in batches of `size`."""
        return [
            replace(self, trials=self.trials[first : first + size], full_size=size)
            for first in range(done, len(self.trials), size)
        ]


Finished = Callable[[Group], Collection[Trial]]
MakeBatch = Callable[[Group, tuple[Trial, ...], int], Batch]


def missing_batches(
    study: Study, finished: Finished, batching: Batching, outlook: Callable[[], tuple[Form, int]]
) -> Iterator[Batch]:
    """The runs not `finished`, lazily, shape by shape. Largest first, so workers end together.

    `outlook` gives the form that the workers are now expected to choose, and their number.
    """
    grid, sweep_id, (first_form, _) = study.grid, uuid4().hex, outlook()

    def shape_then_size(day: Instance) -> tuple[tuple[int, ...], int]:
        return padded_shape(day, grid, first_form) or (), len(day.slots)

    for day in sorted(study.days, key=shape_then_size, reverse=True):
        make_batch = batch_maker(day, grid, batching, sweep_id)
        for group in groups(day, grid):
            done = finished(group)
            count, trials = sum(1 for _ in missing_trials(grid, done)), missing_trials(grid, done)
            while count:
                form, workers = outlook()
                most = min(most_runs(day, grid, form), math.ceil(study.run_count / workers))
                size = even_share(count, most)
                for _ in range(math.ceil(count / size)):
                    chunk = tuple(islice(trials, size))
                    count -= len(chunk)
                    yield make_batch(group, chunk, size)
                    if outlook()[0] != form:
                        break


def batch_maker(day: Instance, grid: Grid, batching: Batching, sweep_id: str) -> MakeBatch:
    shared = grid.model_copy(update={"seeds": ()})  # The seeds travel in the trials.
    pickled = pickle.dumps(day)
    return partial(Batch, pickled_day=pickled, grid=shared, batching=batching, sweep_id=sweep_id)


def shares_a_device(grid: Grid, form: Form) -> bool:
    """A timed run has the device to itself, or its result would depend on its neighbours."""
    return form == "vmap" and grid.generations is not None


def most_runs(day: Instance, grid: Grid, form: Form) -> int:
    """In one batch, memory aside."""
    seconds = expected_seconds(day, grid)
    if shares_a_device(grid, form):
        affordable = int(_LOCKSTEP_SECONDS * _CORES_AN_ACCELERATOR / seconds)
        return max(_FEWEST_LANES, min(affordable, _MOST_LANES))
    return max(1, min(int(_BATCH_SECONDS / seconds), _LARGEST_BATCH))


def even_share(count: int, most: int) -> int:
    """The size of the fewest equal parts, of at most `most`, that cover `count`."""
    return math.ceil(count / math.ceil(count / most))


def padded_shape(day: Instance, grid: Grid, form: Form) -> tuple[int, int] | None:
    """Slots and workers, rounded up so that days share programs. Not for a user's operators."""

    def round_up(size: int, step: int = _COARSEST_PADDING) -> int:
        power = max(_SMALLEST_PADDED, 1 << (size - 1).bit_length())
        return min(power, math.ceil(size / step) * step)

    if grid.functions:
        return None
    if form == "map":
        return round_up(len(day.slots)), round_up(len(day.workers))
    # Lockstep pays for each padded slot, and for each digit of the number after the last worker's.
    return round_up(len(day.slots), _LOCKSTEP_PADDING), round_up(len(day.workers) + 1) - 1


def count_missing(study: Study, finished: Finished) -> dict[str, int]:
    """The runs still to do, by day."""
    grid = study.grid
    return {
        day.name: sum(
            1 for group in groups(day, grid) for _ in missing_trials(grid, finished(group))
        )
        for day in study.days
    }


def groups(day: Instance, grid: Grid) -> list[Group]:
    return [Group(day.name, method) for method in grid.methods]


def missing_trials(grid: Grid, finished: Collection[Trial]) -> Iterator[Trial]:
    trials = map(Trial._make, product(*grid.trial_levels))
    return (trial for trial in trials if trial not in finished)


def expected_seconds(day: Instance, grid: Grid) -> float:
    """Of one run on one core, roughly."""
    slots = len(day.slots) + len(day.workers) / _WORKERS_A_SLOT + _OVERHEAD_IN_SLOTS
    genes = grid.population * slots
    generations = (grid.generations or 0) + _OVERHEAD_IN_GENERATIONS
    return grid.seconds_a_run or _SECONDS_A_GENE * genes * generations
