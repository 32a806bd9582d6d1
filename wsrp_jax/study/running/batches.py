"""What a sweep has still to do, stage by stage, and cutting that into batches for its workers."""

import math
import pickle
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, product
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple, Protocol

import pandas as pd

from wsrp_jax.ga_common.chunking import even_share
from wsrp_jax.ga_common.papers_model import beyond_the_paper
from wsrp_jax.ga_common.stages import Batching, BatchingMode
from wsrp_jax.model.instance import Instance
from wsrp_jax.study.definition import Study
from wsrp_jax.study.grid import Grid
from wsrp_jax.study.keys import NO_POPULATION, Group, Trial
from wsrp_jax.study.race import Race
from wsrp_jax.version import versions

if TYPE_CHECKING:
    from wsrp_jax.ga.operators.user import OwnOperator


# Short enough that a crash loses little, long enough that handing out and storing cost little.
_BATCH_SECONDS = 2.0
_LARGEST_BATCH = 256
# Runs in lockstep end together, so a crash loses them all. Fewer than this would end little sooner.
_LOCKSTEP_SECONDS = 300.0
_FEWEST_LANES, _MOST_LANES = 256, 4096
_SMALLEST_PADDED, _COARSEST_PADDING, _LOCKSTEP_PADDING = 64, 256, 16
# A rough model of one core. It sizes batches and weights the progress bar; no result depends on it.
_SECONDS_A_GENE = 2e-8
_OVERHEAD_IN_SLOTS = 16
_WORKERS_A_SLOT = 15  # so many idle workers cost as much as one slot
_OVERHEAD_IN_GENERATIONS = 20
_POPULATION_THAT_COSTS_A_ROUND = 50  # of lns
_ROUNDS_A_CHILD = 200  # of the memetic method, on a day beyond the paper's model
_CORES_AN_ACCELERATOR = 200


class Finished(Protocol):
    """The runs so far."""

    def trials(self, group: Group) -> Collection[Trial]: ...
    def runs(self) -> pd.DataFrame: ...


class Stage(NamedTuple):
    """Runs that can be done together."""

    # (group, whether seed by seed) -> those, made on demand, since they may be millions
    trials: Callable[[Group, bool], Iterator[Trial]]
    counts: dict[Group, int]  # of those
    most_to_do: dict[Group, int]  # in this stage and all later ones
    done: int  # of the study's runs, before this stage


def stages(study: Study, finished: Finished) -> Iterator[Stage]:
    """Finish each before taking the next. There is always one, and a race's last is empty."""
    if not study.grid.race:
        yield _all_at_once(study, finished)
        return
    race = race_of(study)
    while True:
        runs = finished.runs()
        yield _race_stage(race, runs)
        if race.is_over:
            return


def race_of(study: Study) -> Race:
    return Race([day.name for day in study.days], study.grid.to_dict())


def _all_at_once(study: Study, finished: Finished) -> Stage:
    def missing(group: Group, by_seed: bool = False) -> Iterator[Trial]:
        done, (*levels, seeds) = finished.trials(group), study.grid.trial_levels(group)
        turns = ((seed,) for seed in seeds) if by_seed else [seeds]
        trials = (Trial._make(each) for turn in turns for each in product(*levels, turn))
        return (trial for trial in trials if trial not in done)

    counts = {group: sum(1 for _ in missing(group)) for group in study.groups}
    return Stage(missing, counts, counts, study.run_count - sum(counts.values()))


def _race_stage(race: Race, runs: pd.DataFrame) -> Stage:
    missing = race.advance(runs)
    counts = {group: len(trials) for group, trials in missing.items()}
    done = len(race.own_runs(runs))

    def in_order(group: Group, by_seed: bool) -> Iterator[Trial]:
        return iter(sorted(missing[group], key=attrgetter("seed")) if by_seed else missing[group])

    return Stage(in_order, counts, race.most_to_do(), done)


@dataclass(frozen=True)
class Batch:
    """All that a worker needs, so that it shares no disk with the sweep.

    The worker chooses the mode, does as many of the trials as suit it, and hands back the rest.
    """

    group: Group
    trials: tuple[Trial, ...]
    full_size: int  # of the group's other batches, so that in lockstep all share a shape
    pickled_day: bytes
    grid: Grid
    batching: Batching
    own_operators: Mapping[str, "OwnOperator"]  # as the sweep found them on this day, by label
    versions: Mapping[str, str]  # the sweep's

    def rest(self, done: int, size: int) -> list["Batch"]:
        """The trials after the first `done`, in batches of `size`."""
        return [
            replace(self, trials=self.trials[first : first + size], full_size=size)
            for first in range(done, len(self.trials), size)
        ]


MakeBatch = Callable[[Group, tuple[Trial, ...], int], Batch]
# The mode that workers will likely choose, and how many they are.
Outlook = Callable[[], tuple[BatchingMode, int]]


def batches_of(study: Study, stage: Stage, batching: Batching, outlook: Outlook) -> Iterator[Batch]:
    """A stage's runs, lazily, shape by shape. Largest first, so that workers end together."""
    grid, (first_form, _), in_all = study.grid, outlook(), sum(stage.counts.values())

    def shape_then_size(day: Instance) -> tuple[tuple[int, ...], int]:
        return padded_shape(day, grid, first_form) or (), len(day.slots)

    def cut(day: Instance, group: Group) -> Iterator[tuple[tuple[Trial, ...], int]]:
        """Equal parts, and their size. It is chosen again if the workers change their mode."""
        # A CPU keeps one seed's immigrants. Lockstep needs the runs of one program together.
        trials = stage.trials(group, first_form == "map" and group.method == "genga")
        count, planned_for = stage.counts[group], None
        while count:
            mode, workers = outlook()
            if mode != planned_for:
                fair_share = math.ceil(in_all / workers)
                most = min(most_runs(day, grid, group.population, mode), fair_share)
                most = 1 if group.method in (grid.solvers or ()) else most  # Its pace is unknown.
                size, planned_for = even_share(count, most), mode
            chunk = tuple(islice(trials, size))
            count -= len(chunk)
            yield chunk, size

    for day in sorted(study.days, key=shape_then_size, reverse=True):
        if groups := [group for group in grid.groups(day.name) if stage.counts.get(group)]:
            make_batch = batch_maker(study, day, batching)
            yield from (make_batch(group, *part) for group in groups for part in cut(day, group))


def batch_maker(study: Study, day: Instance, batching: Batching) -> MakeBatch:
    return partial(
        Batch,
        pickled_day=pickle.dumps(day),
        grid=study.grid.model_copy(update={"seeds": ()}),  # The seeds travel in the trials.
        batching=batching,
        own_operators=study.own_operators[day.name],
        versions=versions(),
    )


def shares_a_device(grid: Grid, mode: BatchingMode) -> bool:
    """A timed run has the device to itself, or its result would depend on its neighbours."""
    return mode == "vmap" and not grid.has_lone_runs


def most_runs(day: Instance, grid: Grid, population: int, mode: BatchingMode) -> int:
    """In one batch, memory aside."""
    seconds = expected_seconds(day, grid, population)
    if shares_a_device(grid, mode) and population != NO_POPULATION and not beyond_the_paper(day):
        affordable = int(_LOCKSTEP_SECONDS * _CORES_AN_ACCELERATOR / seconds)
        return max(_FEWEST_LANES, min(affordable, _MOST_LANES))
    return max(1, min(int(_BATCH_SECONDS / seconds), _LARGEST_BATCH))


def padded_shape(day: Instance, grid: Grid, mode: BatchingMode) -> tuple[int, int] | None:
    """Slots and workers, rounded up so that days share programs. Not for a user's operators."""

    def round_up(size: int, step: int = _COARSEST_PADDING) -> int:
        power = max(_SMALLEST_PADDED, 1 << (size - 1).bit_length())
        return min(power, math.ceil(size / step) * step)

    if grid.functions:
        return None
    if mode == "map":
        return round_up(len(day.slots)), round_up(len(day.workers))
    # Lockstep pays for each padded slot, and each worker, of whom it has one more than the day.
    with_nobody = round_up(len(day.workers) + 1, _SMALLEST_PADDED)
    return round_up(len(day.slots), _LOCKSTEP_PADDING), with_nobody - 1


def expected_seconds(day: Instance, grid: Grid, population: int) -> float:
    """Of one run on one core, roughly."""
    slots = len(day.slots) + len(day.workers) / _WORKERS_A_SLOT + _OVERHEAD_IN_SLOTS
    rounds = population * _ROUNDS_A_CHILD * bool(beyond_the_paper(day)) if population else 1
    genes = (rounds * _POPULATION_THAT_COSTS_A_ROUND or population) * slots
    generations = (grid.generations_of("genga", population) or 0) + _OVERHEAD_IN_GENERATIONS
    return grid.seconds_a_run or _SECONDS_A_GENE * genes * generations
