import json

import pytest

import wsrp_jax as wsrp
from tests.days import write_benchmark

ROME = "instance_003-rome-r19-p44-s4-sim22.3-seq22.9"


@pytest.mark.parametrize(
    ("name", "travel", "fixed_day"),
    [
        (ROME, 1095, "italian-003"),
        ("i-100", 1132, "uhhc-100"),
        ("i-083", 2866, "uhhc-083"),
        ("InstanzCPLEX_HCSRP_25_1", 1253.02, None),
    ],
)
def test_the_published_assignment_is_feasible_and_costs_the_published_travel(
    public_data, tmp_path, command, name, travel, fixed_day
):
    [solution] = (public_data / "sources").glob(f"sol-{name}-*.json")
    day, plan = tmp_path / "day.json", tmp_path / "plan.json"
    assert (
        command(
            "convert",
            public_data / "sources" / f"{name}.json",
            day,
            "--times",
            solution,
            "--plan-out",
            plan,
        )[0]
        == 0
    )
    status, out, _ = command("check", day, plan, "--json")
    assert (status, json.loads(out)["terms"]["operational"]) == (
        0,
        pytest.approx(travel, abs=0.005),
    )
    if fixed_day:
        ours, known = map(wsrp.load_instance, (day, public_data / "days" / f"{fixed_day}.json"))
        assert (ours.workers, ours.travel) == (known.workers, known.travel)
        assert {v.id: v for v in ours.visits} == {v.id: v for v in known.visits}


@pytest.fixture
def synthetic(tmp_path):
    return write_benchmark(tmp_path / "in.json", tmp_path / "sol.json")


def test_a_conversion_says_what_it_dropped(synthetic, tmp_path, command):
    status, _, err = command(
        "convert", synthetic[0], tmp_path / "day.xlsx", "--times", synthetic[1]
    )
    assert (status, "1 lunch breaks" in err, "leaves out: p2" in err) == (0, True, True)
    day = wsrp.load_instance(tmp_path / "day.xlsx")
    [visit] = day.visits
    assert (visit.id, visit.start, visit.duration, visit.excluded_workers) == (
        "p1-s",
        10.1,
        30,
        ("c2",),
    )
    assert wsrp.score(day, wsrp.Plan(day.name, {"p1-s": ["c1"]})).terms["operational"] == 5 + 2


@pytest.mark.parametrize("arguments", [["solve"], ["check"], ["convert", "out.json"]])
def test_without_times_any_command_explains(synthetic, command, monkeypatch, tmp_path, arguments):
    monkeypatch.chdir(tmp_path)
    status, _, err = command(arguments[0], synthetic[0], *arguments[1:])
    assert (status, "time windows" in err, "--times SOLUTION.json" in err) == (2, True, True)


def test_another_instances_solution_is_refused(synthetic):
    synthetic[1].write_text(synthetic[1].read_text().replace("p1", "p7"))
    with pytest.raises(wsrp.InputError, match='names "p7", who is not in the instance'):
        wsrp.convert_benchmark(*synthetic)
