"""The steps of "Adding a term" in the manual, tried on a copy of the package."""

import json
import re
import shutil
import subprocess
import sys

import pytest

from tests.support import manual
from tests.support.days import ROOT

# The exact method would prove that w0 makes both for 20: one trip, 10 each way.
SCRIPT = """
import json
import wsrp_jax as wsrp
from wsrp_jax.formats.template import template_day
from wsrp_jax.formats.template import guide_table

day = wsrp.Instance.from_dict({
    "format": "wsrp-instance", "version": 2,
    "locations": [{"id": "home", "x": 0, "y": 0}, {"id": "there", "x": 10, "y": 0}],
    "workers": [{"id": "w0", "start_location": "home"}, {"id": "w1", "start_location": "home"}],
    "visits": [{"id": f"v{t}", "location": "there", "start": t, "duration": 60} for t in (60, 600)],
})
weighted = day.with_weights(time_on_duty=0.5)
wsrp.save(weighted, "day.xlsx")
assert wsrp.load_instance("day.xlsx") == weighted
assert "weights.time_on_duty" in [row[1] for row in guide_table(template_day())]
assert (day.version, weighted.version, "time_on_duty" in day.terms) == (1, 3, False)
alone = wsrp.score(weighted, wsrp.Plan("day", {"v60": ["w0"], "v600": ["w0"]}))
result = wsrp.solve(weighted, time_limit=600)
ending = result.lower_bound, result.run["stopped_by"]
print(json.dumps([alone.objective, result.score.terms, *ending]))
"""


@pytest.mark.slow
def test_a_record_and_a_price_give_the_right_score_and_no_false_proof(tmp_path):
    package = shutil.copytree(ROOT / "wsrp_jax", tmp_path / "wsrp_jax")
    patches = manual.blocks(ROOT / "docs" / "development" / "code.md", "diff")
    assert len(patches) == 2
    for patch in patches:
        name, *lines = patch.splitlines()
        before, after = (
            "".join(f"{line[1:]}\n" for line in lines if sign == "+" or line[:1] != "+")
            for sign in " +"
        )
        path = package / re.fullmatch(r"\+\+\+ wsrp_jax/(.*)", name)[1]
        assert path.read_text().count(before) == 1
        path.write_text(path.read_text().replace(before, after))

    out = subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=tmp_path, text=True)
    alone, terms, bound, stopped_by = json.loads(out)
    assert alone == 20 + 0.5 * 600
    # A second trip costs 20, and saves 480 minutes on duty.
    assert (terms["operational"], terms["time_on_duty"]) == (40, 120)
    assert (bound <= 20 + 1e-6, stopped_by) == (True, "agreement")
