"""The scripts in experiments/ run, and print what they say they do."""

import shutil
import subprocess
import sys

import pytest

from tests.days import ROOT, SMALL_DAY


def run_script(name, *arguments):
    script = [sys.executable, ROOT / "experiments" / name, *arguments]
    return subprocess.check_output(script, text=True, cwd=ROOT)


@pytest.mark.skipif(not shutil.which("gcc"), reason="the baseline needs a C compiler")
def test_the_benchmark_gives_c_and_jax_the_same_problem():
    out = run_script("benchmark_ga.py", SMALL_DAY, "--seeds=2", "--generations=500")
    [row] = [line for line in out.splitlines() if "small-day" in line]
    assert row.endswith("| 165.48 | 165.48 |")
