"""Days for tests: the bundled ones, tiny ones, and random ones that use every field."""

import json
import random
from pathlib import Path

import pytest

import wsrp_jax as wsrp

ROOT = Path(__file__).parents[2]
SMALL_DAY = ROOT / "tests" / "data" / "small-day.json"
AGENCY_WEEK = ROOT / "instances" / "weeks" / "agency-week-1.xlsx"
TEST_DAYS = ROOT / "experiments" / "days"
RELEASES = sorted((ROOT / "tests" / "releases").glob("*/"))
VERSION_1_STUDY = ROOT / "tests" / "releases" / "efd714a" / "study"
SCORED_PLANS = [
    json.loads(line) for line in SMALL_DAY.with_suffix(".scores.jsonl").read_text().splitlines()
]
HEADER = {"format": "wsrp-instance", "version": 1}
# Test days have figures that no real day would, and reading one from a file says so.
with_unlikely_figures = pytest.mark.filterwarnings(
    "ignore::wsrp_jax.errors.UnlikelyFigureWarning", "ignore:.*the availability of .* is blank"
)


def small_day_data():
    return json.loads(SMALL_DAY.read_text())


def tiny_day(visits, workers, **rest):
    """Everything at one place. Visits last an hour, two hours apart, unless they say otherwise."""
    return wsrp.Instance.from_dict(
        {
            **HEADER,
            "locations": [{"id": "here", "x": 0, "y": 0}],
            "workers": [{"id": f"w{i}", **worker} for i, worker in enumerate(workers)],
            "visits": [
                {"id": f"v{i}", "location": "here", "start": 120 * i, "duration": 60, **visit}
                for i, visit in enumerate(visits)
            ],
            **rest,
        }
    )


def random_day(seed, slots=12, workers=5):
    """A crowded day with random weights, whose matrices break symmetry and the triangle rule."""
    rng = random.Random(seed)
    places, staff = [f"p{i}" for i in range(6)], [f"w{i}" for i in range(workers)]

    def some(names, share=0.3):
        return [name for name in names if rng.random() < share]

    def scores(names):
        return {name: rng.choice([0, 0.25, 0.7, 1]) for name in some(names)}

    def matrix(largest):
        return [[rng.choice([0, 0.1, 1]) * rng.uniform(0, largest) for _ in places] for _ in places]

    def worker(name):
        least = rng.choice([0, 0, 0, 130.5])
        return {
            "id": name,
            "skills": some("abc", 0.7),
            "start_location": rng.choice([None, *places]),
            "end_location": rng.choice([None, None, places[0]]),
            "availability": rng.choice([None, None, [[0, 200], [300, 900]], [[100, 60]]]),
            "areas": some("xyz", 0.5) or None,
            "preferred_areas": scores("xyz"),
            "hourly_cost": rng.uniform(0, 20),
            "day_cost": rng.choice([0, 25]),
            "min_week_minutes": least,
            "max_week_minutes": rng.choice([None, least + rng.uniform(0, 400)]),
            "other_week_minutes": rng.choice([0, 40]),
        }

    visits, left = [], slots
    while left:
        hands = min(left, rng.choice([1, 1, 1, 2, 3]))
        left -= hands
        visits.append(
            {
                "id": f"v{len(visits)}",
                "location": rng.choice(places),
                "start": 15 * rng.randrange(12 * slots // workers + 10),
                "duration": rng.choice([10, 30, 45, 90]),
                "workers_required": hands,
                "area": rng.choice([None, *"xyz"]),
                "skills": some("abc", 0.2),
                "excluded_workers": some(staff, 0.1),
                "preferred_workers": scores(staff),
                "preferred_skills": some("abc"),
                "pay": {name: rng.uniform(0, 30) for name in some(staff, 0.1)},
            }
        )
    weights = {"operational": rng.uniform(0, 3), "preference": rng.uniform(0, 30)}
    for term in some(["availability", "unassigned", "conflicts", "unqualified", "hours"]):
        weights[term] = rng.choice([0, 7.5, 150, 1e6])
    return wsrp.Instance.from_dict(
        {
            **HEADER,
            "name": f"random-{seed}",
            "locations": [{"id": place} for place in places],
            "travel": {"distance": matrix(30), "minutes": matrix(90), "cost_per_distance": 0.45},
            "workers": [worker(name) for name in staff],
            "visits": visits,
            "weights": weights,
        }
    )


def write_benchmark(instance_path, solution_path):
    """A synthetic pair in the UHHC format. The matrix is not in the points' order."""
    needs = {
        "required_services": [{"service": "s", "duration": 30}],
        "time_windows": [{"start": 0, "end": 60}],
    }
    instance = {
        "metadata": {},
        "lunch_breaks": {"start": 45, "end": 85, "min_duration": 30},
        "distances": [[0, 1, 2], [3, 0, 4], [5, 6, 0]],
        "terminal_points": [{"id": "d", "distance_matrix_index": 2, "location": [12, 42]}],
        "caregivers": [
            {
                "id": name,
                "abilities": ["s"],
                "departing_point": "d",
                "lunch_break": name == "c1",
                "working_shift": {"start": 0, "end": 90},
            }
            for name in ("c1", "c2")
        ],
        "patients": [
            {"id": "p1", "distance_matrix_index": 0, "incompatible_caregivers": ["c2"], **needs},
            {"id": "p2", "distance_matrix_index": 1, "optional": True, **needs},
        ],
    }
    stops = [
        {"patient": "p1", "service": "s", "arrival_time": 10.1, "departure_time": 40.1},
        {"patient": "p1", "service": "lunch_break", "start_time": 50, "end_time": 80},
    ]
    routes = [{"caregiver_id": "c1", "locations": stops}, {"caregiver_id": "c2"}]
    instance_path.write_text(json.dumps(instance))
    solution_path.write_text(json.dumps({"routes": routes}))
    return instance_path, solution_path
