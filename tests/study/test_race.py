"""Races: on made-up results whose true order is known, and on real runs."""

import zlib
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import wsrp_jax as wsrp
from tests.support.days import random_day
from tests.support.studies import RUNS_BY_STAGE, STUDY, assert_same_runs, stored_runs
from wsrp_jax.study.definition import Grid, load_study
from wsrp_jax.study.keys import Configuration
from wsrp_jax.study.outcomes import KEY_COLUMNS
from wsrp_jax.study.race import Race
from wsrp_jax.study.running.batches import Stage, batches_of

DAYS = [f"day{number}" for number in range(21)]


def played(grid, quality, noise, days=DAYS, seed=0):
    """(the race, its runs, what each stage asked for). Each day has a level of its own."""
    race, rng, rows, asked = Race(days, grid.to_dict()), np.random.default_rng(seed), [], []
    runs = pd.DataFrame(columns=[*KEY_COLUMNS, race.by, "feasible"])
    while missing := race.advance(runs):
        asked.append(missing)
        for group, trials in missing.items():
            level = zlib.crc32(group.instance.encode()) % 100
            for trial in trials:
                value = level + quality(group, trial) + noise * rng.normal()
                rows.append({**group._asdict(), **trial._asdict(), race.by: value})
        runs = pd.DataFrame(rows).assign(feasible=True)
    return race, runs, asked


def by_merit(group, trial):
    """Every factor counts, and GenGA with CBUX-CBM at the highest rates is best."""
    operators = Grid().crossovers.index(trial.crossover) / 4 + Grid().mutations.index(
        trial.mutation
    )
    return (
        (group.method == "genga") + operators + 2 * trial.crossover_rate + 5 * trial.mutation_rate
    )


@pytest.fixture(scope="module")
def papers_grid():
    return played(Grid(race="satisfaction"), by_merit, noise=1)


def test_a_race_keeps_the_best_for_a_small_share_of_the_runs(papers_grid):
    race, runs, _ = papers_grid
    assert Configuration("genga", "cbux", "cbm", 1.0, 0.3, 100) in race.left
    assert len(race.left) + len(race.dropouts) == 576
    assert len(race.own_runs(runs)) == len(runs) <= 0.15 * 96_768


def test_all_that_are_left_have_the_same_runs_and_a_dropout_gets_no_more(papers_grid):
    race, runs, _ = papers_grid
    samples = {
        key: set(zip(own["instance"], own["seed"], strict=True))
        for key, own in runs.groupby([*race.left[0]._fields])
    }
    assert len({frozenset(samples[one]) for one in race.left}) == 1
    for one, dropout in race.dropouts.items():
        assert len(samples[one]) == dropout.runs == race.runs_by_stage[dropout.stage - 1]
        assert samples[one] <= samples[race.left[0]]
        assert dropout.p < 0.05


def test_an_accelerators_batches_stay_full_until_the_seeds_run_out(papers_grid):
    days = [random_day(0).model_copy(update={"name": name}) for name in DAYS]
    study = load_study({"instances": days, "race": True, "generations": 100})
    for missing in papers_grid[2]:
        counts = {group: len(trials) for group, trials in missing.items()}
        stage = Stage(lambda group, _, missing=missing: iter(missing[group]), counts, counts, 0)
        batches = [*batches_of(study, stage, "auto", lambda: ("vmap", 1))]
        assert len(batches) == len(missing)
        for day in {group.instance for group in missing}:
            own = (batch.trials for batch in batches if batch.group.instance == day)
            largest = max(own, key=len)
            assert len(largest) >= 256 or max(trial.seed for trial in largest) == 7


def test_on_the_objective_lower_wins():
    grid = Grid(race="objective", methods=["ssga"], mutations=["rsm"], mutation_rates=[0.3])
    assert played(grid, by_merit, noise=0)[0].left == [
        Configuration("ssga", "1px", "rsm", 0.1, 0.3, 100)
    ]


@pytest.mark.slow
def test_of_equal_configurations_a_given_one_seldom_drops_out():
    grid = Grid(
        race=True,
        methods=["ssga"],
        mutations=["rsm"],
        crossover_rates=[1],
        mutation_rates=[1],
        seeds=1,
    )
    races = [played(grid, lambda *_: 0, noise=1, seed=seed)[0] for seed in range(100)]
    assert np.mean([len(race.dropouts) / len(race.entrants) for race in races]) <= 0.05


# With neither operator in use, SSGA stays at its first population.
RACE = STUDY | {
    "instances": [random_day(seed, slots=35, workers=6) for seed in range(4)],
    "methods": ["ssga"],
    "mutations": ["rsm"],
    "crossover_rates": [0, 1],
    "mutation_rates": [0, 0.5],
    "seeds": 5,
    "race": "objective",
}
GRID_COUNT = 4 * 8 * 5


@pytest.fixture(scope="module")
def raced(tmp_path_factory):
    out = tmp_path_factory.mktemp("race")
    return out, wsrp.sweep(RACE, out, jobs=1)


@pytest.mark.slow
def test_a_race_drops_what_does_not_search_and_its_runs_are_the_grids(raced):
    out, runs = raced
    assert runs.query("crossover_rate == 0 and mutation_rate == 0")["dropped_out"].notna().all()
    stages = runs.groupby(["crossover", "crossover_rate", "mutation_rate"])["dropped_out"].first()
    saved = sum(20 - RUNS_BY_STAGE[stage] for stage in stages.dropna())
    assert (len(stages), stages.isna().sum() > 1) == (8, True)  # So the finalists ran to the end.
    assert stored_runs(out) == len(runs) == GRID_COUNT - saved
    assert saved >= 2 * (20 - RUNS_BY_STAGE[3])  # The two that do not search go by then.
    whole = wsrp.sweep(RACE | {"race": False}, jobs=1)
    assert_same_runs(runs.drop(columns="dropped_out"), whole.merge(runs[[*KEY_COLUMNS]]))


@pytest.mark.slow
def test_a_race_is_the_same_in_lockstep_with_no_folder_and_when_resumed(raced, tmp_path):
    assert_same_runs(wsrp.sweep(RACE, jobs=1, batching="vmap"), raced[1])
    progress = []

    def stop_now_and_then(now):
        progress.append(now)
        if now.done > done_before + 20:
            raise KeyboardInterrupt

    while (done_before := stored_runs(tmp_path)) < len(raced[1]):
        with suppress(KeyboardInterrupt):
            wsrp.sweep(RACE, tmp_path, jobs=1, on_progress=stop_now_and_then)
        if 40 <= stored_runs(tmp_path) < 64:
            assert "The race is not over" in wsrp.write_report(tmp_path).read_text()
    assert_same_runs(wsrp.sweep(RACE, tmp_path, jobs=1), raced[1])
    assert progress[0].total == GRID_COUNT > progress[-1].total


@pytest.mark.slow
def test_a_race_is_the_same_on_several_cores(raced):
    assert_same_runs(wsrp.sweep(RACE, jobs=2), raced[1])


@pytest.mark.slow
def test_the_report_says_who_dropped_out_when_and_compares_only_equal_samples(raced, tmp_path):
    out, runs = raced
    page = wsrp.write_report(out, by="objective", out=tmp_path).read_text()
    names = {"crossover_rate": "Pc", "mutation_rate": "Pm", "crossover": "Crossover"}
    runs = runs.rename(columns=names).assign(Crossover=runs["crossover"].str.upper())
    by_configuration = runs.groupby([*names.values()])
    expected = by_configuration["dropped_out"].agg(["first", "size"]).dropna()
    dropouts = pd.read_csv(tmp_path / "dropouts.csv").set_index([*names.values()]).sort_index()
    assert dropouts[["Stage", "Runs"]].to_numpy().tolist() == expected.to_numpy().tolist()
    assert len(pd.read_csv(tmp_path / "finalists.csv")) == 8 - len(dropouts)
    assert f"That took {len(runs)} of the grid&#39;s {GRID_COUNT} runs" in page

    shared = runs.groupby(["instance", "seed"]).filter(lambda own: len(own) == 8)
    assert f"share only {len(shared) // 8} runs each" in (tmp_path / "table5.md").read_text()
    means = shared.groupby(["instance", *names.values()])["objective"].mean()
    table_6 = pd.read_csv(tmp_path / "table6.csv")
    assert table_6["f(S)"].tolist() == pytest.approx(means.groupby("instance").min().tolist())
    other = wsrp.write_report(out, by="satisfaction", out=tmp_path).read_text()
    assert "may be the best in" not in page
    assert "may be the best in mean satisfaction" in other


@pytest.mark.slow
def test_a_full_grid_can_be_raced_for_nothing_and_filling_in_a_race_ends_it(raced, tmp_path):
    wsrp.sweep(RACE, tmp_path, jobs=1)
    wsrp.sweep(RACE | {"race": False}, tmp_path, jobs=1)
    assert "dropped out" not in wsrp.write_report(tmp_path).read_text()
    assert not (tmp_path / "report" / "dropouts.csv").exists()
    assert_same_runs(wsrp.sweep(RACE, tmp_path, jobs=1), raced[1])
    assert wsrp.StudyFolder(tmp_path).manifest()["sweeps"][-1]["runs"] == 0
    assert "dropped out" in wsrp.write_report(tmp_path).read_text()
