"""The scripts in experiments/ run, and print what they say they do."""

import json
import os
import random
import re
import shutil
import subprocess
import sys

import jax
import pandas as pd
import pytest

import wsrp_jax as wsrp
from tests.support.days import ROOT, SMALL_DAY, small_day_data
from tests.support.enumeration import optimum
from tests.support.extended_days import is_legal
from wsrp_jax import ga
from wsrp_jax.evaluation.between_dates import limits_can_bind, ties_by_price_or_link
from wsrp_jax.model.horizon import Horizon

RUNNER = [sys.executable, "-m", "experiments"]
pytestmark = pytest.mark.slow
needs_a_compiler = pytest.mark.skipif(not shutil.which("gcc"), reason="the baseline is in C")


def run_script(name):
    script = [sys.executable, ROOT / "experiments" / "examples" / name]
    return subprocess.check_output(script, text=True, cwd=ROOT)


def run_experiment(*arguments):
    return subprocess.check_output([*RUNNER, *arguments], text=True, cwd=ROOT)


def test_the_runner_lists_its_experiments_and_refuses_another():
    assert re.search(r"^open-questions +The studies behind", run_experiment(), re.MULTILINE)
    assert subprocess.run([*RUNNER, "nothing"], cwd=ROOT, capture_output=True).returncode == 1


def rows_about(label, out):
    """The other cells of each Markdown row that starts with the label."""
    rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in out.splitlines())
    return [cells[1:] for cells in rows if cells[:1] == [label]]


@needs_a_compiler
def test_the_benchmark_gives_jax_c_and_deap_the_same_problem():
    out = run_experiment("ga", SMALL_DAY, "--seeds=2", "--generations=500")
    rates, objectives = rows_about("small-day", out)
    assert objectives == ["165.48"] * 3
    assert rows_about("geometric mean", out)[0][-3:] == rates[-3:]


def test_the_deap_rival_repairs_and_scores_as_the_checker_does():
    from experiments.rivals import genga_in_deap

    data = wsrp.load_instance(ROOT / "instances" / "synthetic-b3.json").to_dict()
    for worker in data["workers"]:
        worker["min_week_minutes"] = 0  # The rivals leave out minimum hours.
    day = wsrp.Instance.from_dict(data)
    rival = genga_in_deap.Day(day)
    random.seed(0)
    for _ in range(200):
        individual = genga_in_deap.immigrant(rival)
        expected = wsrp.score(day, wsrp.Plan.from_genes(day, individual)).objective
        assert individual.fitness.values[0] == pytest.approx(expected, rel=1e-5)


def on_accelerator(out, *options):
    script = [*RUNNER, "gpu", SMALL_DAY, "--out", out]
    on_a_cpu = os.environ | {"JAX_PLATFORMS": "cpu"}
    return subprocess.run([*script, *options], capture_output=True, text=True, env=on_a_cpu)


@pytest.mark.exhaustive
def test_the_accelerator_command_keeps_its_rows_when_a_later_part_fails(tmp_path):
    options = "--rehearse", "--runs", "3", "2", "--generations=4", "-k", "absent"
    ended = on_accelerator(tmp_path, *options, "--parts", "ssga", "tests")
    assert (ended.returncode, ended.stderr.splitlines()[-1]) == (1, "pytest failed")
    rows = pd.read_csv(tmp_path / "accelerator.csv")
    assert rows[["device", "day", "method"]].drop_duplicates().values.tolist() == [
        ["cpu", "small-day", "ssga"]
    ]
    assert rows["runs"].tolist() == [3, 2, 1]
    assert (rows[["per_second", "core_per_second"]] > 0).all(axis=None)


@pytest.mark.parametrize(
    ("options", "reason"), [([], "no accelerator"), (["--rehearse", "--minutes=0"], "time ran out")]
)
def test_the_accelerator_command_stops_without_a_device_or_time(options, reason, tmp_path):
    ended = on_accelerator(tmp_path, *options)
    assert (ended.returncode, [*tmp_path.iterdir()]) == (1, [])
    assert reason in ended.stderr


@pytest.mark.exhaustive
def test_the_operator_benchmark_times_both_methods_and_profiles_a_slow_pair():
    options = ["--seeds=1", "--generations=20", "--slow=0"]
    rows = rows_about("small-day", run_experiment("operators", SMALL_DAY, *options))
    multiples, profiles = rows[:2], rows[2:]
    pairs = str(len(ga.CROSSOVERS) * len(ga.MUTATIONS))
    assert {row[0]: row[-1] for row in multiples} == {"genga": pairs, "ssga": pairs}
    assert [row[1] for row in profiles[::2]] == ["ux + rsm"] * 2
    assert all(0 < int(row[-2]) <= 100 for row in profiles)


def test_the_profile_times_the_stages_of_the_run_that_it_sampled():
    from experiments.benchmarks.generation import SIZE, Profile

    problem = ga.make_problem(wsrp.load_instance(SMALL_DAY))
    profile = Profile(problem, "genga", ("ux", "rsm"), generations=20)
    given = jax.tree.map(lambda rows: rows[1], profile.samples)
    children, whole, sharing = (
        jax.jit(stage)(problem, given)
        for stage in (profile.children, profile.whole, profile.sharing)
    )
    assert (children.genes == given["offspring"].genes[:SIZE]).all()
    assert (sharing.population == whole.population).all()


def test_the_stage_benchmark_gives_a_users_repair_a_figure_without_its_own_cost():
    options = ["--seeds=1", "--generations=20", "--stages", "own repair, before WSR"]
    assert re.search(
        r"before WSR \| [\d.]+ \(-?[\d.]+\) \|",
        run_experiment("stages", SMALL_DAY, *options),
    )


def test_the_memetic_benchmark_times_both_sides_to_the_optimum():
    out = run_experiment("memetic", SMALL_DAY, "--seeds=1", "--generations=50")
    [[feasible, gap, _, *times]] = rows_about("small-day", out)
    assert (feasible, float(gap.rstrip("%"))) == ("1 of 1", 0)
    assert min(map(float, times[:2])) > 0


def test_the_growth_benchmark_makes_a_day_ten_times_as_large():
    out = run_experiment("growth", "--seeds=1", "--generations=2")
    assert re.findall(r"\| (\d+) \| (\d+) \| \d+ \|", out) == [("150", "80"), ("1500", "800")]


@pytest.mark.skipif(not shutil.which("time"), reason="it reads peak memory from GNU time")
@pytest.mark.exhaustive
def test_the_command_benchmark_sees_a_search_start_before_it_ends():
    out = run_experiment("commands", "--repeats=1", "--no-limits")
    for command in ("`solve small.json`", "`solve small.json --method genga`"):
        [[_, searching, done, _]] = rows_about(command, out)
        assert 0 < float(searching) < float(done)


def test_the_custom_operator_is_compared_with_the_papers():
    rows = [line.split() for line in run_script("custom_operator.py").splitlines()[1:]]
    assert {row[1] for row in rows} == {"rsm", "swap_afternoons"}


@pytest.mark.exhaustive
def test_the_rate_scan_finds_that_some_mutation_beats_none():
    means = [float(line.split()[-1]) for line in run_script("rate_scan.py").splitlines()]
    assert len(means) == 6
    assert min(means) < means[0]


@pytest.mark.exhaustive
def test_a_ruin_is_learned_and_judged_on_other_days():
    weights, *verdicts = run_script("learn_a_ruin.py").splitlines()
    assert any(map(float, re.findall(r"\d\.\d*", weights)))
    judged = [re.match(r"The (\w+) ruin beats the default on \d of 8 ", it)[1] for it in verdicts]
    assert judged == ["untrained", "learned"]


@pytest.mark.exhaustive
def test_evosax_lowers_a_cost_that_the_checker_agrees_with():
    pytest.importorskip("evosax")
    first, last, checked = map(float, re.findall(r"\d+\.\d+", run_script("with_evosax.py")))
    assert last < first
    assert checked == pytest.approx(last, abs=0.02)


def test_the_differential_test_passes_the_right_rewrite_and_catches_the_other():
    right, wrong = run_script("differential_test.py").splitlines()
    assert right == "right: the same runs"
    assert wrong.startswith("off_by_one: generation 1, stage crossover")


def test_every_peer_is_given_the_same_problem_as_auto(tmp_path):
    # No minimum hours, which PyVRP's encoding lacks.
    data = small_day_data()
    del data["workers"][2]["min_week_minutes"]
    (day := tmp_path / "day.json").write_text(json.dumps(data))
    row = run_experiment("auto", tmp_path, "--seconds=5").splitlines()[-1]
    *_, ours, _, _, genga, pyvrp, highs, _ = row.split("|")
    # On a busy machine, loading JAX can take all of auto's time. The peers' clocks start later.
    costs = [float(ours) * (1 + float(gap.strip(" %")) / 100) for gap in (genga, pyvrp, highs)]
    assert costs == pytest.approx([optimum(wsrp.load_instance(day))] * 3, abs=0.02)


@pytest.fixture
def public_row(public_data):
    def run(*options):
        day, published = (public_data / "windows" / part for part in ("days", "published"))
        script = "public", day / "mankowska-10-1.json", "--published", published
        return rows_about("mankowska-10-1", run_experiment(*script, *options))

    return run


@pytest.mark.optimised
def test_the_public_benchmark_puts_us_beside_the_published_cost(public_row):
    # The search ends when its coolings agree, so the machine's speed does not decide the cost.
    assert public_row("--seconds=900", "--seeds=0") == [["13", "654.6", "+0.00%"]]


@pytest.mark.exhaustive
def test_the_public_benchmark_gets_a_feasible_plan_from_or_tools(public_row):
    [[*_, gap]] = public_row("--seconds=3", "--or-tools", "--seeds")
    assert float(gap.rstrip("%")) >= 0  # The published cost is proven optimal.


@needs_a_compiler
def test_the_c_rival_for_windows_reaches_a_proven_optimum(public_data, tmp_path):
    from experiments.rivals import windows_in_c

    day = public_data / "windows" / "days" / "mankowska-10-1.json"
    cost, _ = windows_in_c.solve(windows_in_c.build(tmp_path), day, seconds=0.3, seed=1)
    assert cost == pytest.approx(654.596, abs=1e-3)


def test_the_windows_benchmark_gives_pyvrp_and_us_the_same_problem():
    from experiments.benchmarks.windows import plain_day

    out = run_experiment("windows", "pyvrp", "--visits=16", "--seconds=2")
    for base in ("an office", "home"):
        [[_, theirs, _, _]] = rows_about(f"synthetic, from {base}", out)
        # In rounds, so that a busy machine finds the same.
        ours = wsrp.solve(plain_day(16, base == "an office"), rounds=10_000).score.objective
        assert ours == pytest.approx(float(theirs), abs=0.02)


def test_the_weeks_benchmark_carries_minutes_and_rest_from_day_to_day(monkeypatch):
    from experiments.benchmarks import weeks

    solve = wsrp.solve  # First plans are enough, and need no compiling.
    monkeypatch.setattr(wsrp, "solve", lambda day, **_: solve(day, time_limit=1e-6))
    week = weeks.generated(200, seed=1)
    plan = weeks.day_by_day(week, 7)
    assert is_legal(week, wsrp.score(week, plan))
    assert sum(bool(plan.team(visit.id)) for visit in week.visits) > 150
    assert not ties_by_price_or_link(untied := Horizon.of(weeks.untied_week(147)))
    assert (limits_can_bind(untied), len(untied.days)) == (False, 7)


def test_the_rota_benchmark_moves_a_week_on_and_counts_the_workers_kept():
    from experiments.benchmarks import rota

    with pytest.warns(wsrp.InputWarning):
        week = wsrp.load_instance(rota.WEEKS[0], ignore_unread=True)
    later, first = rota.a_week_later(week), wsrp.solve(week, time_limit=1e-6)
    assert [(b.date - a.date).days for a, b in zip(week.visits, later.visits, strict=True)] == [
        7
    ] * 381
    assert later.visits[0].id not in first.plan.assignments
    again = wsrp.solve(later, from_plan=first.plan, time_limit=1e-6)
    assert rota.kept(first, again).endswith("(100.0%)")
