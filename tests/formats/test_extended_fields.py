"""Extended days and their plans as JSON and as tables."""

import json

import pytest

import wsrp_jax as wsrp
from tests.support.days import small_day_data, with_unlikely_figures
from tests.support.extended_days import extended_day, of_one_shape, two_place_day
from tests.support.matrices import first_is_quick
from wsrp_jax.lns.incumbent import Incumbent
from wsrp_jax.model.commitments import Commitments


@pytest.mark.parametrize(
    ("day_name", "plan_name"),
    first_is_quick([("d.json", "p.json"), ("d.xlsx", "p.xlsx"), ("d", "p.csv")]),
)
@with_unlikely_figures
def test_a_day_and_its_plan_come_back_whole(tmp_path, day_name, plan_name):
    for day in of_one_shape(extended_day, 6):
        (folder := tmp_path / day.name).mkdir()
        plan = Incumbent(day, Commitments()).plan
        wsrp.save(day, folder / day_name)
        wsrp.save(plan, folder / plan_name, instance=day)
        assert wsrp.load_instance(folder / day_name).to_dict() == day.to_dict()
        read = wsrp.load_plan(folder / plan_name, day)
        assert (dict(read.starts), dict(read.breaks)) == (plan.starts, plan.breaks)
        assert wsrp.score(day, read) == wsrp.score(day, plan)


@pytest.mark.parametrize(("visit", "version"), [({}, 1), ({"latest_start": 130}, 2)])
def test_only_a_day_that_needs_version_2_is_written_as_that(tmp_path, visit, version):
    day = two_place_day([{"start": 100, **visit}], [{}])
    plan = Incumbent(day, Commitments()).plan
    for name in ("plan.json", "plan.csv"):
        wsrp.save(plan, tmp_path / name, instance=day)
    assert day.to_dict()["version"] == version
    assert json.loads((tmp_path / "plan.json").read_text())["version"] == version
    assert f"wsrp-plan {version}" in (tmp_path / "plan.csv").read_text()


def test_a_field_means_the_same_whatever_version_a_day_says():
    data = small_day_data()
    data["workers"][0]["shift"], data["visits"][0]["group"] = "early", "north"
    with pytest.raises(wsrp.InputError, match='shift is "early"'):
        wsrp.Instance.from_dict(data)
    del data["workers"][0]["shift"]
    assert wsrp.Instance.from_dict(data).visits[0].group == "north"


def test_a_coordinators_tables_give_windows_links_shifts_and_breaks(tmp_path):
    (tmp_path / "visits.csv").write_text(
        "id,x,y,start,Latest start,windows,duration,after,min_gap\n"
        "a,0,0,7:30,8:15 am,,45,,\n"
        "b,0,0,,,12:00-12:30; 17:00-17:30,0:30,A,4h\n"
    )
    (tmp_path / "workers.csv").write_text(
        "id,shift,break_minutes,break_window\nw,7am to 6pm,30 min,11:00-13:00\n"
    )
    day = wsrp.load_instance(tmp_path)
    (first, second), (worker,) = day.visits, day.workers
    assert (first.start, first.latest_start) == (450, 495)
    assert (second.windows, second.after, second.min_gap) == (((720, 750), (1020, 1050)), "a", 240)
    assert (worker.shift, worker.break_minutes, worker.break_window) == (
        (420, 1080),
        30,
        (660, 780),
    )


@pytest.fixture
def edited(tmp_path):
    visit = {"start": 480, "latest_start": 540, "workers_required": 2}
    day = two_place_day([visit], [{"break_minutes": 30, "break_window": [600, 700]}, {}])

    def read(*rows):
        (tmp_path / "plan.csv").write_text("\n".join(["visit,worker,start", *rows]))
        return wsrp.load_plan(tmp_path / "plan.csv", day)

    return read


def test_a_person_may_move_a_start_and_a_break(edited):
    plan = edited("v0,w0,8:20", "v0,w1,8:20 am", "(Break),w0,10:15")
    assert (dict(plan.starts), dict(plan.breaks)) == ({"v0": 500}, {"w0": 615})


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["v0,w0,8:20", "v0,w1,8:25"], "row 3, column start.*another row starts it at 08:20"),
        (["v0,w0,"], "row 2, column start.*say when it starts"),
        (["(break),w0,10:00", "(break),w0,11:00"], "row 3.*a break in another row"),
    ],
)
def test_a_bad_edit_is_refused_with_its_place(edited, rows, words):
    with pytest.raises(wsrp.InputError, match=words):
        edited(*rows)


@pytest.mark.parametrize("term", ["travel_time", "drift", "off_time"])
def test_a_weight_that_version_3_has_needs_no_later_one(term):
    day = two_place_day([{"start": 100}], [{}], weights={term: 1})
    assert day.to_dict()["version"] == 3


def test_a_list_whose_only_item_is_bad_is_not_also_called_empty():
    with pytest.raises(wsrp.InputError, match="soon") as refusal:
        two_place_day([{"start": "soon"}], [{}])
    assert str(refusal.value).count("visits") == 1


def test_a_duration_that_looks_like_hours_is_given_in_minutes(tmp_path):
    wsrp.save(two_place_day([{"start": 100, "duration": 2}], [{}]), tmp_path / "day.json")
    with pytest.warns(wsrp.InputWarning, match="as 2; if hours are meant, write 120,"):
        wsrp.load_instance(tmp_path / "day.json")
