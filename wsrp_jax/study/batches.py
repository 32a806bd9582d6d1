"""Cutting a study's runs into batches, which are what workers are given and what is stored."""

import math
import pickle
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice, product
from typing import NamedTuple
from uuid import uuid4

from wsrp_jax.model.instance import Instance
from wsrp_jax.model.settings import operator_name
from wsrp_jax.names import Form, Method
from wsrp_jax.study.definition import Grid, Study

# Short enough that a crash loses little, long enough that handing out and storing cost little.
_BATCH_SECONDS = 2.0
_LARGEST_BATCH = 1024
_SMALLEST_PADDED, _COARSEST_PADDING = 64, 256
# A rough model of one core. It sizes batches and weights the progress bar; no result depends on it.
_SECONDS_A_GENE = 2e-8
_OVERHEAD_IN_SLOTS = 16
_WORKERS_A_SLOT = 15  # so many idle workers cost as much as one slot
_OVERHEAD_IN_GENERATIONS = 20


class Group(NamedTuple):
    """What the runs of a batch share."""

    instance: str
    method: Method
    crossover: str
    mutation: str


class Trial(NamedTuple):
    """What tells the runs of a group apart."""

    crossover_rate: float
    mutation_rate: float
    seed: int


@dataclass(frozen=True)
class Batch:
    """All that a worker needs, so that it shares no disk with the sweep."""

    group: Group
    trials: tuple[Trial, ...]
    pickled_day: bytes
    grid: Grid
    form: Form
    full_size: int  # of a batch of this day that lacks no run, so that all share a shape
    sweep_id: str


Finished = Callable[[Group], Collection[Trial]]


def missing_batches(study: Study, finished: Finished, form: Form) -> Iterator[Batch]:
    """The runs not `finished`, lazily, shape by shape. Largest first, so workers end together."""
    sweep_id = uuid4().hex

    def shape_then_size(day: Instance) -> tuple[tuple[int, ...], int]:
        return padded_shape(day, study.grid) or (), len(day.slots)

    for day in sorted(study.days, key=shape_then_size, reverse=True):
        make_batch, size = batch_maker(day, study.grid, form, sweep_id)
        for group in groups(day, study.grid):
            trials = missing_trials(study.grid, finished(group))
            while chunk := tuple(islice(trials, size)):
                yield make_batch(group, chunk)


def batch_maker(
    day: Instance, grid: Grid, form: Form, sweep_id: str
) -> tuple[Callable[[Group, tuple[Trial, ...]], Batch], int]:
    """A function that makes the day's batches, and how many runs to put in each."""
    size = min(
        _LARGEST_BATCH, len(grid.crossover_rates) * len(grid.mutation_rates) * len(grid.seeds)
    )
    if form == "map" or grid.generations is None:
        size = max(1, min(size, int(_BATCH_SECONDS / expected_seconds(day, grid))))
    shared = grid.model_copy(update={"seeds": ()})  # The seeds travel in the trials.
    make_batch = partial(
        Batch,
        pickled_day=pickle.dumps(day),
        grid=shared,
        form=form,
        full_size=size,
        sweep_id=sweep_id,
    )
    return make_batch, size


def padded_shape(day: Instance, grid: Grid) -> tuple[int, int] | None:
    """Slots and workers, rounded up so that days share programs. Not for a user's operators."""

    def round_up(size: int) -> int:
        power = max(_SMALLEST_PADDED, 1 << (size - 1).bit_length())
        return min(power, math.ceil(size / _COARSEST_PADDING) * _COARSEST_PADDING)

    if grid.functions:
        return None
    return round_up(len(day.slots)), round_up(len(day.workers))


def count_missing(study: Study, finished: Finished) -> dict[str, int]:
    """The runs still to do, by day."""
    grid = study.grid
    return {
        day.name: sum(
            1 for group in groups(day, grid) for _ in missing_trials(grid, finished(group))
        )
        for day in study.days
    }


def groups(day: Instance, grid: Grid) -> Iterator[Group]:
    for method, crossover, mutation in product(grid.methods, grid.crossovers, grid.mutations):
        yield Group(day.name, method, operator_name(crossover), operator_name(mutation))


def missing_trials(grid: Grid, finished: Collection[Trial]) -> Iterator[Trial]:
    trials = product(grid.crossover_rates, grid.mutation_rates, grid.seeds)
    return (Trial(*trial) for trial in trials if trial not in finished)


def expected_seconds(day: Instance, grid: Grid) -> float:
    """Of one run, roughly."""
    slots = len(day.slots) + len(day.workers) / _WORKERS_A_SLOT + _OVERHEAD_IN_SLOTS
    genes = grid.population * slots
    generations = (grid.generations or 0) + _OVERHEAD_IN_GENERATIONS
    return grid.seconds_a_run or _SECONDS_A_GENE * genes * generations
