"""On a CPU, a study's runs of one seed share their immigrants, and nothing else shows it."""

import pytest

import wsrp_jax as wsrp
from tests.support.days import ROOT, with_unlikely_figures
from tests.support.studies import assert_same_results, first_stage, write_study
from wsrp_jax import ga
from wsrp_jax.ga.stages import immigrants
from wsrp_jax.ga.stages.immigrants import SharedImmigrants
from wsrp_jax.study.definition import load_study
from wsrp_jax.study.running import batches, engine

pytestmark = with_unlikely_figures
DAY = ROOT / "instances" / "synthetic-a1.json"


@pytest.fixture
def made(monkeypatch):
    """The seeds whose immigrants are made. Each generation's are said to take a second."""
    seeds, make = [], SharedImmigrants._for_a_whole_run

    def watched(self, seed):
        seeds.append(seed)
        return make(self, seed)._replace(seconds_a_generation=1.0)

    monkeypatch.setattr(SharedImmigrants, "_for_a_whole_run", watched)
    return seeds


@pytest.mark.slow
def test_each_seeds_are_made_once_and_charged_to_every_run(made, tmp_path, monkeypatch):
    study = write_study(tmp_path, generations=1300)
    runs = wsrp.sweep(study, tmp_path / "shared", jobs=1)
    assert made == [0, 1, 2] * 2  # for two days
    assert (runs["best_seconds"] >= runs["best_generation"]).all()
    assert (runs["best_generation"] > 0).any()

    monkeypatch.setattr(immigrants, "MOST_BYTES", 0)
    wsrp.sweep(study, tmp_path / "alone", jobs=1)
    assert len(made) == 6
    assert_same_results(tmp_path / "shared", tmp_path / "alone")


@pytest.mark.parametrize(
    ("changes", "is_worth_it"),
    [
        ({"generations": 500}, True),
        ({"generations": 5}, False),
        ({"generations": 10**6}, False),
        ({"time_limit": 10}, False),
        ({"generations": 10**4, "crossovers": ["ux"], "mutations": ["rsm"]}, False),
    ],
)
def test_they_are_shared_only_by_many_counted_runs_and_if_they_fit(changes, is_worth_it):
    rates = {"crossover_rates": [1], "mutation_rates": [0.3]}
    study = load_study({"instances": [DAY], "methods": ["genga"], **rates, **changes})
    batch = next(batches.batches_of(study, first_stage(study), "auto", lambda: ("map", 1)))
    shared = engine.Engine(None)._immigrants_for(batch, ga.make_problem(study.days[0]))
    assert (shared is not None) == is_worth_it


@pytest.mark.slow
def test_a_race_too_makes_a_seeds_once_for_a_day(made, tmp_path):
    runs = wsrp.sweep(write_study(tmp_path, race=True, generations=1300), jobs=1)
    assert len(made) == len(runs[["instance", "seed"]].drop_duplicates())


def test_a_cpu_is_given_the_same_runs_seed_by_seed():
    study = load_study({"instances": [DAY], "methods": ["genga"], "generations": 50})

    def trials(mode):
        cut = batches.batches_of(study, first_stage(study), "auto", lambda: (mode, 1))
        return [trial for batch in cut for trial in batch.trials]

    assert trials("map") == sorted(trials("vmap"), key=lambda trial: trial.seed)
