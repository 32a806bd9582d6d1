"""The steps of "Adding an operator" in the manual, tried on a copy of the package."""

import shutil
import subprocess
import sys

import pytest

from tests.support.days import ROOT, SMALL_DAY

ROW = '    "keep": BuiltIn("keep_first", "routing"),\n'
FUNCTION = "\n\ndef keep_first(key, day, first, second):\n    return first, first\n"
SCRIPT = f"""
import wsrp_jax as wsrp
from wsrp_jax.cli import main
from wsrp_jax.ga import lockstep
from wsrp_jax.study.grid import Grid

day = wsrp.load_instance({str(SMALL_DAY)!r})
assert wsrp.first_difference(day, crossover="keep", generations=1) is None
assert "keep" in lockstep.KERNELS.crossovers
assert len(Grid().crossovers) == 8

import pandas as pd
from wsrp_jax.study.report.tables import StudyTables

run = dict(instance="d", method="ssga", crossover="keep", mutation="rsm", satisfaction=1)
runs = pd.DataFrame([run | dict(crossover_rate=1, mutation_rate=1)])
print(*StudyTables(runs, "satisfaction").table_4().rows[0][2:4])
flags = "--crossover=keep --backend=numpy --generations=1 --json".split()
main(["solve", {str(SMALL_DAY)!r}, *flags])
"""


@pytest.mark.slow
def test_a_row_and_two_functions_add_a_crossover_everywhere_but_to_the_papers_grid(tmp_path):
    package = shutil.copytree(ROOT / "wsrp_jax", tmp_path / "wsrp_jax")
    table = package / "ga_common" / "stages.py"
    table.write_text(table.read_text().replace("\nCROSSOVERS = {\n", f"\nCROSSOVERS = {{\n{ROW}"))
    for twin in (package / "ga/operators/crossover.py", package / "reference" / "operators.py"):
        twin.write_text(twin.read_text().replace("\n\n\ndef ", f"{FUNCTION}\n\ndef ", 1))
    out = subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=tmp_path, text=True)
    assert out.startswith("KEEP routing\n")
    assert '"crossover": "keep"' in out
