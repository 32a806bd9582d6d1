"""How long a sweep would take, from a sample of its runs."""

import math
import random
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wsrp_jax.ga_common.chunking import even_share
from wsrp_jax.ga_common.stages import Batching, BatchingMode
from wsrp_jax.model.instance import Instance
from wsrp_jax.study.definition import Study
from wsrp_jax.study.keys import Group, Trial
from wsrp_jax.study.running.batches import Batch, batch_maker, most_runs, padded_shape, stages
from wsrp_jax.study.running.runner import Placement
from wsrp_jax.study.running.workers import Workers
from wsrp_jax.study.storage import folder as reading
from wsrp_jax.study.storage import schema
from wsrp_jax.study.storage.store import check_belongs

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
    seconds, most_workers = 0.0, 0
    with placement.sharing_out(study) as share_out:
        for workers, counts in share_out(missing):
            if (each := study.grid.seconds_a_run) is None:
                seconds += _measured_seconds(study, counts, workers, placement.batching)
            else:
                seconds += math.ceil(sum(counts.values()) / workers.count) * each
            most_workers = max(most_workers, workers.count)
    return Estimate(missing=sum(missing.values()), workers=most_workers, seconds=seconds)


def _measured_seconds(
    study: Study, by_group: dict[Group, int], workers: Workers, batching: Batching
) -> float:
    """Times the smallest, the middle and the largest day, and interpolates the rest by slots."""
    grid, [(unit, budget)] = study.grid, study.grid.budget.items()
    sampled = min(
        max(1, budget),
        _SAMPLED_GENERATIONS * (max(grid.population) if unit == "evaluations" else 1),
    )
    kinds = {group._replace(instance="") for group in by_group}
    missing = Counter[str]()
    for group, count in by_group.items():
        missing[group.instance] += count
    days = sorted((day for day in study.days if missing[day.name]), key=lambda day: len(day.slots))
    chosen = [days[i] for i in np.unique(np.linspace(0, len(days) - 1, _SAMPLED_DAYS, dtype=int))]
    short = grid.model_copy(update={unit: sampled})
    mode, _ = workers.outlook(batching)
    results = list(workers.run(_sample(Study(tuple(chosen), short), kinds, batching, mode)))

    def seconds_a_run(group: Group) -> float:
        own = [result for result in results if result.group == group]
        each = sum(result.run_seconds for result in own) / sum(len(r.outcomes) for r in own)
        return each * max(1, budget / sampled)

    def interpolated(group: Group, day: Instance) -> float:
        seconds = [seconds_a_run(group._replace(instance=each.name)) for each in chosen]
        return float(np.interp(len(day.slots), [len(each.slots) for each in chosen], seconds))

    def program_count(of_days: list[Instance]) -> int:
        return len({padded_shape(day, grid, mode) or day.name for day in of_days})

    by_name = {day.name: day for day in days}
    running = sum(
        count * interpolated(group, by_name[group.instance]) for group, count in by_group.items()
    )
    compiling = sum(result.compile_seconds for result in results) / program_count(chosen)
    # The sample's own programs are in the compile cache now.
    compiling *= program_count(days) - program_count(chosen)
    return (running + compiling) / min(workers.count, sum(missing.values()))


def _sample(
    study: Study, kinds: set[Group], batching: Batching, mode: BatchingMode
) -> Iterator[Batch]:
    """Random runs of each day: singly on a CPU, and in lockstep a whole batch of each group.

    kinds: the groups to sample, without their days.
    """
    grid, chance = study.grid, random.Random(0)
    for day in study.days:
        make_batch = batch_maker(study, day, batching)
        for group in sorted(kind._replace(instance=day.name) for kind in kinds):
            whole = even_share(grid.runs_of(group), most_runs(day, grid, group.population, mode))
            *levels, seeds = grid.trial_levels(group)
            # On a CPU the runs of a seed come together, and may share its immigrants.
            levels.append(seeds if mode == "vmap" else seeds[:1])
            for size in [whole] if mode == "vmap" and group.is_a_ga_on(day) else _SINGLY:
                trials = tuple(Trial(*map(chance.choice, levels)) for _ in range(size))
                yield make_batch(group, trials, size)
