import csv
import json
import random

import pytest

import wsrp_jax as wsrp
from tests.support.days import SMALL_DAY, write_benchmark
from wsrp_jax.formats.benchmarks.solutions import solution_of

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


def written(day, teams, starts, breaks=None):
    return solution_of(day, wsrp.Plan(day.name, teams, starts, breaks or {}))


def test_a_solution_has_the_keys_that_the_validator_reads(uhhc):
    solution = written(wsrp.load_instance(uhhc), {}, {}, {"c1": 100})
    lunch = {"patient": "d", "service": "lunch_break", "arrival_time": 100, "departure_time": 130}
    assert solution["cost_components"] == {}
    assert solution["routes"] == [
        {"caregiver_id": "c1", "locations": [lunch]},
        {"caregiver_id": "c2"},
    ]


def test_a_caregiver_with_visits_lunches_at_a_patients(uhhc):
    day = wsrp.load_instance(uhhc).with_weights(waiting=1)
    early, late = (
        {f"{patient}-{s}": at for s in "st"} for patient, at in (("p1", 20), ("p2", 150))
    )

    def plan(starts):
        teams = dict(zip(starts, (["c1"], ["c2"]), strict=True))
        return wsrp.Plan(day.name, teams, starts, {"c1": 100})

    assert solution_of(day, plan(early))["routes"][0]["locations"][1]["patient"] == "p1"
    # They wait there from 50 until 100, though they could have been home by 55.
    assert wsrp.score(day, plan(early)).terms["waiting"] == 50
    assert solution_of(day, plan(late))["routes"][0]["locations"][0]["patient"] == "p2"

    data = day.to_dict()
    data["workers"][0]["shift"] = [100, 300]
    late = dict.fromkeys(late, 170)
    [fault] = (
        v
        for v in wsrp.score(wsrp.Instance.from_dict(data), plan(late)).violations
        if v.term == "broken_rules"
    )
    assert "must be at a visit" in fault.message


@pytest.mark.parametrize("seed", range(20))
def test_written_times_hold_in_floats_with_no_slack(uhhc, seed):
    """Each stop is reached just in time, and the two services are a fixed time apart."""
    rng, data = random.Random(seed), json.loads(uhhc.read_text())
    out, across, gap, opens = (round(rng.uniform(5, 40), 3) for _ in range(4))
    data["distances"] = [[0, out, 99], [out, 0, across], [99, across, 0]]
    data["lunch_breaks"] |= {"start": 0}
    data["patients"][0]["synchronization"] = {"type": "sequential", "distance": [gap, gap]}
    for caregiver in data["caregivers"]:
        caregiver["working_shift"]["start"] = opens
    uhhc.write_text(json.dumps(data))
    first = opens + out
    starts = {"p1-s": first, "p1-t": first + gap, "p2-s": first + 60 + across}
    starts = {name: round(at, 3) for name, at in starts.items()}
    teams = {"p1-s": ["c1"], "p1-t": ["c2"], "p2-s": ["c1"]}
    solution = written(wsrp.load_instance(uhhc), teams, starts, {"c1": round(first + 30, 3)})

    (one, lunch, two), (other,) = (
        [(stop["arrival_time"], stop["departure_time"]) for stop in route["locations"]]
        for route in solution["routes"]
    )
    assert one[0] - out >= opens
    assert (lunch[0] >= one[1], two[0] >= lunch[1] + across) == (True, True)
    assert one[0] + gap <= other[0] <= one[0] + gap
    assert min(end - start for start, end in (one, two, other)) >= lunch[1] - lunch[0] == 30
    assert [one[0], other[0], two[0]] == pytest.approx([*starts.values()], abs=1e-6)


def test_a_day_of_the_extended_family_says_that_its_cost_is_not_ours(uhhc):
    data = json.loads(uhhc.read_text())
    del data["metadata"]
    uhhc.write_text(json.dumps(data))
    with pytest.warns(wsrp.InputWarning, match="extended family"):
        wsrp.load_instance(uhhc)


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
