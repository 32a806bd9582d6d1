"""Days and plans as files: what is read, what is refused, and in what words."""

import json
import os
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wsrp_jax as wsrp
from tests.support.days import SMALL_DAY, random_day, small_day_data, with_unlikely_figures

DELETE = ...


def edited(path, value):
    data = node = small_day_data()
    *parents, last = (int(step) if step.isdigit() else step for step in path.split("."))
    for step in parents:
        node = node[step]
    if value is DELETE:
        del node[last]
    else:
        node[last] = value
    return data


def written(folder, data):
    (path := folder / "input.json").write_text(json.dumps(data))
    return path


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("format", "wsrp-plan", 'format is "wsrp-plan"; give a "wsrp-instance" file'),
        ("version", 5, "version is 5; this release reads up to version 4"),
        ("version", DELETE, "has no version"),
        ("visits", [], "visits is []; give at least 1"),
        ("workers", {"w1": {}}, "workers is an object; write a list"),
        ("visits.0", 5, "visits[0] is 5; write an object"),
        ("visits.1.start", DELETE, 'visits[1] ("v2").start is missing'),
        ("visits.1.start", "8.15", 'visits[1] ("v2").start is "8.15"; write a time as "HH:MM"'),
        ("visits.1.start", "08:75", '.start is "08:75"'),
        ("visits.1.start", -5, ".start is -5; write a number of at least 0"),
        ("visits.1.start", float("nan"), ".start is NaN; write a finite number"),
        ("visits.1.start", True, ".start is true; write a number"),
        ("visits.1.duration", 0, ".duration is 0; write a number of at least 1"),
        ("visits.1.duration", 7.5, ".duration is 7.5; write a whole number"),
        ("visits.1.workers_required", 10**12, "write a number of at most 5000"),
        ("visits.1.workers_required", 4999, "5007 slots in all, and the limit is 5000"),
        ("visits.1.id", "v1", 'visits[1] ("v1") has the same id as visits[0]'),
        ("visits.1.location", "c9", '.location names "c9", which is not in locations'),
        ("visits.1.pay", {"w9": 3}, '.pay names "w9", which is not in workers'),
        ("visits.1.excluded_workers", ["W1"], '.excluded_workers names "W1"'),
        ("visits.1.preferred_workers", {"w1": 2}, ".preferred_workers.w1 is 2"),
        ("visits.1.skills", "hoist", '.skills is "hoist"; write a list'),
        ("visits.1.skils", ["hoist"], 'as in visits[1] ("v2"); write "skills"'),
        ("visits.1.Workers Required", 2, 'write "workers_required"'),
        ("visits.1.aera", "city", 'write "area"'),
        ("workers.0.area", ["city"], 'write "areas"'),
        ("weight", {"hours": 1}, 'the field "weight"; write "weights"'),
        ("weights", {"conflict": 1}, 'write "conflicts"'),
        ("weights", {"hours": -1}, "weights.hours is -1"),
        ("workers.0.availability", ["07:00", "11:00"], "write each span as [from, to]"),
        ("workers.0.min_week_minutes", 3000, "min_week_minutes is 3000, above max_week_minutes"),
        ("workers.0.hourly_cost", 10**400, ".hourly_cost is 1000"),
        ("workers.0.id", "\ud800", "write valid Unicode"),
        ("locations.0.lat", 95, '("office").lat is 95'),
        ("locations.0.lon", DELETE, "has only one of lat and lon"),
        ("locations.0", {"id": "office", "x": 1, "y": 2}, '("office") has no lat and lon'),
        ("travel.speed", 0, "travel.speed is 0"),
        ("travel.distance", [[0, 1], [1]], "row 1 is [1]; give every row 2 numbers"),
        ("travel.distance", [[0, None], [1, 0]], "row 0, column 1 is null"),
        ("travel.minutes", [[0, 1], [1, 0]], "travel.minutes has 2 rows for 7 locations"),
        ("workers", [{}] * 5001, "workers has 5001 entries, and the limit is 5000"),
        ("locations", [{}] * 10_001, "the limit is 10000"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_bad_day_is_refused_with_its_place_and_remedy(tmp_path, command, path, value, message):
    status, out, err = command("check", written(tmp_path, edited(path, value)))
    assert (status, out) == (2, "")
    assert "input.json: " in err
    assert message in err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b'{"format": "wsrp-instance",\n "version": }', "line 2, column 13"),
        (b"[1, 2]", "holds [1, 2]; expected an object"),
        (b"[" * 200_000, "nested too deeply"),
        (b"[" + b"{}," * 2_000_000, "far more objects"),
        (b"[" + b"0," * 2_000_000, "far more objects"),
        (
            b'{"id": "v1", "start": 1, "start": 2}',
            '"start" stands twice in the object with id "v1"',
        ),
        (b'{\n"name": "Jos\xe9"}', "line 2 has the byte 0xe9"),
        (b'{"version": ' + b"9" * 5000 + b"}", "thousands of digits"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_file_that_is_not_sound_json_is_refused(tmp_path, content, message):
    (tmp_path / "day.json").write_bytes(content)
    with pytest.raises(wsrp.InputError, match=re.escape(message)):
        wsrp.load_instance(tmp_path / "day.json")


def test_a_missing_or_oversized_file_is_refused(tmp_path):
    with pytest.raises(wsrp.InputError, match="cannot be read"):
        wsrp.load_instance(tmp_path / "day.json")
    (tmp_path / "day.json").touch()
    os.truncate(tmp_path / "day.json", 256 * 2**20 + 1)
    with pytest.raises(wsrp.InputError, match="over the limit of 256 MB"):
        wsrp.load_instance(tmp_path / "day.json")


def test_faults_are_reported_together():
    data = edited("visits.0.duration", -1)
    data["workers"][2] |= {"hourly_cost": "cheap", "skils": ["hoist"]}
    with pytest.raises(wsrp.InputError) as refusal:
        wsrp.Instance.from_dict(data)
    assert len(refusal.value.faults) == 3


def test_an_unknown_field_is_refused_or_if_asked_ignored_with_one_warning(small_day):
    data = small_day_data()
    for visit in data["visits"]:
        visit["colour"] = "red"
    with pytest.raises(wsrp.InputError, match='the field "colour" of the visits'):
        wsrp.Instance.from_dict(data)
    with pytest.warns(wsrp.InputWarning, match='NOT READ: the field "colour"') as warnings:
        assert wsrp.Instance.from_dict(data, ignore_unread=True) == small_day
    assert len(warnings) == 1


def test_an_empty_restriction_restricts_nothing_and_says_so():
    with pytest.warns(wsrp.InputWarning, match="can work at any time"):
        wsrp.Instance.from_dict(edited("workers.0.availability", []))


@pytest.mark.parametrize("spelling", ["Hoist", " hoist ", "hoist.", "\uff48oist"])
def test_a_skill_spelt_two_ways_is_warned_of(spelling):
    with pytest.warns(wsrp.InputWarning, match="count as two skills"):
        wsrp.Instance.from_dict(edited("workers.0.skills", [spelling]))


json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=6,
)
FIELDS = ["name", "weights", "travel", "travel.distance", "visits", "workers.1", "locations.0.id"]
FIELDS += [
    f"{t}.0.{field}" for t in ("visits", "workers") for row in small_day_data()[t] for field in row
]


@pytest.mark.filterwarnings("ignore::wsrp_jax.InputWarning")
@settings(max_examples=10 * settings().max_examples)
@given(st.sampled_from(sorted(set(FIELDS))), json_values)
def test_any_value_anywhere_is_refused_or_gives_a_day_that_survives_saving(path, value):
    try:
        day = wsrp.Instance.from_dict(edited(path, value))
    except wsrp.InputError:
        return
    assert wsrp.Instance.from_dict(json.loads(json.dumps(day.to_dict()))) == day


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_other_unicode_encodings_are_read(tmp_path, small_day, encoding):
    (tmp_path / "day.json").write_text(SMALL_DAY.read_text(), encoding=encoding)
    assert wsrp.load_instance(tmp_path / "day.json") == small_day


@pytest.mark.parametrize("seed", range(5))
@with_unlikely_figures
def test_a_saved_day_loads_as_it_was(tmp_path, seed):
    wsrp.save(random_day(seed), tmp_path / "day.json")
    assert wsrp.load_instance(tmp_path / "day.json") == random_day(seed) != random_day(seed + 1)


def test_a_failed_write_leaves_the_old_file_whole(tmp_path, small_day, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "day.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(wsrp.InputError, match="No space left"):
        wsrp.save(small_day, tmp_path / "day.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def plan_data(assignments, **rest):
    return {"format": "wsrp-plan", "version": 1, "assignments": assignments, **rest}


@pytest.mark.parametrize(
    ("assignments", "message"),
    [
        ({"v9": ["w1"]}, 'names visit "v9"'),
        ({"v2": ["w9"]}, 'gives visit "v2" to "w9"'),
        ({"v2": ["w1", "w2"]}, 'gives visit "v2" 2 workers, but it takes 1'),
        ({"v2": "w1"}, 'assignments.v2 is "w1"; write a list'),
        (None, "assignments is missing"),
    ],
)
def test_a_plan_that_does_not_fit_its_day_is_refused(tmp_path, small_day, assignments, message):
    with pytest.raises(wsrp.InputError, match=re.escape(message)):
        wsrp.load_plan(written(tmp_path, plan_data(assignments)), small_day)


def test_a_plans_own_figures_are_not_trusted(tmp_path, command):
    data = plan_data({"v1": [None, "w1"], "v2": None}, objective=1, feasible=True)
    status, out, _ = command("check", SMALL_DAY, written(tmp_path, data), "--json")
    assert (status, json.loads(out)["terms"]["unassigned"]) == (3, 8)


def test_a_plan_for_another_day_is_warned_of(small_day):
    with pytest.warns(wsrp.InputWarning, match='made for "tuesday"'):
        wsrp.Plan.from_dict(plan_data({}, instance="tuesday"), small_day)
