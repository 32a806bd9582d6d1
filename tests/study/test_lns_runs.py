"""Ruin and recreate as a method of a study."""

import pytest

import wsrp_jax as wsrp
from tests.support.days import with_unlikely_figures
from tests.support.extended_days import extended_day, of_one_shape
from tests.support.studies import RUNS_BY_STAGE, STUDY, assert_same_runs, write_study

pytestmark = with_unlikely_figures


@pytest.mark.slow
def test_a_run_is_what_solve_gives_and_keeps_its_times(tmp_path):
    days = of_one_shape(extended_day, 2)
    study = {"instances": days, "methods": ["lns"], "seeds": 2, "generations": 60}
    runs = wsrp.sweep(study, tmp_path, jobs=1)
    assert len(runs) == 2 * 2  # Operators and rates do not multiply it.
    for day in days:
        solved = wsrp.solve(day, rounds=60, seed=1)
        assert wsrp.StudyFolder(tmp_path).plan(instance=day.name, seed=1) == solved.plan
        assert solved.score.objective in runs["objective"].to_list()
    assert_same_runs(wsrp.sweep(study, tmp_path, jobs=1), runs)
    wsrp.write_report(tmp_path)
    assert "LNS" in (tmp_path / "report" / "index.html").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [{}, {"race": True, "seeds": 6}, {"generations": None, "time_limit": 0.05}]
)
def test_it_is_compared_with_the_gas(tmp_path, command, changes):
    study = write_study(tmp_path, methods=["genga", "lns"], crossovers=["ux"], **changes)
    out = tmp_path / "out"
    for arguments in (["--dry-run"], ["--out", out]):
        assert command("sweep", study, "--jobs=1", *arguments)[0] == 0
    every = wsrp.StudyFolder(out).runs()
    runs, samples = every.query("method == 'lns'"), 2 * changes.get("seeds", STUDY["seeds"])
    if "race" in changes:  # The same command does nothing more, and says who dropped out.
        [stage] = set(wsrp.sweep(study, out).query("method == 'lns'")["dropped_out"].fillna(0))
        longest = every.groupby(["method", "mutation", "crossover_rate"]).size().max()
        samples = min(RUNS_BY_STAGE[stage], samples) if stage else longest
    assert len(runs) == len(runs.drop_duplicates(["instance", "seed"])) == samples >= 5
    assert (runs[["conflicts", "unqualified"]] == 0).all(axis=None)
    assert command("report", out, "--by=objective")[0] == 0
    assert "LNS" in (out / "report" / "ranks.md").read_text("utf-8")
