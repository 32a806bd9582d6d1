"""The model at the edges of its fields, each worked from the manual."""

import datetime as dt
import warnings

import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import plan_on, two_place_day
from tests.support.weeks import FRI, MON, SUN, THU, TUE, WED, two_place_week
from wsrp_jax.model.carry_over import standing_after
from wsrp_jax.model.clock import format_minutes
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.plan import brought_up_to_date
from wsrp_jax.model.validation import is_a_form_of

ONE = [{"start": 540}]


@pytest.mark.parametrize(
    ("minutes", "text"), [(0, "0"), (0.004, "0.004"), (0.06, "0.06"), (0.26, "0.3"), (90.04, "90")]
)
def test_minutes_are_rounded_but_never_to_nothing(minutes, text):
    assert format_minutes(minutes) == f"{text} min"


def test_spans_that_touch_are_one():
    spans = [[700, 800], [100, 200], [800, 900], [750, 760], [300, 400]]
    [worker] = two_place_day(ONE, [{"availability": spans}]).workers
    assert worker.availability == ((100, 200), (300, 400), (700, 900))


@pytest.mark.parametrize(
    ("visit", "worker", "rest", "words"),
    [
        ({}, {"availability": [[1500, 30]]}, {}, "more than a day before it starts"),
        ({}, {"shift": [600, 1]}, {}, "too long for a night"),
        ({}, {"by_day": {"mon": {"shift": [9, 9]}}}, {}, "shift has no length"),
        ({}, {"by_day": {"mon": "off", "mon-tue": "off"}}, {}, "mon stands twice"),
        ({}, {"break_when_idle": True}, {}, "needs a break_window"),
        ({}, {"shift": [0, 29], "break_minutes": 30}, {}, "does not fit"),
        ({"latest_end": 599}, {}, {}, "cannot end by its latest_end"),
        ({}, {}, {"travel": {"minutes": "0"}}, "write a square matrix: a list"),
        ({}, {}, {"travel": {"minutes": [[0, -0.1], [1, 0]]}}, "column 1 is -0.1"),
        ({}, {}, {"travel": {"minutes": [[0, "far"], [1, 0]]}}, 'or "no route"'),
        ({}, {}, {"travel": {"minutes": [["no route", 1], [1, 0]]}}, r"from 0 to 1e\+12$"),
        ({}, {}, {"locations": [{"id": "home", "x": 0, "y": 0}, {"id": "there"}]}, "no x and y"),
        ({}, {}, {"time_zone": "Paris"}, "Europe/Paris"),
        ({}, {}, {"absences": [{"worker": "w0", "from": f"{MON} 09:00+01:00"}]}, "local time"),
        (
            {},
            {},
            {"absences": [{"worker": "w0", "from": f"{MON} 09:00", "to": f"{MON} 09:00"}]},
            "does not end after it starts",
        ),
    ],
)
def test_what_cannot_be_meant_is_refused(visit, worker, rest, words):
    with pytest.raises(wsrp.InputError, match=words):
        two_place_day([ONE[0] | visit], [worker], **rest)


def test_a_visit_may_just_end_by_its_latest_end():
    assert two_place_day([{"start": 540, "latest_end": 600}], [{}]).visits[0].last_start == 540


@pytest.mark.parametrize(
    ("travel", "places", "distance", "minutes"),
    [
        ({"minutes": [[0, 7], [9, 0]]}, {}, 10, 7),
        ({"minutes": [[0, 7], [9, 0]], "speed": 120}, {"x": None, "y": None}, 14, 7),
        ({"distance": [[0, 4], [6, 0]]}, {"x": None, "y": None}, 4, 8),
        ({"distance": [[0, 4], [6, 0]], "distance_unit": "miles"}, {"lat": 1, "lon": 1}, 4, 8),
        ({"distance_unit": "miles"}, {}, 10, 20),
    ],
)
def test_what_a_day_does_not_say_of_travel_follows_from_its_speed(
    travel, places, distance, minutes
):
    locations = [{"id": at, "x": x, "y": 0} | places for at, x in (("home", 0), ("there", 10))]
    geography = two_place_day(ONE, [{}], travel=travel, locations=locations).geography
    legs = geography.places(["home", None, "home"]), geography.places(["there", "there", None])
    assert geography.distance(*legs).tolist() == [distance, 0, 0]
    assert geography.minutes(*legs).tolist() == [minutes, 0, 0]


@pytest.mark.parametrize("genes", [[0], [0, 2], [-2, 0], [0.0, 1.0], [[0, 1]], [0, 1, 0]])
def test_genes_that_are_no_plan_are_refused(genes):
    with pytest.raises(wsrp.InputError, match="genes must be 2 integers from -1 to 1"):
        wsrp.Plan.from_genes(two_place_day(ONE * 2, [{}, {}]), genes)


def test_padded_genes_give_a_plan_with_a_start_for_each_visit_that_is_made_and_can_move():
    movable = {"start": 600, "latest_start": 700}
    day = two_place_day([*ONE, movable, movable], [{}, {}])
    teams = {"v0": ("w1",), "v1": ("w0",), "v2": (None,)}
    assert wsrp.Plan.from_genes(day, [1, 0, -1, -1, -1]) == wsrp.Plan("day", teams, {"v1": 600})


def test_an_earlier_plan_gains_a_start_for_a_visit_that_can_move_now():
    day = two_place_day([*ONE, *[{"start": 600, "latest_start": 700}] * 3], [{}])
    earlier = plan_on(day, {"v1": 650}, v0="w0", v1="w0", v2="w0", v3="")
    assert brought_up_to_date(earlier, day).starts == {"v1": 650, "v2": 600}


def test_a_change_is_priced_for_each_worker_who_is_there_and_each_minute_moved():
    visits = [{"start": 100, "latest_start": 900, "workers_required": 2}] * 3
    day = Horizon.of(two_place_day(visits, [{}, {}, {}]))
    earlier = plan_on(day, {"v0": 200, "v1": 400}, v0="w0 w1", v1="w0 w2")
    later = plan_on(day, {"v0": 190, "v2": 700}, v0="w0", v2="w1")
    replan = Commitments(earlier, absent=["w2"], change_cost=25, move_cost=0.5)
    assert replan.price_of_changes(day, later) == 2 * 25 + 5
    assert replan.price_of_changes(day, earlier) == 0


@pytest.mark.parametrize(("now", "is_past", "pins"), [(540, False, ("w0",)), (541, True, ())])
def test_a_visit_is_past_and_its_pin_void_only_after_its_start(now, is_past, pins):
    day = two_place_day([{"start": 540, "pinned_workers": ["w0"]}] * 2, [{}])
    replan, (made, unmade) = Commitments(plan_on(day, v0="w0"), now=now), day.visits
    assert (replan.is_past(made), replan.is_past(unmade)) == (is_past, False)
    assert replan.pins(made) == replan.pins(unmade) == pins


@pytest.mark.parametrize(
    ("absent", "standing"),
    [((), ["v0"]), ([f"w0@{WED}"], ["v0", "v1"])],
    ids=["on leave", "newly absent"],
)
def test_only_what_is_changed_for_cover_goes_back_next_week(absent, standing):
    visits = [{"date": on, "start": 540} for on in (MON, TUE, WED)]
    week = two_place_week(visits, [{}, {}], absences=[{"worker": "w0", "from": MON}])
    earlier = plan_on(week, v0="w0", v1="w0", gone="w0")
    later = wsrp.Plan(week.name, dict.fromkeys(("v0", "v1", "v2"), ("w1",)), absent=absent)
    assert [*standing_after(earlier, later, week)] == standing


@pytest.mark.parametrize(
    ("hours", "away", "left"),
    [
        ([[480, 960]], (f"{TUE} 09:30", f"{TUE} 12:15"), ((480, 570), (735, 960))),
        ([[480, 960]], (f"{TUE} 08:00", f"{TUE} 12:00"), ((720, 960),)),
        ([[480, 960]], (f"{TUE} 08:00", f"{TUE} 16:00"), "off"),
        ([[480, 960]], (MON, MON), ((480, 960),)),
        ([[1320, 1860]], (TUE, f"{WED} 02:00"), ((1560, 1860),)),
        ([[1320, 1860]], (WED, WED), ((1320, 1860),)),
        (None, (MON, f"{TUE} 23:59"), "off"),
        (None, (MON, f"{TUE} 23:58"), ((1438, 2880),)),
    ],
)
@pytest.mark.filterwarnings("ignore:an absence has times")
def test_an_absence_leaves_the_rest_of_a_tuesdays_hours(hours, away, left):
    absences = [{"worker": "w0", "from": away[0], "to": away[1]}]
    visits = [{"days": "mon-fri", "start": 800}]
    [worker] = two_place_week(visits, [{"availability": hours}], absences=absences).on(TUE).workers
    assert ("off" if worker.off else worker.availability) == left


@pytest.mark.parametrize(
    ("worker", "share"),
    [
        ({"availability": "off", "by_day": {"mon-tue": "08:00-16:00"}}, 1),
        ({"availability": "off", "by_day": dict.fromkeys((MON, TUE, THU), "08:00-16:00")}, 3 / 4),
        ({"by_day": {THU: "off", FRI: "off", SUN: "off"}}, 3 / 4),
        ({"off": True}, 0),
    ],
)
def test_leave_on_wednesday_lowers_a_minimum_only_if_they_might_have_worked(worker, share):
    if by_day := worker.get("by_day"):
        hours = {"off": "off", "08:00-16:00": {"availability": [[480, 960]]}}
        worker = worker | {"by_day": {day: hours[it] for day, it in by_day.items()}}
    visits, leave = [{"days": "daily", "start": 540}], [{"worker": "w0", "from": WED}]
    week = two_place_week(visits, [worker | {"min_week_minutes": 600}], absences=leave)
    assert week.contracts[0].least_minutes == 600 * share


@pytest.mark.filterwarnings("ignore:.*the night before")
def test_a_repeating_call_in_the_small_hours_and_its_exceptions_go_to_the_night_before():
    call = {"days": "wed; fri; sat", "start": 120, "except_dates": [FRI]}
    week = two_place_week([call], [{"availability": [[1320, 420]]}])
    assert [(str(it.date), it.start) for it in week.visits] == [(TUE, 1560), (FRI, 1560)]


def test_a_link_between_two_night_calls_outlasts_their_change_of_date():
    first = {"id": f"a@{WED}", "date": WED, "start": 60}
    visits = [{"date": MON, "start": 1330}, first, {"date": WED, "start": 200, "after": "a"}]
    week = two_place_week(visits, [{"availability": [[1320, 420]]}])
    assert [(it.date, it.after) for it in week.one_off_visits[2:]] == [
        (dt.date.fromisoformat(TUE), first["id"])
    ]


@pytest.mark.parametrize(
    ("worker", "field", "value"),
    [
        ({"travel_factor": 5}, "mileage_rate", 0),
        ({"travel_factor": 2}, "mileage_rate", None),
        ({"break_minutes": 30}, "max_stretch", None),
        ({"break_minutes": 30, "break_after": 300}, "max_stretch", 360),
        ({"break_minutes": 30, "break_window": [600, 700]}, "max_stretch", 360),
        ({"availability": [[1000, 1400]]}, "max_stretch", 400),
        ({"availability": [[1001, 1440]]}, "max_stretch", 360),
        ({"availability": [[900, 1399]]}, "max_stretch", 360),
    ],
)
def test_the_preset_assumes_nothing_against_what_the_day_says(worker, field, value):
    worker = {"availability": [[0, 900]]} | worker
    visits, travel = [{"start": 1000, "duration": 400}], {"cost_per_distance": 0.3}
    day = two_place_day(visits, [worker], travel=travel).with_preset("care")
    assert getattr(day.workers[0], field) == value


def test_prices_follow_the_median_pay_only_under_the_preset():
    day = two_place_day(ONE, [{"hourly_cost": pay} for pay in (0, 100, 120, 900)])
    assert (day.price_scale, day.with_preset("care").price_scale) == (1, 10)


@pytest.mark.parametrize(
    ("short", "is_his"),
    [("Tom", True), ("Askew, T.", True), ("Thom", True), ("Askew, B.", False), ("T. A.", False)],
)
def test_what_may_be_a_form_of_tom_askews_name(short, is_his):
    assert is_a_form_of(short, "Tom Askew") == is_his


def warnings_of(tmp_path, visits=ONE, worker=None, **rest):
    wsrp.save(two_place_day(visits, [worker or {}], **rest), tmp_path / "day.json")
    with warnings.catch_warnings(record=True, action="always") as seen:
        wsrp.load_instance(tmp_path / "day.json")
    return " ".join(str(it.message) for it in seen)


WEEK = {"visits": [{"days": "mon-tue", "start": 540}], "first_date": MON}


@pytest.mark.parametrize(
    ("day", "usual", "odd", "words"),
    [
        (lambda it: {"visits": [ONE[0] | {"duration": it}]}, 5, 4, 'write 240, or "4 h"'),
        (
            lambda it: {"visits": [ONE[0] | {"duration": it}]},
            1440,
            1500,
            "seconds are meant, write 25",
        ),
        (lambda it: {"worker": {"min_week_minutes": it}}, 960, 961, "961 min to work today"),
        (lambda it: WEEK | {"rules": {"min_rest": it}}, 25, 24, "hours are meant, write 1440"),
        (lambda it: {"travel": {"extra_minutes": it}}, 60, 61, "adds 61 min to each leg"),
        (lambda it: {"travel": {"speed": it}}, 200, 210, "travel is at 2.1e+02 units an hour"),
        (lambda it: {"travel": {"speed": it}}, 2.5, 2.4, "250 min from"),
        (lambda it: {"travel": {"minutes": [[0, it], [9, 0]]}}, 240, 241, 'write "no route"'),
        (lambda it: {"travel": {"minutes": [[0, 9], [9, it]]}}, 0, 2, "to itself is 2"),
        (lambda it: {"worker": {"availability": [[540, it]]}}, 541, 540, "has no length"),
        (lambda it: {"worker": {"availability": [[it, 300]]}}, 1020, 540, "ends at 17:00"),
    ],
)
def test_a_figure_is_doubted_just_past_what_is_likely(tmp_path, day, usual, odd, words):
    assert warnings_of(tmp_path, **day(usual)) == ""
    assert words in warnings_of(tmp_path, **day(odd))


@pytest.mark.parametrize(
    ("table", "field", "allowed", "refused"),
    [
        ("locations", "lat", (-90, 90), (-90.1, 90.1)),
        ("locations", "lon", (-180, 180), (-180.1, 180.1)),
        ("visits", "priority", (0.01, 10**6), (0, 10**6 + 1)),
        ("visits", "start", (0, 100_000, "48:00"), (-0.1, 100_001, "48:01")),
        ("visits", "duration", (1, 100_000), (0, 100_001)),
        ("visits", "max_late", (0, 100_000), (-0.1, 100_001)),
        ("visits", "workers_required", (1, 5000), (0, 5001)),
        ("visits", "skip_cost", (0, 10**12), (-0.1, 10**12 + 1)),
        ("visits", "preferred_workers", ({"w0": 0}, {"w0": 1}), ({"w0": -0.1}, {"w0": 1.1})),
        ("workers", "travel_factor", (0.01, 100), (0.009, 100.1)),
        ("workers", "max_days", (1, 7), (0, 8)),
    ],
)
def test_a_field_takes_the_ends_of_its_range_and_nothing_past_them(table, field, allowed, refused):
    def read(value):
        places = [{"id": name, "lat": 0, "lon": 0} for name in ("home", "there")]
        tables = {"visits": [dict(ONE[0])], "workers": [{}], "locations": places}
        tables[table][0][field] = value
        return two_place_day(**tables)

    for value in allowed:
        read(value)
    for value in refused:
        with pytest.raises(wsrp.InputError, match=field):
            read(value)


def test_a_tolerance_is_saved_as_it_was_given():
    [saved] = two_place_day([{"start": 540, "tolerance": 1}], [{}]).to_dict()["visits"]
    assert (saved["start"], saved["tolerance"]) == ("09:00", 1)


def test_workers_with_no_hours_left_have_equal_shares():
    day = two_place_day(ONE, [{"max_week_minutes": 0}] * 2, weights={"imbalance": 1})
    assert wsrp.score(day, plan_on(day, v0="w0")).terms["imbalance"] == 30 + 30


@pytest.mark.parametrize(("unit", "length"), [("km", 111.19), ("miles", 69.09), ("m", 111_195)])
def test_a_degree_of_latitude_is_measured_in_the_days_unit(unit, length):
    places = [{"id": name, "lat": lat, "lon": 0} for name, lat in (("home", 0), ("there", 1))]
    day = two_place_day(ONE, [{}], locations=places, travel={"distance_unit": unit})
    found = wsrp.score(day, plan_on(day, v0="w0")).terms["operational"]
    assert found == pytest.approx(2 * length, rel=1e-4)
