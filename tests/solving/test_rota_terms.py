"""The terms and limits of a rota that people accept: worked by hand, and against enumeration."""

import random
from itertools import product

import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import GRID, is_legal, two_place_day
from tests.support.matrices import first_is_quick
from tests.support.optima import stored
from tests.support.weeks import MON, TUE, WED, planned, random_rota_week, two_place_week
from wsrp_jax.lns.decomposition import search

PAID = {"paid_travel": True}  # as the shared program has it
ON_THREE_DATES = [f"v0@{date}" for date in (MON, TUE, WED)]


def test_drift_off_time_and_travel_time_by_hand():
    call = {"days": "mon-wed", "start": 420, "latest_start": 480, "preferred_start": 450}
    weights = {"drift": 2, "off_time": 3, "travel_time": 5}
    week = two_place_week([call], [{}], version=3, weights=weights)
    starts = dict(zip(ON_THREE_DATES, (420, 475, 440), strict=True))
    score = planned(week, dict.fromkeys(ON_THREE_DATES, "w0"), starts)
    assert [score.terms[term] for term in weights] == [55, 30 + 25 + 10, 60]
    assert score.objective == 60 + 2 * 55 + 3 * 65 + 5 * 60
    assert planned(week, dict.fromkeys(ON_THREE_DATES[::2], "w0"), starts).terms["drift"] == 20


@pytest.mark.parametrize(
    ("second", "drift"),
    [({}, 30), ({"latest_start": 500}, 0), ({"customer": "Other"}, 0), ({"series": "x"}, 0)],
)
def test_an_exports_series_is_one_customer_and_window(second, drift):
    call = {"start": 420, "latest_start": 480, "customer": "Iris"}
    visits = [call | {"date": MON}, call | {"date": TUE} | second]
    week = two_place_week(visits, [{}], version=3, weights={"drift": 1})
    assert planned(week, {"v0": "w0", "v1": "w0"}, {"v0": 420, "v1": 450}).terms["drift"] == drift


def test_drift_goes_by_the_clock_when_the_clocks_change():
    call = {"days": "sat-sun", "start": 420, "latest_start": 480}
    zoned = {"first_date": "2027-03-27", "time_zone": "Europe/London"}
    week = two_place_day([call], [{}], version=3, weights={"drift": 1}, **zoned)
    names = [visit.id for visit in week.visits]
    assert planned(week, dict.fromkeys(names, "w0"), dict.fromkeys(names, 450)).terms["drift"] == 0


@pytest.mark.parametrize(
    ("worker", "rules", "money", "hours"),
    [
        ({}, {}, 40 + 24, 0),
        ({"mileage_rate": 0.25}, {}, 10 + 24, 0),
        ({"min_day_minutes": 90}, {}, 40 + 36, 0),
        ({"min_week_minutes": 300}, {}, 40 + 24, 3),
        ({"min_week_minutes": 300}, {"soft_minimum": True}, 40 + 60, 0),
        ({"min_week_minutes": 300, "min_day_minutes": 90}, {"soft_minimum": True}, 40 + 60, 0),
        ({"min_week_minutes": 150, "min_day_minutes": 90}, {"soft_minimum": True}, 40 + 36, 0),
        ({"max_week_minutes": 100}, {"soft_minimum": True}, 40 + 24, 1),
    ],
)
def test_what_two_days_of_one_call_cost(worker, rules, money, hours):
    visits = [{"date": date, "start": 420} for date in (MON, TUE)]
    week = two_place_week(visits, [{"hourly_cost": 12} | worker], version=3, rules=rules)
    terms = planned(week, {"v0": "w0", "v1": "w0"}).terms
    assert (terms["operational"], terms["hours"]) == (money, hours)


@pytest.mark.parametrize(
    ("second", "breaks", "faults"), [(189, {}, 1), (190, {}, 0), (190, {"w0": 160}, 0)]
)
def test_a_gap_as_long_as_a_break_ends_a_stretch(second, breaks, faults):
    worker = {"break_minutes": 30, "max_stretch": 120}
    day = two_place_day([{"start": 100}, {"start": second}], [worker], version=3)
    terms = planned(day, {"v0": "w0", "v1": "w0"}, breaks=breaks).terms
    assert (terms["broken_rules"], terms["missed_breaks"]) == (faults, 0)


@pytest.mark.parametrize(
    ("worker", "rules", "words"),
    [({"max_stretch": 360}, {}, "needs break_minutes"), ({}, {"start_step": 7}, "divide an hour")],
)
def test_a_limit_that_cannot_work_is_refused(worker, rules, words):
    with pytest.raises(wsrp.InputError, match=words):
        two_place_day([{"start": 100}], [worker], version=3, rules=rules)


def test_the_preset_fills_in_only_what_is_not_set():
    workers = [{}, {"max_leg": 20, "min_day_minutes": 0}, {"break_minutes": 30}]
    day = two_place_day([{"start": 100}], workers, version=3, weights={"drift": 0}).with_preset(
        "care"
    )
    assert (day.weights.drift, day.weights.off_time > 0, day.rules.soft_minimum) == (0, True, True)
    limits = [(w.max_leg, w.min_day_minutes, w.max_stretch, w.break_minutes) for w in day.workers]
    assert limits == [(60, 120, 360, 20), (20, 0, 360, 20), (60, 120, None, 30)]
    with pytest.raises(wsrp.InputError, match="choose care"):
        day.with_preset("car")


@pytest.mark.parametrize("name", ["week.json", "week.xlsx", "week"])
@pytest.mark.filterwarnings("ignore::wsrp_jax.InputWarning")
def test_every_new_field_comes_back_from_a_file(tmp_path, name):
    wsrp.save(week := random_rota_week(2), tmp_path / name)
    assert wsrp.load_instance(tmp_path / name).to_dict() == week.to_dict()


# By what each one adds to a tiny week: (weights, rules, each worker's fields).
ADDED = {
    "drift": lambda rng: ({"drift": rng.uniform(0.3, 2)}, {}, {}),
    "off_time": lambda rng: ({"off_time": rng.uniform(0.3, 2)}, {}, {}),
    "travel_time": lambda rng: ({"travel_time": rng.uniform(0.3, 2)}, {}, {}),
    "max_leg": lambda rng: ({}, {}, {"max_leg": GRID}),
    "max_stretch": lambda rng: ({}, {}, {"max_stretch": 3 * GRID, "break_minutes": GRID}),
    "min_day_minutes": lambda rng: ({}, {}, {"min_day_minutes": GRID * rng.randint(3, 8)}),
    "mileage_rate": lambda rng: ({}, {}, {"mileage_rate": rng.uniform(0, 3)}),
    "soft_minimum": lambda rng: ({}, {"soft_minimum": True}, {"min_week_minutes": GRID * 6}),
}


def tiny_rota_week(seed, added):
    """Two calls on each of two dates. Times are on a grid, and so are those of some best plan."""
    rng, places = random.Random(seed), ["p0", "p1", "p2"]
    visits = [
        {
            "id": f"{series}@{date}",
            "series": series,
            "date": date,
            "location": places[index],
            "start": (opens := GRID * rng.randint(28, 31)),
            "latest_start": opens + 2 * GRID,
            "preferred_start": opens + GRID * rng.randint(0, 2),
            "duration": GRID * rng.randint(1, 3),
        }
        for index, series in enumerate("ab")
        for date in (MON, TUE)
    ]
    parts = [[ADDED[name](rng) for name in added] for _ in range(2)]

    def merged(part, worker=0):
        return {key: value for each in parts[worker] for key, value in each[part].items()}

    workers = [
        {"id": f"w{index}", "start_location": rng.choice(places), "hourly_cost": rng.uniform(8, 30)}
        | {"day_cost": rng.choice([0, 15]), "travel_factor": 1 + index}
        | merged(2, index)
        for index in range(2)
    ]
    return wsrp.Instance.from_dict(
        {
            "format": "wsrp-instance",
            "version": 3,
            "locations": [{"id": place} for place in places],
            "travel": {"minutes": [[GRID * (a != b) for a in places] for b in places]},
            "weights": merged(0),
            "rules": PAID | merged(1),
            "workers": workers,
            "visits": visits,
        }
    )


@stored
def enumerated(week):
    choices = [
        [(None, None), *product(("w0", "w1"), range(int(v.start), int(v.last_start) + 1, GRID))]
        for v in week.visits
    ]
    scores = []
    for chosen in product(*choices):
        made = {v.id: pair for v, pair in zip(week.visits, chosen, strict=True) if pair[0]}
        teams, starts = ({name: pair[at] for name, pair in made.items()} for at in (0, 1))
        scores.append(planned(week, teams, starts))
    return min(score.objective for score in scores if is_legal(week, score))


@pytest.mark.usefixtures("one_program")
@pytest.mark.parametrize("seed", first_is_quick(range(5)))
@pytest.mark.parametrize("added", [*([name] for name in ADDED), [*ADDED]], ids="+".join)
def test_the_search_equals_enumeration(added, seed):
    week = tiny_rota_week(seed, added)
    assert wsrp.solve(week, rounds=600).score.objective == pytest.approx(enumerated(week), abs=0.01)


@pytest.mark.usefixtures("one_program")
def test_a_regular_call_keeps_one_time_where_that_is_free():
    iris = {"days": "mon-wed", "start": 420, "latest_start": 480, "duration": 30}
    ken = {"date": TUE, "start": 435, "duration": 40}
    plan = wsrp.solve(two_place_week([iris, ken], [{}], rules=PAID), rounds=50).plan
    assert [plan.starts[name] for name in ON_THREE_DATES] == [475] * 3


@pytest.mark.usefixtures("one_program")
@pytest.mark.parametrize(
    ("step", "second", "start"), [(0, 480, 452.5), (1, 480, 453), (5, 480, 455), (5, 454, 453)]
)
def test_a_start_is_on_the_step_if_its_window_has_one(step, second, start):
    first = {"start": 400, "duration": 40, "location": "home"}
    later = {"start": 451, "latest_start": second}
    rules = PAID | {"start_step": step}
    day = two_place_day([first, later], [{"travel_factor": 1.25}], version=3, rules=rules)
    assert wsrp.solve(day, rounds=50).plan.starts == {"v1": start}


def test_a_tables_starts_are_whole_minutes_and_those_of_json_need_not_be(tmp_path):
    visits = [{"start": 400, "location": "home"}, {"start": 451, "latest_start": 480}]
    wsrp.save(day := two_place_day(visits, [{"travel_factor": 1.25}]), tmp_path / "day")
    days = day, wsrp.load_instance(tmp_path / "day")
    assert [wsrp.solve(it, time_limit=1e-9).plan.starts["v1"] for it in days] == [472.5, 473]


@pytest.mark.usefixtures("one_program")
def test_a_stretch_is_broken_by_putting_visits_off():
    worker = {"break_minutes": 30, "max_stretch": 120}
    day = two_place_day([{"start": 100, "latest_start": 310}] * 4, [worker], version=3, rules=PAID)
    result = wsrp.solve(day, rounds=200)
    assert (result.score.feasible, sorted(result.plan.starts.values())) == (
        True,
        [100, 160, 250, 310],
    )


@pytest.mark.usefixtures("one_program")
def test_a_pin_past_a_limit_is_kept_and_named_and_the_search_goes_on():
    workers = [{"max_leg": 5}, {"hourly_cost": 60}, {"hourly_cost": 1, "day_cost": 70}]
    visits = [{"start": 100, "pinned_workers": ["w0"]}, *({"start": 100 * at} for at in (2, 3, 4))]
    visits[1:] = [visit | {"excluded_workers": ["w0"]} for visit in visits[1:]]
    result = wsrp.solve(two_place_day(visits, workers, version=3, rules=PAID), rounds=3000)
    assert [result.plan.team(f"v{at}") for at in range(4)] == [["w0"], *[["w2"]] * 3]
    assert ["longest journey" in each.message for each in result.score.violations] == [True]


@pytest.mark.slow
def test_a_week_in_parts_keeps_every_limit_and_steadies_its_times(monkeypatch):
    monkeypatch.setattr(search, "_MOST_NODES_OF_A_WHOLE", 0)
    week, _ = wsrp.generate(visits=210, workers=14, seed=1, week=True, windows=True)
    week = week.with_preset("care")
    result = wsrp.solve(week, rounds=9000)
    loose = wsrp.solve(week, rounds=0).score
    assert is_legal(week, result.score)
    assert result.score.terms["unassigned"] <= loose.terms["unassigned"]
    assert result.score.terms["drift"] < loose.terms["drift"] / 3
    assert {start % 5 for start in result.plan.starts.values()} == {0}
