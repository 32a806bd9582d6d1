import csv
import json

import openpyxl
import pandas as pd
import pytest

import wsrp_jax as wsrp
from tests.support.days import SCORED_PLANS, SMALL_DAY, tiny_day, with_unlikely_figures
from tests.support.extended_days import two_place_day
from tests.support.matrices import first_is_quick


@pytest.mark.parametrize("name", first_is_quick(["plan.csv", "plan.xlsx"]))
def test_every_known_plan_scores_the_same_from_its_table(tmp_path, small_day, name):
    for known in SCORED_PLANS:
        wsrp.save(wsrp.Plan("small-day", known["assignments"]), tmp_path / name, instance=small_day)
        score = wsrp.score(small_day, wsrp.load_plan(tmp_path / name, small_day))
        assert score.objective == pytest.approx(known["objective"])


def test_a_row_has_its_times_travel_and_flags(tmp_path, small_day):
    wsrp.save(
        wsrp.Plan("small-day", {"v1": ["w1"], "v5": ["w1"]}),
        tmp_path / "plan.csv",
        instance=small_day,
    )
    rows = (tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()
    assert len(rows) == 1 + len(small_day.slots)
    assert rows[1] == "v1,,07:30,08:15,c1,city,,,unassigned,wsrp-plan 1"
    assert (
        rows[-1]
        == "v5,w1,08:00,10:30,c5,east,5.85,14.03,conflicts; availability; hours,wsrp-plan 1"
    )


def test_an_edited_workbook_is_checked_and_planned_from(tmp_path, command):
    plan = tmp_path / "plan.xlsx"
    assert command("solve", SMALL_DAY, "--out", plan)[0] == 0
    book = openpyxl.load_workbook(plan)
    [row] = [row for row in book["plan"].iter_rows() if row[0].value == "v2"]
    row[1].value, row[2].value = " W3 ", "08:30"
    book["plan"].insert_rows(1)
    book["plan"]["A1"] = "Monday"
    book.save(plan)
    status, _, err = command("check", SMALL_DAY, plan)
    assert (status, "a plan cannot move a visit, so this stays 08:15" in err) == (2, True)
    row[2].value = "08:15"
    book.save(plan)
    status, out, _ = command("check", SMALL_DAY, plan)
    assert (status, "w3 is on v2 (08:15-08:45) but lacks medication" in out) == (3, True)
    status, out, _ = command("solve", SMALL_DAY, "--from", plan, "--json")
    assert (status, [change["visit"] for change in json.loads(out)["changes"]]) == (0, ["v2"])


def test_a_bare_table_of_visits_and_workers_is_a_plan(tmp_path, small_day):
    (tmp_path / "plan.csv").write_text("Worker;Visit\nw1, w3;V1\n;v2\n", "utf-16")
    assert wsrp.load_plan(tmp_path / "plan.csv", small_day).assignments == {
        "v1": ("w1", "w3"),
        "v2": (),
    }


def test_all_of_a_tables_faults_are_named_by_row(tmp_path, small_day):
    (tmp_path / "plan.csv").write_text(
        "visit,worker,format\nv9,w1,\nv2,w9,\nv3,w1,\nv3,w2,\n,w1,\nv4,w1,wsrp-plan 5\n"
    )
    with pytest.raises(wsrp.InputError) as refusal:
        wsrp.load_plan(tmp_path / "plan.csv", small_day)
    places = [fault.split(", ", 1)[1].split(" is ")[0] for fault in refusal.value.faults]
    assert places == [
        f"row {n}, column {c}"
        for n, c in zip(
            (2, 3, 5, 6, 7), ("visit", "worker", "worker", "visit", "format"), strict=True
        )
    ]


def test_text_like_a_formula_stays_text_and_survives(tmp_path):
    day = tiny_day([{"id": "=1+1"}, {"id": "'=x"}], [{"id": "@me; -you"}])
    plan = wsrp.Plan(day.name, {"=1+1": ("@me; -you",), "'=x": ("@me; -you",)})
    for name in ("plan.csv", "plan.xlsx"):
        wsrp.save(plan, tmp_path / name, instance=day)
        assert wsrp.load_plan(tmp_path / name, day) == plan
    assert [*csv.reader((tmp_path / "plan.csv").read_text().splitlines())][1][:2] == [
        "'=1+1",
        "'@me; -you",
    ]
    cell = openpyxl.load_workbook(tmp_path / "plan.xlsx")["plan"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


@with_unlikely_figures
def test_a_plan_may_not_overwrite_a_table_of_its_day(tmp_path, small_day, command):
    wsrp.save(small_day, tmp_path)
    assert command("solve", tmp_path, "--out", tmp_path / "visits.csv")[0] == 2
    assert command("solve", tmp_path, "--out", tmp_path / "plan.csv")[0] == 0
    assert wsrp.load_instance(tmp_path) == small_day


def edited(tmp_path, **cells):
    """The one visit of a plan with names and a window, after these edits. With the day."""
    visit = {"start": 600, "latest_start": 700, "customer": "Elm", "notes": "Ring twice"}
    day = two_place_day([visit], [{"name": name} for name in ("रीना", "Bob", "Cy", "रानी")])
    wsrp.save(
        wsrp.Plan(day.name, {"v0": ["w0"]}, {"v0": 600}), path := tmp_path / "p.csv", instance=day
    )
    (pd.read_csv(path, dtype=str).assign(**cells)).to_csv(path, index=False)
    return path, day


@pytest.mark.parametrize(
    ("cells", "team", "start"),
    [
        ({"worker": "w1"}, ["w1"], 600),
        ({"worker_name": "bob"}, ["w1"], 600),
        ({"worker_name": "रानी"}, ["w3"], 600),
        ({"worker": "w1", "worker_name": "Bob"}, ["w1"], 600),
        ({"worker": None}, [], None),
        ({"start": "10:30"}, ["w0"], 630),
        ({"start": "10:30", "end": "11:30"}, ["w0"], 630),
    ],
)
def test_an_edit_counts_though_the_cells_beside_it_are_stale(tmp_path, cells, team, start):
    plan = wsrp.load_plan(*edited(tmp_path, **cells))
    assert (plan.team("v0"), plan.starts.get("v0")) == (team, start)


@pytest.mark.parametrize("is_earlier", [False, True])
@pytest.mark.parametrize(
    "cells",
    [
        {"worker": "w1", "worker_name": "Cy"},
        {"worker_name": "Dee"},
        {"end": "11:15"},
        {"customer": "Fir"},
        {"location": "home"},
        {"notes": "Knock"},
        {"window": "09:00-12:00"},
    ],
    ids=str,
)
def test_an_edit_that_cannot_count_is_refused(tmp_path, cells, is_earlier):
    with pytest.raises(wsrp.InputError, match=f"row 2, column {[*cells][-1]}"):
        wsrp.load_plan(*edited(tmp_path, **cells), is_earlier=is_earlier)


def test_a_change_to_the_day_is_not_taken_for_an_edit_to_its_plan(tmp_path):
    path, day = edited(tmp_path)
    data = day.to_dict()
    data["visits"][0]["notes"], data["workers"][0]["name"] = "Knock", "Ann Oak"
    assert wsrp.load_plan(path, wsrp.Instance.from_dict(data)).team("v0") == ["w0"]
