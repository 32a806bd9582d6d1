"""Released files keep opening, and released runs repeat. test_docs.py runs released examples.

Each folder in tests/releases was written by that commit, through record_release.py.
"""

import json
import shutil

import pandas as pd
import pytest

import wsrp_jax as wsrp
from tests.support.days import RELEASES, with_unlikely_figures
from tests.support.matrices import first_is_quick
from tests.support.studies import assert_same_results, assert_same_runs
from wsrp_jax.study.outcomes import KEY_COLUMNS

pytestmark = with_unlikely_figures
# Each holds an instance and its plan in every form. The inner ones have windows, or are weeks.
SAVED = sorted(path.parent for release in RELEASES for path in release.rglob("day.json"))


def short_name(folder):
    return "-".join(folder.relative_to(RELEASES[0].parent).parts)


@pytest.fixture(scope="module", params=RELEASES, ids=short_name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def day(release):
    return wsrp.load_instance(release / "day.json")


def read(path):
    return json.loads(path.read_text())


@pytest.mark.parametrize("folder", SAVED, ids=short_name)
def test_an_instance_opens_whole_in_every_form(folder):
    written, instance = read(folder / "day.json"), wsrp.load_instance(folder / "day.json")
    assert instance.to_dict() | {"version": written["version"]} == written
    for name in ("day.xlsx", "day"):
        assert wsrp.load_instance(folder / name) == instance


@pytest.mark.parametrize("name", ["plan.json", "plan.csv", "plan.xlsx"])
@pytest.mark.parametrize("folder", SAVED, ids=short_name)
def test_a_plan_opens_whole_and_scores_as_it_did(folder, name):
    instance, written = wsrp.load_instance(folder / "day.json"), read(folder / "plan.json")
    plan = wsrp.load_plan(folder / name, instance)
    teams = {visit: sorted(filter(None, team)) for visit, team in written["assignments"].items()}
    assert {visit: sorted(plan.team(visit)) for visit in plan.assignments} == teams
    assert (plan.starts, plan.breaks) == (written.get("starts", {}), written.get("breaks", {}))
    score = wsrp.score(instance, plan)
    assert score.objective == pytest.approx(written["objective"], rel=1e-12)
    assert {term: score.terms[term] for term in written["terms"]} == pytest.approx(written["terms"])


@pytest.mark.also_optimised
@pytest.mark.parametrize("backend", first_is_quick(["numpy", "jax"]))
def test_solve_repeats_its_runs(release, day, backend):
    every = read(release / "solves.json").values()
    runs = [run for run in every if run["settings"].get("backend", "jax") == backend]
    assert runs
    for run in runs:
        result = wsrp.solve(day, **run["settings"])
        assert result.plan.to_dict()["assignments"] == run["assignments"]
        assert result.run["best_generation"] == run["best_generation"]
        assert result.history[["best", "mean"]].iloc[-1].tolist() == run["last"]


@pytest.fixture
def old(release, tmp_path):
    return wsrp.StudyFolder(shutil.copytree(release / "study", tmp_path / "old"))


@pytest.mark.parametrize("release", first_is_quick(RELEASES), ids=short_name, indirect=True)
def test_a_study_opens_whole_and_reports(release, day, old):
    runs, written = old.runs(), read(old.path / "study.json")
    exported = pd.read_csv(old.path / "runs.csv")
    if written["version"] == 1:
        exported = exported.assign(population=written["population"])
    pd.testing.assert_frame_equal(runs, exported)
    assert (len(runs), old.day(day.name)) == (written["sweeps"][0]["runs"], day)
    for key in ("population", "days", "sweeps"):
        assert old.manifest()[key] == written[key]
    for keys in runs[[*KEY_COLUMNS, "objective"]].to_dict("records"):
        objective = keys.pop("objective")
        assert wsrp.score(day, old.plan(**keys)).objective == pytest.approx(objective, rel=1e-12)
    assert day.name in wsrp.write_report(old.path).read_text()
    # Reading leaves it as its own release can open it.
    assert (old.path / "study.sqlite").read_bytes() == (release / "study/study.sqlite").read_bytes()


@pytest.mark.slow
def test_a_studys_ga_runs_repeat_and_it_extends(day, old, tmp_path):
    everything, curves, written = old.runs(), old.curves(), read(old.path / "study.json")
    runs = everything.query("method != 'lns'").reset_index(drop=True)
    study = {**written["sweeps"][0]["settings"], "instances": [day], "methods": ["genga", "ssga"]}
    assert_same_runs(wsrp.sweep(study, tmp_path / "again", jobs=1), runs)
    assert_same_runs(wsrp.sweep(study, old.path, jobs=1), runs)
    assert_same_results(tmp_path / "again", old.path, only="method != 'lns'")
    pd.testing.assert_frame_equal(old.curves(), curves)
    assert wsrp.StudyFolder(tmp_path / "again").manifest()["days"] == written["days"]

    sizes = runs["population"].unique().tolist()
    more = {"seeds": [*study["seeds"], 0], "population": [*sizes, 7]}
    extended = wsrp.sweep(study | more, old.path, jobs=1)
    assert len(extended) == 2 * (len(runs) + len(runs) // len(sizes))
    # The earlier runs keep even their times, so they were not done again.
    assert len(old.runs().merge(everything)) == len(everything)
    assert day.name in wsrp.write_report(old.path).read_text()
