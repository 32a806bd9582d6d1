"""How long a sweep would take, from a sample of its runs."""

import math
import random
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wsrp_jax.ga_common.names import Batching, BatchingMode
from wsrp_jax.model.instance import Instance
from wsrp_jax.study.definition import Study
from wsrp_jax.study.keys import Group, Trial
from wsrp_jax.study.running.batches import Batch, batch_maker, even_share, most_runs, padded_shape
from wsrp_jax.study.running.runner import Placement
from wsrp_jax.study.running.stages import stages
from wsrp_jax.study.running.workers import Workers
from wsrp_jax.study.storage import folder as reading
from wsrp_jax.study.storage import schema
from wsrp_jax.study.storage.compatibility import check_belongs

_SAMPLED_DAYS = 3
_SINGLY = [1] * 12  # the sizes of a sample's batches
_SAMPLED_GENERATIONS = 500


@dataclass(frozen=True, kw_only=True)
class Estimate:
    missing: int  # in a race, at most
    workers: int
    seconds: float


def estimate(study: Study, out: Path | None, placement: Placement) -> Estimate:
    """Time a sample on the workers that would do the missing runs. Stores nothing."""
    if out is not None and (out / reading.DATABASE).exists():
        with reading.storage_errors(out), closing(reading.connect(out)) as database:
            schema.show_as_current(database, out / reading.DATABASE)
            check_belongs(database, out, study)
            missing = next(stages(study, reading.StoredRuns(database))).most_to_do
    else:
        missing = {group: study.grid.runs_of(group) for group in study.groups}
    count = sum(missing.values())
    with placement.workers() as workers:
        if count == 0 or study.grid.generations is None:
            seconds = math.ceil(count / workers.count) * (study.grid.seconds_a_run or 0)
        else:
            seconds = _measured_seconds(study, missing, workers, placement.batching)
    return Estimate(missing=count, workers=workers.count, seconds=seconds)


def _measured_seconds(
    study: Study, by_group: dict[Group, int], workers: Workers, batching: Batching
) -> float:
    """Times the smallest, the middle and the largest day, and interpolates the rest by slots."""
    grid, generations = study.grid, max(1, study.grid.generations or 0)
    missing = Counter[str]()
    for group, count in by_group.items():
        missing[group.instance] += count
    days = sorted((day for day in study.days if missing[day.name]), key=lambda day: len(day.slots))
    chosen = [days[i] for i in np.unique(np.linspace(0, len(days) - 1, _SAMPLED_DAYS, dtype=int))]
    short = grid.model_copy(update={"generations": min(generations, _SAMPLED_GENERATIONS)})
    mode, _ = workers.outlook(batching)
    results = list(workers.run(_sample(Study(tuple(chosen), short), batching, mode)))

    def seconds_a_run(group: Group) -> float:
        own = [result for result in results if result.group == group]
        sampled = sum(result.run_seconds for result in own) / sum(len(r.outcomes) for r in own)
        return sampled * max(1, generations / _SAMPLED_GENERATIONS)

    def interpolated(group: Group, day: Instance) -> float:
        seconds = [seconds_a_run(group._replace(instance=each.name)) for each in chosen]
        return float(np.interp(len(day.slots), [len(each.slots) for each in chosen], seconds))

    def program_count(of_days: list[Instance]) -> int:
        return len({padded_shape(day, grid, mode) or day.name for day in of_days})

    running = sum(
        by_group.get(group, 0) * interpolated(group, day)
        for day in days
        for group in grid.groups(day.name)
    )
    compiling = sum(result.compile_seconds for result in results) / program_count(chosen)
    # The sample's own programs are in the compile cache now.
    compiling *= program_count(days) - program_count(chosen)
    return (running + compiling) / min(workers.count, sum(missing.values()))


def _sample(study: Study, batching: Batching, mode: BatchingMode) -> Iterator[Batch]:
    """Random runs of each day: singly on a CPU, and in lockstep a whole batch of each group."""
    grid, chance = study.grid, random.Random(0)
    for day in study.days:
        make_batch = batch_maker(study, day, batching)
        for group in grid.groups(day.name):
            whole = even_share(grid.runs_of(group), most_runs(day, grid, group.population, mode))
            levels = grid.trial_levels(group)
            for size in [whole] if mode == "vmap" else _SINGLY:
                trials = tuple(Trial(*map(chance.choice, levels)) for _ in range(size))
                yield make_batch(group, trials, size)
