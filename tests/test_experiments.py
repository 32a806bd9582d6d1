"""The scripts in experiments/ run, and print what they say they do."""

import json
import re
import shutil
import subprocess
import sys

import pytest

import wsrp_jax as wsrp
from tests.days import ROOT, SMALL_DAY, random_day, small_day_data
from tests.studies import STUDY


def run_script(name, *arguments):
    script = [sys.executable, ROOT / "experiments" / name, *arguments]
    return subprocess.check_output(script, text=True, cwd=ROOT)


@pytest.mark.skipif(not shutil.which("gcc"), reason="the baseline needs a C compiler")
def test_the_benchmark_gives_c_and_jax_the_same_problem():
    out = run_script("benchmark_ga.py", SMALL_DAY, "--seeds=2", "--generations=500")
    [row] = [line for line in out.splitlines() if "small-day" in line]
    assert row.endswith("| 165.48 | 165.48 |")


def test_the_custom_operator_is_compared_with_the_papers():
    rows = [line.split() for line in run_script("custom_operator.py").splitlines()[1:]]
    assert {row[1] for row in rows} == {"rsm", "swap_afternoons"}


def test_the_rate_scan_finds_that_some_mutation_beats_none():
    means = [float(line.split()[-1]) for line in run_script("rate_scan.py").splitlines()]
    assert len(means) == 6
    assert min(means) < means[0]


def test_the_differential_test_passes_the_right_rewrite_and_catches_the_other():
    right, wrong = run_script("differential_test.py").splitlines()
    assert right == "right: the same runs"
    assert wrong.startswith("off_by_one: generation 1, stage crossover")


def test_every_peer_is_given_the_same_problem_as_auto(tmp_path):
    # No minimum hours, which PyVRP's encoding lacks.
    data = small_day_data()
    del data["workers"][2]["min_week_minutes"]
    (tmp_path / "day.json").write_text(json.dumps(data))
    row = run_script("benchmark_auto.py", tmp_path, "--seconds=5").splitlines()[-1]
    assert [abs(float(cell.strip(" %"))) for cell in row.split("|")[-4:-1]] == [0, 0, 0]


def test_the_claims_script_counts_each_day_once(tmp_path):
    days = [random_day(1).model_copy(update={"name": f"synthetic-{name}"}) for name in ("a1", "c1")]
    study = {**STUDY, "instances": days, "methods": ["genga", "ssga"], "crossovers": ["ux"]}
    wsrp.sweep(study, tmp_path, jobs=1)
    out = run_script("paper_claims.py", tmp_path)
    assert sorted(re.findall(r"^(?:genga|ssga|tie) +(\d+)$", out, re.MULTILINE)) == ["0", "0", "2"]
    assert "from generation 23 to 40" in out
