"""What a study ranks on, when its runs stop, and what it keeps of fronts and outside solvers."""

import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import wsrp_jax as wsrp
from tests.support.days import RELEASES, random_day
from tests.support.extended_days import routing_day
from tests.support.studies import STUDY
from wsrp_jax import lns
from wsrp_jax.study.definition import load_study
from wsrp_jax.study.race import Race

DAY = random_day(2, 35, workers=6)
ONE = STUDY | {
    "instances": [DAY],
    "crossovers": ["ux"],
    "mutations": ["rsm"],
    "crossover_rates": [1],
}


def rows(**by_method):
    """Each is (objective, satisfaction, feasible), on each of eight days."""
    columns = ["method", "instance", "objective", "satisfaction", "feasible"]
    each = ((name, f"d{day}", *figures) for name, figures in by_method.items() for day in range(8))
    return pd.DataFrame(each, columns=columns)


@pytest.mark.parametrize("rank", [wsrp.compare_configurations, wsrp.rank_configurations])
def test_the_feasible_come_first_and_then_the_cheapest_unless_satisfaction_is_named(rank):
    runs = rows(broken=(1, 1.0, False), liked=(9, 0.9, True), cheap=(5, 0.5, True))
    orders = [[*rank(runs, by=by, factors=["method"])["method"]] for by in (None, "satisfaction")]
    assert orders == [["cheap", "liked", "broken"], ["liked", "cheap", "broken"]]


@pytest.mark.parametrize(("names_a_measure", "left"), [(True, "sound"), (False, "broken")])
def test_a_race_drops_the_infeasible_unless_an_earlier_release_began_it(names_a_measure, left):
    study = {"instances": [DAY], "methods": [], "seeds": 1, "race": "satisfaction"}
    solvers = dict.fromkeys(("broken", "sound"), print)
    settings = load_study(study | {"solvers": solvers}).grid.to_dict()
    settings = {key: it for key, it in settings.items() if names_a_measure or key != "rank_by"}
    runs = rows(broken=(1, 1.0, False), sound=(9, 0.9, True))
    blanks = dict.fromkeys(("seed", "population", "crossover_rate", "mutation_rate"), 0)
    race = Race(runs["instance"].unique(), settings)
    race.advance(runs.assign(crossover="none", mutation="none", **blanks))
    assert [each.method for each in race.left] == [left]


@pytest.mark.parametrize(
    ("named", "measure"),
    [
        ({}, "objective"),
        ({"race": True}, "objective"),
        ({"race": "satisfaction"}, "satisfaction"),
        ({"rank_by": "satisfaction", "race": True}, "satisfaction"),
    ],
)
def test_a_new_study_ranks_on_f_of_s_unless_it_names_satisfaction(named, measure):
    grid = load_study(ONE | named).grid
    assert (grid.rank_by, grid.race or measure) == (measure, measure)


def test_a_folder_keeps_its_measure_when_it_is_extended(tmp_path):
    wsrp.sweep(ONE | {"rank_by": "satisfaction", "seeds": 1}, tmp_path, jobs=1)
    assert wsrp.sweep(ONE, tmp_path, jobs=1).attrs["rank_by"] == "satisfaction"
    assert "ranked on mean satisfaction" in wsrp.write_report(tmp_path).read_text("utf-8")


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_released_folder_stays_on_satisfaction(release, tmp_path):
    [stored, *_] = sorted(release.rglob("study.sqlite"))
    folder = shutil.copytree(stored.parent, tmp_path / "study")
    assert wsrp.StudyFolder(folder).runs().attrs["rank_by"] == "satisfaction"
    assert load_study(ONE | {"race": True}, folder).grid.race == "satisfaction"


def test_patience_ends_each_run_as_in_solve_and_is_a_condition_of_the_folder(tmp_path):
    runs = wsrp.sweep(ONE | {"patience": 4}, tmp_path, jobs=1)
    assert [*runs["generations"] - runs["best_generation"]] == [4, 4, 4]
    solved = wsrp.solve(DAY, population=20, generations=40, patience=4, seed=2)
    assert runs["objective"].iloc[2] == solved.score.objective
    with pytest.raises(wsrp.InputError, match="patience is none, but its runs have 4"):
        wsrp.sweep(ONE, tmp_path, jobs=1)


def test_the_command_takes_patience(command, tmp_path):
    wsrp.save(DAY, tmp_path / "day.json")
    _, _, errors = command("solve", tmp_path / "day.json", "--patience=4", "--population=20")
    generations = wsrp.solve(DAY, population=20, patience=4).run["best_generation"] + 4
    assert f"({generations} generations)" in errors


def test_an_outside_solvers_history_is_its_curve_if_it_ends_at_the_plans_cost(tmp_path):
    plan = wsrp.Plan.from_genes(DAY, [0] * 35)
    cost = wsrp.score(DAY, plan).objective

    def telling(last):
        history = {
            "generation": [0, 5, 9],
            "seconds": [0, 1, 2],
            "best": [cost + 9, cost + 4, last],
        }
        return lambda *_: SimpleNamespace(plan=plan, history=history)

    solvers = {"true": telling(cost), "boastful": telling(1.0)}
    wsrp.sweep(ONE | {"methods": [], "seeds": 1, "solvers": solvers}, tmp_path, jobs=1)
    folder, columns = wsrp.StudyFolder(tmp_path), ["generation", "best"]
    expected = [[0, cost + 9], [5, cost + 4], [9, cost]]
    assert folder.curves(method="true")[columns].to_numpy().tolist() == expected
    assert folder.curves(method="boastful")[columns].to_numpy().tolist() == [[0, cost]]
    wsrp.write_report(tmp_path)


@pytest.mark.slow
def test_a_study_measures_its_fronts_and_says_why_one_is_empty(tmp_path):
    day, _ = wsrp.generate(visits=12, workers=5, seed=1)
    data = day.to_dict() | {"name": "hopeless"}
    data["visits"][0]["skills"] = ["levitation"]
    hopeless = wsrp.Instance.from_dict(data)
    with pytest.warns(wsrp.InputWarning, match="front is empty, since .* is feasible"):
        assert wsrp.solve(hopeless, survival="nsga2", population=20, generations=5).front.empty

    wsrp.sweep(ONE | {"instances": [day, hopeless], "survivals": ["nsga2"]}, tmp_path, jobs=1)
    folder = wsrp.StudyFolder(tmp_path)
    with pytest.warns(wsrp.InputWarning, match="on hopeless, the front is empty in 3 runs"):
        fronts = folder.fronts()
    assert [*folder.hypervolumes(instance="hopeless")["hypervolume"]] == [0, 0, 0]
    corner = 1.1 * fronts["cost"].max(), 0.9 * fronts["satisfaction"].min()
    for run in folder.hypervolumes(instance=day.name).itertuples():
        own = fronts[fronts["seed"] == run.seed].sort_values("cost")
        area = np.diff([*own["cost"], corner[0]]) @ (own["satisfaction"] - corner[1])
        assert run.hypervolume == pytest.approx(area)
    page = wsrp.write_report(tmp_path).read_text("utf-8")
    assert "on hopeless, the front is empty" in page
    assert len(pd.read_csv(tmp_path / "report" / "hypervolume.csv")) == 1


@pytest.mark.slow
def test_each_of_the_params_of_lns_is_an_axis_and_a_column(tmp_path):
    day, axes = routing_day(), {"removed": [2, 10], "temperature": 0.5}
    study = {"instances": [day], "methods": ["lns"], "seeds": 1, "generations": 50}
    runs = wsrp.sweep(study | axes, tmp_path, jobs=1)
    for run, removed in zip(runs.itertuples(), (2, 10), strict=True):
        solved = wsrp.solve(day, rounds=50, params=lns.Params(removed, temperature=0.5))
        assert (run.removed, run.temperature, run.objective) == (
            removed,
            0.5,
            solved.score.objective,
        )
    assert sorted(wsrp.compare_configurations(runs)["removed"]) == [2, 10]
    assert "LNS (removed 2)" in wsrp.write_report(tmp_path).read_text("utf-8")
    with pytest.raises(wsrp.InputError, match="blink_rate is a setting of lns"):
        wsrp.sweep(ONE | {"blink_rate": [0]})
