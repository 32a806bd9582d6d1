"""How a study's runs are cut into batches, handed out, and run in lockstep."""

import threading
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import replace
from itertools import product
from types import SimpleNamespace

import jax
import pytest

import wsrp_jax as wsrp
from tests.support.days import ROOT, with_unlikely_figures
from tests.support.studies import (
    RUN_COUNT,
    STUDY,
    assert_same_results,
    assert_same_runs,
    first_stage,
    stored_runs,
    write_study,
)
from wsrp_jax.ga.batch import Batch
from wsrp_jax.ga.lockstep import device
from wsrp_jax.study import outcomes
from wsrp_jax.study.definition import load_study
from wsrp_jax.study.running import batches, engine
from wsrp_jax.study.running.workers import Workers

pytestmark = with_unlikely_figures


def batches_of(mode="vmap", workers=1, **study):
    loaded = load_study({"instances": [ROOT / "instances" / "synthetic-c1.json"], **study})
    return [*batches.batches_of(loaded, first_stage(loaded), "auto", lambda: (mode, workers))]


def test_an_accelerator_gets_the_papers_grid_for_a_day_and_a_ga_as_one_batch():
    made = batches_of(generations=2000)
    assert [len(set(batch.trials)) for batch in made] == [8 * 4 * 3 * 3 * 8] * 2
    assert {batch.group.method for batch in made} == {"genga", "ssga"}


def test_a_batch_is_smaller_where_a_crash_would_lose_much_or_a_device_would_idle():
    assert {len(batch.trials) for batch in batches_of(generations=10**6)} == {256}
    assert [len(batch.trials) for batch in batches_of(workers=8, generations=2000)] == [576] * 8
    assert {len(batch.trials) for batch in batches_of(time_limit=300)} == {1}


@pytest.fixture
def widths(monkeypatch):
    """The operator pairs of each lockstep batch that starts, on a device that holds 9 runs."""
    started = []

    class Watched(Batch):
        def __init__(self, runs, lanes, programs):
            started.append([*zip(lanes.crossover.chosen, lanes.mutation.chosen, strict=True)])
            super().__init__(runs, lanes, programs)

    monkeypatch.setattr("wsrp_jax.ga.batch.Batch", Watched)
    monkeypatch.setattr(device, "bytes_a_run", lambda *_: 10**8)
    monkeypatch.setattr(engine, "memory_for_runs", lambda _: 95 * 10**7)
    return started


@pytest.mark.slow
def test_lockstep_across_operators_in_chunks_that_fit_gives_the_same_results(
    unbroken, tmp_path, widths
):
    stored = []
    runs = wsrp.sweep(
        unbroken[0],
        tmp_path,
        jobs=1,
        batching="vmap",
        on_progress=lambda _: stored.append(stored_runs(tmp_path)),
    )
    assert [len(lanes) for lanes in widths] == [8] * 6  # 24 runs a day, in equal parts
    assert all(len(set(lanes)) > 1 for lanes in widths)
    assert stored == [*range(0, RUN_COUNT + 1, 8)]
    assert runs["best_seconds"].isna().all()
    assert_same_results(tmp_path, unbroken[1])


@pytest.mark.slow
def test_the_device_goes_on_while_its_last_batch_is_scored(unbroken, monkeypatch, widths):
    second_has_run, run, score = threading.Event(), engine.Engine.run, outcomes.score
    results = []

    def watched(self, batch):
        results.append(run(self, batch))
        if len(results) == 2:
            second_has_run.set()
        return results[-1]

    def only_after_the_second(*given, **named):
        assert second_has_run.wait(300)
        return score(*given, **named)

    monkeypatch.setattr(engine.Engine, "run", watched)
    monkeypatch.setattr(outcomes, "score", only_after_the_second)
    assert_same_runs(wsrp.sweep(unbroken[0], jobs=1, batching="vmap"), unbroken[2])


def test_an_engine_compiles_while_another_has_the_device_but_runs_only_after(monkeypatch):
    events = []

    @contextmanager
    def turn():
        events.append("takes its turn")
        yield
        events.append("gives it up")

    def run_nothing():
        events.append("runs")
        yield from ()

    def compile_nothing(*_, **__):
        events.append("compiles")
        return run_nothing()

    monkeypatch.setattr(engine, "compiled_batches", compile_nothing)
    batch = replace(batches_of(generations=1)[0], batching="vmap")
    monkeypatch.setattr(engine, "memory_for_runs", lambda _: 10**11)
    engine.Engine(jax.devices()[0], turn=turn()).run(batch)
    assert events == ["compiles", "takes its turn", "runs", "gives it up"]


def test_a_sweep_with_no_folder_gives_the_same_table_and_writes_nothing(unbroken, tmp_path):
    study = write_study(tmp_path)
    before = sorted(tmp_path.rglob("*"))
    runs = wsrp.sweep(study, jobs=1)
    assert_same_runs(runs, unbroken[2])
    assert runs.dtypes.equals(unbroken[2].dtypes)
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.slow
def test_a_users_operator_among_built_in_ones_gives_the_same_table_in_both_forms(small_day):
    def reversed_first(key, problem, first, second):
        return first[::-1], second

    study = {**STUDY, "instances": [small_day], "crossovers": ["pmx", reversed_first], "seeds": 1}
    assert_same_runs(*(wsrp.sweep(study, jobs=1, batching=mode) for mode in ("vmap", "map")))


@pytest.mark.parametrize("had_accelerator", [True, False])
def test_what_a_worker_hands_back_is_run_once(had_accelerator):
    sizes = []

    def five_at_most(batch):
        sizes.append(len(batch.trials))
        done = [*product([batch.group], batch.trials[:5])]
        future = Future()
        future.set_result(SimpleNamespace(outcomes=done, had_accelerator=had_accelerator))
        return future

    [batch] = batches_of(**{**STUDY, "instances": [ROOT / "instances" / "synthetic-a5.json"]})
    done = [
        run for result in Workers(1, True, five_at_most).run([batch]) for run in result.outcomes
    ]
    assert sorted(done) == sorted(product([batch.group], batch.trials))
    # One worker that lacks its accelerator does not shrink the others' batches.
    assert sizes == ([24, 5, 5, 5, 4] if had_accelerator else [24, 19, 14, 9, 4])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ray_device": "gpu"}, "no cluster"),
        ({"ray": "local", "ray_device": "fpga"}, "choose 'cpu'"),
    ],
)
def test_a_bad_ray_device_is_refused(unbroken, options, message):
    with pytest.raises(wsrp.InputError, match=message):
        wsrp.sweep(unbroken[0], **options)
