"""Times are by the clock, and lengths, travel, gaps and rest are real minutes."""

import datetime as dt
import json
import re
import warnings
from zoneinfo import ZoneInfo

import icalendar
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wsrp_jax as wsrp
from tests.formats.test_exports import read
from tests.support.extended_days import two_place_day
from tests.support.weeks import random_agency_week
from wsrp_jax import lns

LONDON = "Europe/London"
SPRING, AUTUMN = "2027-03-27", "2027-10-30"  # the Saturdays before its clocks change
# With a date on which the clocks change: by an hour, by half of one, and at midnight.
CHANGES = [
    *[(LONDON, "2027-03-28"), (LONDON, "2027-10-31")],
    *[("America/New_York", "2027-03-14"), ("America/New_York", "2027-11-07")],
    *[("Australia/Lord_Howe", "2027-04-04"), ("Australia/Lord_Howe", "2027-10-03")],
    *[("America/Santiago", "2024-04-07"), ("America/Santiago", "2024-09-08")],
]


def quietly(function, *arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return function(*arguments, **options)


def week_at(moments, lengths, zone, link, rest):
    """One worker makes a visit at each moment, which may move by up to 10 minutes. With its plan.

    The first two are of one date, and the others of the next.
    """
    first = moments[0].astimezone(ZoneInfo(zone)).date()
    visits, starts, repeats = [], {}, []
    for index, (moment, length) in enumerate(zip(moments, lengths, strict=True)):
        local = moment.astimezone(ZoneInfo(zone))
        date = first + dt.timedelta(index // 2)
        minutes = (
            local.replace(tzinfo=None) - dt.datetime.combine(date, dt.time())
        ).total_seconds() / 60
        visits.append(
            {"date": date, "start": minutes, "duration": length, "max_late": 10}
            | {"after_clock_change": local.fold == 1, "location": ["home", "there"][index % 2]}
        )
        starts[f"v{index}"] = minutes
        repeats += [f"v{index}"] * local.fold
    visits[2] |= {"after": "v1", "min_gap": link}
    rest = {"version": 3, "time_zone": zone, "rules": {"min_rest": rest}, "weights": {"waiting": 1}}
    week = two_place_day(visits, [{"max_span": 400}], **rest)
    return week, wsrp.Plan(
        week.name, dict.fromkeys(starts, ("w0",)), starts, {}, {"starts": repeats}
    )


@given(
    change=st.sampled_from(CHANGES),
    gaps=st.tuples(st.integers(10, 360), st.integers(360, 700), st.integers(10, 300)),
    lengths=st.lists(st.integers(10, 400), min_size=4, max_size=4),
    link=st.integers(300, 800),
    rest=st.integers(0, 660),
)
def test_a_week_shifted_across_a_clock_change_keeps_its_real_minutes(
    tmp_path_factory, change, gaps, lengths, link, rest
):
    """The moments are the same distance apart in UTC, as `zoneinfo` counts."""
    zone, sunday = change[0], dt.date.fromisoformat(change[1])

    def scored(date):
        evening = dt.datetime.combine(date - dt.timedelta(1), dt.time(22), ZoneInfo(zone))
        since = (dt.timedelta(minutes=sum(gaps[:count])) for count in range(4))
        week, plan = week_at(
            [evening.astimezone(dt.UTC) + each for each in since], lengths, zone, link, rest
        )
        for name in ("plan.json", "plan.csv"):
            wsrp.save(plan, path := tmp_path_factory.mktemp("plan") / name, instance=week)
            assert wsrp.score(week, wsrp.load_plan(path, week)) == wsrp.score(week, plan)
        assert wsrp.Instance.from_dict(week.to_dict()) == week
        terms = wsrp.score(week, plan).terms
        return {name: value for name, value in terms.items() if value}

    assert scored(sunday) == pytest.approx(scored(sunday - dt.timedelta(14)))


@pytest.mark.parametrize(
    ("saturday", "zone", "is_enough"),
    [(SPRING, None, True), (SPRING, LONDON, False), (AUTUMN, LONDON, True)],
)
def test_ten_hours_of_rest_do_not_pass_for_eleven(saturday, zone, is_enough):
    visits = [{"days": "sat", "start": "20:00"}, {"days": "sun", "start": "08:00"}]
    week = two_place_day(visits, [{}], first_date=saturday, time_zone=zone, rules={"min_rest": 660})
    everything = wsrp.Plan(week.name, {visit.id: ["w0"] for visit in week.visits})
    assert wsrp.score(week, everything).feasible == is_enough
    assert wsrp.solve(week, time_limit=1e-6).score.terms["unassigned"] == (not is_enough)


@pytest.mark.parametrize(
    ("saturday", "start", "repeats"),
    [(SPRING, "26:30", {}), (AUTUMN, "25:30", {"starts": ("v1",)})],
)
def test_a_solver_gives_its_starts_by_the_clock(saturday, start, repeats):
    """The second call is a real hour and a half, or two and a half, after one at midnight."""
    gap = 90 if saturday == SPRING else 150
    second = {
        "start": "24:00",
        "latest_start": "29:00",
        "after": "v0",
        "min_gap": gap,
        "max_gap": gap,
    }
    day = two_place_day([{"start": "24:00"}, second], [{}], first_date=saturday, time_zone=LONDON)
    problem = lns.make_problem(day)
    result = wsrp.solve(day, time_limit=1e-6)
    for plan in (result.plan, lns.to_plan(day, problem, lns.init(problem))):
        assert (plan.starts["v1"], plan.after_clock_change) == (60 * int(start[:2]) + 30, repeats)
        assert wsrp.score(day, plan).feasible
    assert (result.instance, result.to_dict()["version"]) == (day, 3 if repeats else 2)
    assert (
        wsrp.solve(day, from_plan=result.plan, keep_before="28:00", time_limit=1e-6).changes == ()
    )


@pytest.mark.parametrize("saturday", [SPRING, AUTUMN])
@pytest.mark.parametrize("seed", range(2))
def test_on_the_day_after_a_change_people_are_told_the_times_of_any_other(
    tmp_path, command, saturday, seed
):
    sunday = str(dt.date.fromisoformat(saturday) + dt.timedelta(1))
    data = quietly(random_agency_week, seed).on("mon").to_dict() | {
        "version": 3,
        "first_date": sunday,
    }
    text = re.sub(
        r'"(\d\d):(\d\d)"', lambda found: str(60 * int(found[1]) + int(found[2])), json.dumps(data)
    )
    data = json.loads(text)
    for record in (*data["visits"], *data["workers"]):  # Into the daytime, past the change.
        for key in record.keys() & {
            "start",
            "latest_start",
            "windows",
            "availability",
            "shift",
            "break_window",
        }:
            record[key] = later(record[key])
    plan, shown = quietly(wsrp.solve, wsrp.Instance.from_dict(data), time_limit=1e-6).plan, []
    plan = wsrp.Plan(plan.instance, dict([*plan.assignments.items()][1:]), plan.starts, plan.breaks)
    wsrp.save(plan, tmp_path / "plan.json")
    for zone in (None, LONDON):
        (tmp_path / "day.json").write_text(json.dumps(data | {"time_zone": zone}))
        page = tmp_path / "page.html"
        _, out, _ = command(
            "check", tmp_path / "day.json", tmp_path / "plan.json", "--report", page
        )
        wsrp.save(
            plan, tmp_path / "plan.csv", instance=quietly(wsrp.load_instance, tmp_path / "day.json")
        )
        everything = out + page.read_text() + (tmp_path / "plan.csv").read_text()
        shown.append(re.findall(r"\b\d\d:\d\d\b", everything))
    assert len(shown[0]) > 20
    assert shown[1] == shown[0]


def later(times):
    return [*map(later, times)] if isinstance(times, list) else times + 360


@pytest.mark.parametrize(("saturday", "minutes"), [(SPRING, 480), (AUTUMN, 600)])
def test_a_night_that_ends_by_the_clock_has_its_real_length(tmp_path, saturday, minutes):
    sit = {"start": "22:00", "end": "07:00", "duration": ...}
    day, _ = read([sit | {"date": saturday}], settings={"time_zone": "europe/london"})
    assert (day.visits[0].duration, day.time_zone, day.version) == (minutes, LONDON, 3)
    week, _ = read(
        [sit | {"days": "sat-mon"}], settings={"time_zone": LONDON, "first_date": saturday}
    )
    assert [visit.duration for visit in week.slots] == [minutes, 540, 540]

    wsrp.write_sheets(wsrp.Plan(day.name, {"v": ["w0"]}), tmp_path, instance=day)
    calendar = icalendar.Calendar.from_ical((tmp_path / "w0.ics").read_bytes())
    [event], [zone] = calendar.walk("VEVENT"), calendar.walk("VTIMEZONE")
    for tzinfo in (ZoneInfo(LONDON), zone.to_tz(lookup_tzid=False)):
        start, end = (
            each.replace(tzinfo=tzinfo).astimezone(dt.UTC) for each in (event.start, event.end)
        )
        assert (event.end.hour, end - start) == (7, dt.timedelta(minutes=minutes))
    assert "The clocks go " in (tmp_path / "w0.html").read_text()


def test_offsets_are_converted_to_the_time_zone():
    visits = [{"start": "2027-06-06T23:30:00Z"}, {"start": "2027-06-07T10:00:00+02:00"}]
    shift = {"Shift Start": "2027-06-06T19:00-04:00", "Shift End": "2027-06-07T12:00Z"}
    day, warned = read(visits, [shift], settings={"time_zone": LONDON})
    assert (str(day.first_date), [visit.start for visit in day.visits]) == ("2027-06-07", [30, 540])
    assert (day.workers[0].availability, warned) == (((0, 780),), "")
    twice = [{"start": "2027-10-31T01:30+01:00"}, {"start": "2027-10-31T01:30+00:00"}]
    day, _ = read(twice)
    assert wsrp.score(day, wsrp.Plan(day.name, {"v": ["w0"], "u": ["w0"]})).feasible


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ("2027-03-28 01:30", "skip that night, so it is taken as 02:30"),
        ("2027-10-31 01:30", "show twice"),
    ],
)
def test_a_start_that_the_clocks_skip_or_repeat_is_warned_of(start, words):
    assert words in read([{"start": start}], settings={"time_zone": LONDON})[1]


def test_an_unknown_time_zone_is_refused():
    with pytest.raises(wsrp.InputError, match='such as "Europe/Berlin"'):
        read(settings={"time_zone": "Berlin"})
