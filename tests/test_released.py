"""The two promises: released programs keep working, and released files keep opening.

Each folder in tests/releases was written by that commit, through record_release.py.
"""

import json
import pickle
import shutil

import chex
import jax
import pandas as pd
import pytest

import wsrp_jax as wsrp
from tests import surface
from tests.days import RELEASES, with_unlikely_figures
from tests.studies import assert_same_results, assert_same_runs
from wsrp_jax import ga

pytestmark = [pytest.mark.also_optimised, with_unlikely_figures]


@pytest.fixture(scope="module", params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def day(release):
    return wsrp.load_instance(release / "day.json")


def read(path):
    return json.loads(path.read_text())


def test_every_name_takes_the_arguments_that_it_took(release):
    now = surface.python_names()
    for name, parameters in read(release / "names.json").items():
        assert name in now
        today = {
            one: (place, kind, default) for place, (one, kind, default) in enumerate(now[name])
        }
        for place, (parameter, kind, default) in enumerate(parameters):
            place_now, kind_now, default_now = today.pop(parameter)
            assert default in ("required", default_now), (name, parameter)
            assert kind == "KEYWORD_ONLY" or (place, kind) == (place_now, kind_now), name
        assert all(default != "required" for _, _, default in today.values()), name


def test_every_command_takes_the_flags_that_it_took(release):
    now = surface.flags()
    for command, flags in read(release / "flags.json").items():
        assert set(flags) <= set(now[command])


def test_a_day_opens_whole_in_every_form(release, day):
    written = read(release / "day.json")
    assert day.to_dict() | {"version": written["version"]} == written
    for name in ("day.xlsx", "day"):
        assert wsrp.load_instance(release / name) == day


@pytest.mark.parametrize("name", ["plan.json", "plan.csv", "plan.xlsx"])
def test_a_plan_opens_whole_and_scores_as_it_did(release, day, name):
    written, plan = read(release / "plan.json"), wsrp.load_plan(release / name, day)
    teams = {visit: sorted(team) for visit, team in written["assignments"].items()}
    assert {visit: sorted(team) for visit, team in plan.assignments.items()} == teams
    score = wsrp.score(day, plan)
    assert score.objective == pytest.approx(written["objective"], rel=1e-12)
    assert {term: score.terms[term] for term in written["terms"]} == pytest.approx(written["terms"])


def test_solve_repeats_its_runs(release, day):
    for run in read(release / "solves.json").values():
        result = wsrp.solve(day, **run["settings"])
        assert result.plan.to_dict()["assignments"] == run["assignments"]
        assert result.run["best_generation"] == run["best_generation"]
        assert result.history[["best", "mean"]].iloc[-1].tolist() == run["last"]


def test_a_study_opens_whole_repeats_extends_and_reports(release, day, tmp_path):
    old = wsrp.StudyFolder(shutil.copytree(release / "study", tmp_path / "old"))
    runs, written = old.runs(), read(old.path / "study.json")
    exported = pd.read_csv(old.path / "runs.csv")
    pd.testing.assert_frame_equal(runs, exported.assign(population=written["population"]))
    assert old.manifest()["population"] == written["population"]
    assert day.name in wsrp.write_report(old.path).read_text()
    # Reading leaves it as its own release can open it.
    assert (old.path / "study.sqlite").read_bytes() == (release / "study/study.sqlite").read_bytes()
    curves = old.curves()
    assert (len(runs), old.day(day.name)) == (2 * 8 * 4, day)
    assert (old.manifest()["days"], old.manifest()["sweeps"]) == (
        written["days"],
        written["sweeps"],
    )

    study = {**written["sweeps"][0]["settings"], "instances": [day]}
    assert_same_runs(wsrp.sweep(study, tmp_path / "again", jobs=1), runs)
    assert_same_runs(wsrp.sweep(study, old.path, jobs=1), runs)
    assert_same_results(tmp_path / "again", old.path)
    pd.testing.assert_frame_equal(old.curves(), curves)
    assert wsrp.StudyFolder(tmp_path / "again").manifest()["days"] == written["days"]

    extended = wsrp.sweep(
        study | {"seeds": [*study["seeds"], 0], "population": [written["population"], 7]},
        old.path,
        jobs=1,
    )
    # The earlier runs keep even their times, so they were not done again.
    assert (len(extended.merge(runs)), len(extended)) == (len(runs), 4 * len(runs))
    assert day.name in wsrp.write_report(old.path).read_text()


def test_pickled_objects_load_and_a_run_goes_on_from_its_state(release, day):
    saved = pickle.loads((release / "objects.pickle").read_bytes())
    assert (type(saved["state"]), type(saved["problem"])) == (ga.State, ga.Problem)
    chex.assert_trees_all_equal(saved["problem"], ga.make_problem(day), strict=True)
    given = jax.random.key(3), saved["state"], saved["problem"], saved["rates"]
    chex.assert_trees_all_equal(saved["algorithm"].step(*given), saved["next state"], strict=True)

    assert type(saved["result"]) is wsrp.Result
    assert (saved["result"].instance, len(saved["result"].to_frame())) == (day, len(day.slots))
    assert saved["progress"].gap == 0.25
    assert str(saved["difference"]).startswith("generation 1, stage score")
