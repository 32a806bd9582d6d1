"""Studies of stages, weights, own terms and outside solvers, all by one objective."""

import shutil
from contextlib import closing

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import wsrp_jax as wsrp
from tests.support.days import RELEASES, SMALL_DAY, random_day, tiny_day, with_unlikely_figures
from tests.support.studies import assert_same_runs, write_study
from wsrp_jax.ga_common.algorithm import GASettings
from wsrp_jax.reference.adaptation import diversity
from wsrp_jax.reference.algorithm import Run
from wsrp_jax.study.definition import load_study
from wsrp_jax.study.keys import Variant
from wsrp_jax.study.outcomes import COLUMNS, CURVE_POINT
from wsrp_jax.study.storage import folder

pytestmark = with_unlikely_figures
DAY = random_day(1)
ONE = {"instances": [DAY], "methods": ["genga"], "crossovers": ["ux"], "mutations": ["rsm"]}
ONE |= {
    "crossover_rates": [1.0],
    "mutation_rates": [0.3],
    "seeds": 2,
    "population": 20,
    "generations": 20,
}
SETTINGS = [
    "method",
    "crossover",
    "mutation",
    "crossover_rate",
    "mutation_rate",
    "seed",
    "population",
]


def by_the_reference(row, day=DAY, **more):
    settings = {name: row[name] for name in [*SETTINGS, *Variant._fields[:-1]] if name in row}
    return wsrp.solve(day, **settings | more, generations=int(row["generations"]), backend="numpy")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:adapt. pursuit")
@pytest.mark.parametrize(
    ("batching", "axes", "count"),
    [
        ("map", {"repairs": ["wsr", [], ["tcr", "insertion"]], "repair_rates": [0.5]}, 3),
        (
            "vmap",
            {"repairs": ["wsr", "none"], "first_repairs": ["none"], "initials": ["greedy"]},
            2,
        ),
        ("vmap", {"repair_rates": [0.5], "selections": ["rank"], "survivals": ["best"]}, 1),
        ("vmap", {"crossovers": ["ux", "1px", ["ux", "1px"], None], "adapt": ["pursuit"]}, 4),
    ],
)
def test_each_axis_becomes_a_column_and_each_row_is_that_run(batching, axes, count):
    runs = wsrp.sweep(ONE | axes, jobs=1, batching=batching)
    assert (len(runs), len(runs.columns)) == (
        2 * count,
        len(COLUMNS) + len(axes.keys() - ONE.keys()),
    )
    assert len(wsrp.rank_configurations(runs)) == count
    for row in runs.to_dict("records"):
        alone = by_the_reference(row)
        assert (row["objective"], row["best_generation"]) == (
            alone.score.objective,
            alone.run["best_generation"],
        )


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_released_folder_takes_a_new_axis_and_keeps_its_runs(release, tmp_path):
    old = wsrp.StudyFolder(shutil.copytree(release / "study", tmp_path / "old"))
    before, curves, [sweep, *_] = old.runs(), old.curves(), old.manifest()["sweeps"]
    study = sweep["settings"] | {"instances": [release / "day.json"], "methods": ["ssga"]}
    study["population"] = size = int(before["population"].max())
    runs = wsrp.sweep(study | {"repairs": ["wsr", "none"]}, old.path, jobs=1)
    same = before.query(f"method == 'ssga' and population == {size}").reset_index(drop=True)
    with_wsr = runs.query("repairs == 'wsr'").reset_index(drop=True)
    pd.testing.assert_frame_equal(with_wsr, same.assign(repairs="wsr"))
    assert (len(runs), len(old.runs())) == (2 * len(same), len(before) + len(same))
    kept = old.curves().query("repairs != 'none' or method == 'lns'")
    assert len(kept.merge(curves)) == len(kept) == len(curves)
    assert old.manifest()["version"] == 4
    assert_same_runs(wsrp.sweep(study, old.path, jobs=1), with_wsr)
    assert "choice of repairs" in wsrp.write_report(old.path).read_text()


def test_a_budget_in_evaluations_gives_each_population_its_own_generations():
    study = load_study(
        ONE
        | {
            "generations": None,
            "evaluations": 1000,
            "population": [20, 51],
            "methods": ["genga", "ssga", "lns"],
        }
    )
    # GenGA scores 20 + 2 or 50 + 5 a generation, and SSGA 20 or 50.
    generations = [
        study.grid.generations_of(group.method, group.population) for group in study.groups
    ]
    assert generations == [980 // 22, 949 // 55, 980 // 20, 949 // 50, 1000]


@pytest.mark.slow
def test_a_study_file_names_the_new_axes_and_its_folder_keeps_its_budget(tmp_path, command):
    study = write_study(
        tmp_path,
        generations=None,
        evaluations=240,
        crossovers=["ux"],
        mutations=["rsm"],
        crossover_rates=[1],
        race=True,
        repairs=["wsr", []],
    )
    study.write_text(study.read_text() + "weights = [{}, { preference = 50 }]\n")
    for arguments in (["--dry-run"], ["--out", out := tmp_path / "out"]):
        assert command("sweep", study, "--jobs=1", *arguments)[0] == 0
    runs = pd.read_csv(out / "runs.csv")
    assert [set(runs[name]) for name in ("generations", "repairs", "weights")] == [
        {10},
        {"wsr", "none"},
        {"day", "preference=50"},
    ]
    assert command("report", out)[0] == 0
    assert "240 evaluations" in (out / "report" / "index.html").read_text()
    study.write_text(study.read_text().replace("240", "241"))
    assert "evaluations is 241, but its runs have 240" in command("sweep", study, "--out", out)[2]


@pytest.mark.parametrize(
    ("key", "hint"),
    [
        ("repair_chance", 'nearest known one is "repair_rates"'),
        ("n_gens", "nearest"),
    ],
)
def test_an_unknown_key_is_warned_of_with_the_nearest(key, hint):
    with pytest.warns(wsrp.InputWarning, match=hint):
        load_study(ONE | {key: []})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"repairs": ["wsr", "swr"]}, r'repairs\[1\] is "swr"'),
        ({"weights": [{"cost": 1}]}, '"cost" is no term'),
        ({"evaluations": 5000}, "has both generations and evaluations"),
        ({"generations": None, "evaluations": 19}, "first population alone takes 20"),
        ({"solvers": {"lns": print}}, 'a solver is named "lns"'),
        ({"solvers": {"mine": "tabu"}}, "solvers.mine is"),
        ({"terms": {"seed": (print, 1)}}, 'a term is named "seed"'),
        ({"selections": [lambda *_: 1], "repairs": [lambda *_: 2]}, "two operators are named"),
        ({"methods": []}, "give at least 1"),
    ],
)
def test_a_bad_study_is_refused(changes, message):
    with pytest.raises(wsrp.InputError, match=message):
        load_study(ONE | changes)


@pytest.mark.slow
def test_runs_under_other_weights_are_scored_under_the_days_and_make_a_front(tmp_path):
    visits = [{"preferred_workers": ["w1"], "duration": minutes} for minutes in (30, 60, 90)]
    day = tiny_day(visits, [{"hourly_cost": 10}, {"hourly_cost": 30}])
    # The preferred worker costs 10, 20 and 30 more, and the day's own weight is 10.
    weights = [{"preference": each} for each in (5, 15, 35)]
    study = ONE | {
        "instances": [day],
        "weights": weights,
        "survivals": ["method", "nsga2"],
        "seeds": 1,
    }
    runs = wsrp.sweep(study, tmp_path, jobs=1).query("survival == 'method'")
    assert dict(zip(runs["weights"], runs["objective"], strict=True)) == {
        "preference=5": 60,
        "preference=15": 60,
        "preference=35": 90,
    }
    ends = wsrp.StudyFolder(tmp_path).curves(survival="method").query("generation == 20")
    assert ends["best"].tolist() == runs["objective"].tolist()

    wsrp.write_report(tmp_path)
    costs = pd.read_csv(tmp_path / "report" / "front.csv").groupby("Source")["Cost"].apply(list)
    assert costs.to_dict() == {
        "GenGA, by NSGA-II": [30, 40, 60, 90],
        "GenGA, by weights": [30, 40, 90],
    }
    assert (tmp_path / "report" / "front.svg").is_file()


def test_a_stored_curve_by_another_objective_is_warned_of_and_not_drawn(unbroken, tmp_path):
    out = shutil.copytree(unbroken[1], tmp_path / "out")
    with closing(folder.connect(out)) as database, database:
        wrong = np.array([(0, 0, 2), (40, 1, 1)], CURVE_POINT).tobytes()
        database.execute("UPDATE runs SET curve = ? WHERE seed = 0", [wrong])
    with pytest.warns(wsrp.InputWarning, match="do not end at their runs' objective"):
        assert set(wsrp.StudyFolder(out).curves(seed=0)["best"]) == {2, 1}
    assert "are left out: an earlier release" in wsrp.write_report(out).read_text()


def all_to_the_first(day, seed, budget):
    return wsrp.Plan.from_genes(day, np.zeros(len(day.slots), int))


def test_an_outside_solver_is_scored_by_the_checker_ranked_and_not_run_twice(tmp_path, small_day):
    best, calls = wsrp.solve(small_day), []

    def exact(day, seed, budget):
        calls.append((seed, budget))
        return best

    study = ONE | {
        "instances": [SMALL_DAY],
        "crossovers": ["ux", "hx"],
        "mutations": ["rsm", "cbm"],
    }
    study |= {"solvers": {"<exact>": exact, "naive": all_to_the_first}, "generations": 1}
    runs = wsrp.sweep(study, tmp_path, jobs=1)
    assert wsrp.sweep(study, tmp_path, jobs=1).equals(runs)
    assert calls == [(0, {"generations": 1}), (1, {"generations": 1})]
    naive = wsrp.score(small_day, all_to_the_first(small_day, 0, {}))
    means = runs.groupby("method")["objective"].mean()
    assert (means["<exact>"], means["naive"]) == (best.score.objective, naive.objective)
    assert wsrp.StudyFolder(tmp_path).plan(instance=small_day.name, method="<exact>") == best.plan

    page = wsrp.write_report(tmp_path, by="objective").read_text()
    assert "&lt;exact&gt; ranks first of the 6 configurations" in page
    ranks = pd.read_csv(tmp_path / "report" / "ranks.csv").query("Question == 'method'")
    assert ranks["Choice"].tolist() == ["<exact>", "GenGA", "naive"]


@pytest.mark.parametrize(
    ("made", "message"),
    [
        (None, "returned NoneType; return a Plan"),
        (wsrp.Plan("x", {"v99": ("w0",)}), 'the solver "mine", on random-1: '),
    ],
)
def test_what_is_no_plan_for_the_day_is_refused(made, message):
    with pytest.raises(wsrp.InputError, match=message):
        wsrp.sweep(ONE | {"methods": [], "solvers": {"mine": lambda *_: made}}, jobs=1)


def load_of_the_first(problem, genes):
    return jnp.sum(genes == 0)


def the_best_two(key, rank):
    return jnp.tile(jnp.argsort(rank)[:2], (len(rank) // 2, 1))


@pytest.mark.slow
def test_own_terms_and_stages_count_in_every_row_on_other_processes(tmp_path):
    study = ONE | {"terms": {"load": (load_of_the_first, 40)}, "selections": [the_best_two]}
    study["solvers"] = {"naive": all_to_the_first}
    runs, stored = wsrp.sweep(study, tmp_path, jobs=2), wsrp.StudyFolder(tmp_path)
    twins = {
        "terms": {"load": (lambda problem, genes: np.sum(genes == 0), 40)},
        "selection": lambda draws, rank: [[rank.index(0), rank.index(1)]] * 10,
    }
    for row in runs.to_dict("records"):
        plan = stored.plan(instance=DAY.name, method=row["method"], seed=row["seed"])
        assert row["load"] == np.sum(plan.to_genes(DAY) == 0)
        assert row["objective"] == wsrp.score(DAY, plan).objective + 40 * row["load"]
        assert row["method"] == "naive" or plan == by_the_reference(row, **twins).plan
    assert "load at 40" in wsrp.write_report(tmp_path).read_text()
    assert pd.read_csv(tmp_path / "runs.csv")["load"].tolist() == runs["load"].tolist()

    def changed(key, rank):
        return the_best_two(key, -rank)

    changed.__name__ = "the_best_two"
    for changes, message in (
        ({"terms": None}, 'terms is none, but its runs have "load" at 40'),
        ({"terms": {"load": (lambda problem, genes: 1, 40)}}, '"load, the term" has changed'),
        ({"selections": [changed]}, '"the_best_two, in genga with 20" has changed'),
    ):
        with pytest.raises(wsrp.InputError, match=message):
            wsrp.sweep(study | changes, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("batching", ["map", "vmap"])
def test_diversity_and_shares_are_kept_and_drawn(batching, tmp_path):
    stages = {"crossover": ("ux", "1px"), "adapt": "pursuit"}
    wsrp.sweep(
        ONE | {"crossovers": [stages["crossover"]], "adapt": ["pursuit"]},
        tmp_path,
        jobs=1,
        batching=batching,
    )
    kept = (
        wsrp.StudyFolder(tmp_path)
        .dynamics(seed=1)
        .pivot(index="generation", columns="figure", values="value")
    )
    assert kept.index.tolist() == [0, 1, 4, 16, 20]
    run = Run(DAY, GASettings.check(population=20, seed=1, **stages))
    for generation, figures in kept.iterrows():
        run.advance(generation - run.generation)
        shares = np.divide(run.rates.crossover_shares, sum(run.rates.crossover_shares))
        expected = {"crossover ux": shares[0], "crossover 1px": shares[1], "crossover rate": 1}
        expected |= {"mutation rate": 0.3, "diversity": diversity(run.chromosomes.tolist())}
        assert figures.to_dict() == pytest.approx(expected, abs=1e-4)
    wsrp.write_report(tmp_path)
    assert all((tmp_path / "report" / f"{name}.svg").is_file() for name in ("diversity", "shares"))


def test_a_near_miss_of_any_key_is_refused():
    with pytest.raises(wsrp.InputError, match='write "selections", or remove it'):
        load_study({"instances": [SMALL_DAY], "selection": ["rank"]})
