import csv
import json

import pytest

import wsrp_jax as wsrp
from tests.support.days import SMALL_DAY, write_benchmark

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


def test_every_published_solution_gets_its_published_cost(public_data):
    folder = public_data / "windows"
    rows = [*csv.DictReader((folder / "reference.csv").read_text().splitlines())]
    assert rows
    for row in rows:
        day = wsrp.load_instance(folder / "days" / f"{row['day']}.json")
        score = wsrp.score(day, wsrp.load_plan(folder / "published" / f"{row['day']}.json", day))
        assert score.feasible, row["day"]
        assert score.objective == pytest.approx(float(row["published"]), abs=0.05), row["day"]


@pytest.mark.parametrize("name", ["bazirha-D1", "bazirha-E2", "bazirha-F1"])
def test_a_grid_is_not_taken_for_the_globe(public_data, name):
    pair = (public_data / "windows" / folder / f"{name}.json" for folder in ("days", "published"))
    day, plan, _ = wsrp.convert_benchmark(*pair)
    assert wsrp.score(day, plan).feasible
    assert {place.lat for place in day.locations} == {None}


@pytest.fixture
def uhhc(tmp_path):
    """Synthetic. One patient needs two carers at once, and the other is not worth the trip."""
    needs = [{"service": service, "duration": 30} for service in "st"]
    patient = {"required_services": needs, "time_windows": [{"start": 20, "end": 60}]}
    weights = {"travel_time": 1, "total_tardiness": "HARD", "optional_patients": 7}
    shift = {"departing_point": "d", "working_shift": {"start": 0, "end": 300}}
    data = {
        "metadata": {
            "cost_components": weights | {"missed_lunch_break": 50},
            "time_window_met": "at_service_end",
        },
        "distances": [[0, 5, 40], [5, 0, 40], [40, 40, 0]],
        "terminal_points": [{"id": "d", "distance_matrix_index": 0}],
        "services": [{"id": service, "default_duration": 30} for service in "st"],
        "lunch_breaks": {"start": 100, "end": 160, "min_duration": 30},
        "caregivers": [
            {"id": "c1", "abilities": ["s"], "lunch_break": True, **shift},
            {"id": "c2", "abilities": ["t"], **shift},
        ],
        "patients": [
            {"id": "p1", "distance_matrix_index": 1, "synchronization": {"type": "simultaneous"}}
            | patient,
            {"id": "p2", "distance_matrix_index": 2, "optional": True}
            | patient
            | {"time_windows": [{"start": 150, "end": 250}]},
        ],
    }
    (tmp_path / "uhhc.json").write_text(json.dumps(data))
    return tmp_path / "uhhc.json"


@pytest.mark.slow
def test_a_public_day_is_solved_and_checked_in_its_own_formats(uhhc, tmp_path, command):
    solution = tmp_path / "solution.json"
    assert command("solve", uhhc, "--rounds=200", "--benchmark-out", solution)[0] == 0
    one, other = (route["locations"] for route in json.loads(solution.read_text())["routes"])
    assert [stop["service"] for stop in (*one, *other)] == ["s", "lunch_break", "t"]
    assert 20 <= one[0]["arrival_time"] == other[0]["arrival_time"] <= 30
    status, out, _ = command("check", uhhc, solution, "--json")
    assert (status, json.loads(out)["objective"]) == (0, 2 * 10 + 7)


def test_a_public_day_converts_with_its_windows(uhhc, tmp_path, command):
    assert command("convert", uhhc, tmp_path / "day.xlsx")[0] == 0
    converted = wsrp.load_instance(tmp_path / "day.xlsx")
    assert converted.to_dict() == wsrp.load_instance(uhhc).to_dict()
    assert converted.visits[0].start_windows == ((20, 30),)


def test_a_cost_that_we_lack_is_refused_by_its_name(uhhc):
    uhhc.write_text(uhhc.read_text().replace("missed_lunch_break", "workload_balance"))
    with pytest.raises(wsrp.InputError, match='weighs "workload_balance"'):
        wsrp.load_instance(uhhc)


def test_a_day_of_ours_has_no_public_solution(tmp_path, command):
    status, _, err = command("solve", SMALL_DAY, "--benchmark-out", tmp_path / "solution.json")
    assert (status, "use --out" in err, [*tmp_path.iterdir()]) == (2, True, [])


def test_another_instances_solution_is_refused(synthetic):
    synthetic[1].write_text(synthetic[1].read_text().replace("p1", "p7"))
    with pytest.raises(wsrp.InputError, match='names "p7", who is not in the instance'):
        wsrp.convert_benchmark(*synthetic)
