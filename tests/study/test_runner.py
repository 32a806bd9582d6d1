"""A study gives the same runs however it is run, and its folder looks after them."""

import hashlib
import json
import re
import shutil
import signal
from contextlib import closing

import pandas as pd
import pytest

import wsrp_jax as wsrp
from tests.support.days import ROOT, SMALL_DAY, random_day, with_unlikely_figures
from tests.support.matrices import first_is_quick
from tests.support.studies import (
    RUN_COUNT,
    assert_same_results,
    assert_same_runs,
    is_running,
    stored_runs,
    sweep_in_background,
    wait_until,
    write_study,
)
from wsrp_jax.study.definition import load_study
from wsrp_jax.study.outcomes import KEY_COLUMNS
from wsrp_jax.study.storage import folder

pytestmark = with_unlikely_figures


@pytest.mark.parametrize("which", first_is_quick(range(12), 2))
def test_a_row_is_what_solve_gives_for_the_same_settings_and_seed(unbroken, which):
    _, out, runs = unbroken
    stored = wsrp.StudyFolder(out)
    assert len(runs) == RUN_COUNT
    row = runs.sample(12, random_state=0).to_dict("records")[which]
    keys = {key: row[key] for key in runs.columns[1:7]}
    day = stored.day(row["instance"])
    result = wsrp.solve(day, **keys, population=20, generations=40, backend="numpy")
    figures = result.score.to_dict() | result.score.terms | result.run
    for column in runs.columns[7:-3]:
        assert row[column] == figures[column], column
    assert stored.plan(instance=day.name, **keys) == result.plan
    curve = stored.curves(instance=day.name, **keys)
    assert curve["generation"].tolist() == [0, 1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 40]
    assert curve["best"].tolist() == result.history["best"][curve["generation"]].tolist()
    assert 0 <= row["best_seconds"] <= row["seconds"]


def test_the_folder_has_the_runs_and_what_is_needed_to_repeat_them(unbroken):
    _, out, runs = unbroken
    pd.testing.assert_frame_equal(pd.read_csv(out / "runs.csv"), runs)
    record = json.loads((out / "study.json").read_text())
    assert (record["format"], record["version"], record["generations"]) == ("wsrp-study", 4, 40)
    [sweep] = record["sweeps"]
    assert (sweep["settings"]["seeds"], sweep["runs"]) == ([0, 1, 2], RUN_COUNT)
    assert [worker["versions"] for worker in sweep["workers"]] == [sweep["versions"]]


def test_a_days_hash_is_the_sha_256_of_its_whole_copy(unbroken):
    study, out, _ = unbroken
    with closing(folder.connect(out)) as database:
        copies = dict(database.execute("SELECT name, json FROM days"))
    for day in map(wsrp.load_instance, study.parent.glob("days/*.json")):
        assert json.loads(copies[day.name]) == day.to_dict()
    hashes = {name: hashlib.sha256(copy.encode()).hexdigest() for name, copy in copies.items()}
    assert json.loads((out / "study.json").read_text())["days"] == hashes
    assert len(hashes) == 2


@pytest.mark.slow
def test_several_devices_give_the_same_results(unbroken, tmp_path):
    flags = "--xla_force_host_platform_device_count=2"
    with sweep_in_background(unbroken[0], tmp_path, XLA_FLAGS=flags) as sweep:
        assert sweep.wait() == 0
    assert_same_results(tmp_path, unbroken[1])
    [record] = wsrp.StudyFolder(tmp_path).manifest()["sweeps"]
    assert [worker["device_id"] for worker in record["workers"]] in ([0, 1], [1, 0])


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_a_sweep_on_several_cores_is_stopped_and_resumed(unbroken_long, tmp_path, command, how):
    study, _, expected = unbroken_long
    with sweep_in_background(study, tmp_path, "--jobs=2") as sweep:
        wait_until(lambda: stored_runs(tmp_path), sweep)
        sweep.suspend()
        status, _, err = command("sweep", study, "--out", tmp_path)
        workers = sweep.children()
        sweep.resume()
        # A terminal and a scheduler signal the workers too.
        for process in (sweep, *workers * (how != signal.SIGKILL)):
            process.send_signal(how)
        assert sweep.wait() == (-9 if how == signal.SIGKILL else 130)
    assert (status, "another sweep is writing" in err) == (2, True)
    assert len(workers) >= 2
    wait_until(lambda: not any(map(is_running, workers)))

    before = wsrp.StudyFolder(tmp_path).runs()
    assert how == signal.SIGKILL or len(pd.read_csv(tmp_path / "runs.csv")) == len(before)
    assert 0 < len(before) < len(expected)
    assert_same_runs(before, expected.merge(before[[*KEY_COLUMNS]]))
    if how == signal.SIGKILL:  # The others leave the same folder, but closed in good order.
        resumed = wsrp.sweep(study, tmp_path, jobs=1)
        assert_same_runs(resumed, expected)
        # The earlier runs keep even their times, so they were not done again.
        assert len(before.merge(resumed)) == len(before)


def test_after_a_full_disk_the_same_command_does_only_what_is_missing(
    unbroken, tmp_path, command, monkeypatch
):
    connect = folder.connect

    def on_a_small_disk(path):
        database = connect(path)
        database.execute("PRAGMA max_page_count = 16")
        return database

    with monkeypatch.context() as patch:
        patch.setattr(folder, "connect", on_a_small_disk)
        status, _, err = command("sweep", unbroken[0], "--out", tmp_path, "--jobs=1")
    assert (status, "disk is full" in err) == (2, True)
    kept = stored_runs(tmp_path)
    assert 0 < kept < RUN_COUNT
    status, _, err = command("sweep", unbroken[0], "--out", tmp_path, "--jobs=1")
    assert (status, f"Did {RUN_COUNT - kept} runs" in err) == (0, True)
    assert_same_results(tmp_path, unbroken[1])


@pytest.mark.slow
def test_more_seeds_and_operators_extend_a_study(unbroken, tmp_path):
    wsrp.sweep(write_study(tmp_path, seeds=[2], crossovers=["hx"]), tmp_path / "out", jobs=1)
    progress = []
    wsrp.sweep(unbroken[0], tmp_path / "out", jobs=1, on_progress=progress.append)
    assert (progress[0].done, progress[-1].done, progress[-1].total) == (8, RUN_COUNT, RUN_COUNT)
    assert progress[-1].fraction == pytest.approx(1)
    assert_same_results(tmp_path / "out", unbroken[1])
    assert len(wsrp.sweep(tmp_path / "study.toml", tmp_path / "out")) == 8
    assert stored_runs(tmp_path / "out") == RUN_COUNT


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"generations": 41}, "generations is 41, but its runs have 40"),
        ({"generations": None, "time_limit": 1}, "time_limit is 1.0, but its runs have none"),
        ({}, 'the day "random-1" has changed'),
    ],
)
def test_a_changed_day_or_budget_is_refused(unbroken, tmp_path, command, changes, message):
    out, study = shutil.copytree(unbroken[1], tmp_path / "out"), write_study(tmp_path, **changes)
    if not changes:
        wsrp.save(random_day(1, 12, workers=6).with_weights(hours=3), tmp_path / "days" / "1.json")
    for flags in ([], ["--dry-run"]):
        status, _, err = command("sweep", study, "--out", out, *flags)
        assert (status, message in err) == (2, True)
    assert_same_results(out, unbroken[1])


def test_a_folder_that_is_not_this_releases_study_is_left_alone(unbroken, tmp_path):
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(wsrp.InputError, match="that no sweep here wrote"):
        wsrp.sweep(unbroken[0], tmp_path)
    (tmp_path / "study.sqlite").write_text("not a database, but long enough to be read as one")
    with pytest.raises(wsrp.InputError, match="not a database"):
        wsrp.sweep(unbroken[0], tmp_path)
    shutil.copy(unbroken[1] / "study.sqlite", tmp_path)
    with closing(folder.connect(tmp_path)) as database:
        database.execute("PRAGMA user_version = 5")
    with pytest.raises(wsrp.InputError, match="format version 5"):
        wsrp.sweep(unbroken[0], tmp_path)
    assert (tmp_path / "runs.csv").read_text() == "mine"


@pytest.mark.slow
def test_a_timed_run_can_be_repeated_from_its_generation_count(tmp_path):
    study = write_study(tmp_path, generations=None, time_limit=0.01, seeds=1)
    row = wsrp.sweep(study, tmp_path / "out", jobs=1).to_dict("records")[0]
    keys = [*row][1:7]
    day = wsrp.StudyFolder(tmp_path / "out").day(row["instance"])
    result = wsrp.solve(day, **{key: row[key] for key in (*keys, "generations")}, population=20)
    assert (row["objective"], row["best_generation"]) == (
        result.score.objective,
        result.run["best_generation"],
    )
    assert "seconds" in wsrp.write_report(tmp_path / "out").with_name("convergence.svg").read_text()


@pytest.mark.slow
def test_the_population_is_a_factor_and_another_extends_a_study(unbroken, tmp_path):
    out = shutil.copytree(unbroken[1], tmp_path / "out")
    runs = wsrp.sweep(write_study(tmp_path, population=[20, 8]), out, jobs=1)
    assert runs["population"].value_counts().to_dict() == {8: RUN_COUNT, 20: RUN_COUNT}
    assert len(runs.merge(unbroken[2])) == RUN_COUNT
    stored = wsrp.StudyFolder(out)
    assert stored.manifest()["population"] == [8, 20]
    for keys in runs.query("population == 8")[[*KEY_COLUMNS]].tail(2).to_dict("records"):
        settings = {key: value for key, value in keys.items() if key != "instance"}
        alone = wsrp.solve(
            stored.day(keys["instance"]), **settings, generations=40, backend="numpy"
        )
        assert stored.plan(**keys) == alone.plan
    assert len(wsrp.compare_configurations(runs)) == 2 * len(
        wsrp.compare_configurations(unbroken[2])
    )
    report = wsrp.write_report(out).parent
    assert "GenGA population" in (report / "ranks.md").read_text()
    assert set(pd.read_csv(report / "configurations.csv")["Population"]) == {8, 20}


def test_a_dry_run_counts_and_estimates_and_stores_nothing(unbroken, tmp_path, command):
    status, out, _ = command(
        "sweep", unbroken[0], "--out", tmp_path / "new", "--dry-run", "--jobs=1"
    )
    assert (status, (tmp_path / "new").exists()) == (0, False)
    assert re.match(rf"{RUN_COUNT} runs on 2 days.\n{RUN_COUNT} to do: about \d", out)
    assert "\n0 to do" in command("sweep", unbroken[0], "--out", unbroken[1], "--dry-run")[1]


def test_the_defaults_are_the_papers_grid_and_budget(tmp_path, command):
    (tmp_path / "study.toml").write_text(f"instances = ['{ROOT}/instances/*.json']")
    _, out, _ = command("sweep", tmp_path / "study.toml", "--dry-run", "--jobs=1")
    assert "96768 to do: about 336.0 days" in out
    table_2 = {
        "population": 100,
        "crossovers": ["1px", "2px", "ux", "hx", "pmx", "ox", "cx", "cbux"],
        "crossover_rates": (0.1, 0.5, 1.0),
        "mutations": ["rsm", "im", "sm", "cbm"],
        "mutation_rates": (0.01, 0.1, 0.3),
        "time_limit": 5 * 60,
    }
    assert table_2.items() <= load_study(tmp_path / "study.toml").grid.to_dict().items()


@pytest.mark.parametrize(
    ("name", "runs"),
    first_is_quick(
        [
            ("paper-grid", 96_768),
            ("paper-race", 96_768),
            ("paper-pairs", 10_752),
            ("two-minutes", 3584),
        ]
    ),
)
def test_the_bundled_studies_load(name, runs):
    assert load_study(ROOT / "experiments" / f"{name}.toml").run_count == runs


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"instances": None}, "instances is missing"),
        ({"instances": ["nowhere/*.json"]}, "matches nothing"),
        ({"instances": [3]}, "instances[0] is 3; write a path"),
        ({"instances": "days/*.json"}, "write a list"),
        ({"crossovers": ["ux", "zx"]}, 'crossovers[1] is "zx"; choose'),
        ({"crossover": ["ux"]}, 'unknown field "crossover"; write "crossovers"'),
        ({"mutation_rates": [30]}, "mutation_rates[0] is 30; write a number of at most 1"),
        ({"methods": []}, "give at least 1"),
        ({"seeds": 0}, "seeds is 0; write a count"),
        ({"time_limit": 5}, "keep one as the budget"),
        ({"population": [20, 5]}, "population[1] is 5; write a number of at least 6"),
        ({"population": 5}, "population is 5; write a number of at least 6"),
        ({"race": "fast"}, 'race is "fast"; write true, false'),
        ({"version": 2}, "version is 2"),
        ({"not toml": 1}, "correct the TOML"),
    ],
)
def test_a_bad_study_is_refused_before_anything_is_written(tmp_path, command, changes, message):
    status, _, err = command("sweep", write_study(tmp_path, **changes), "--out", tmp_path / "out")
    assert (status, (tmp_path / "out").exists()) == (2, False)
    assert "study.toml" in err
    assert message in err


def test_two_days_of_one_name_are_refused_but_one_file_named_twice_is_not(small_day):
    assert len(load_study({"instances": [SMALL_DAY, SMALL_DAY]}).days) == 1
    with pytest.raises(wsrp.InputError, match='two days are named "small-day"'):
        load_study({"instances": [SMALL_DAY, small_day]})
