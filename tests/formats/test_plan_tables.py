import csv
import json

import openpyxl
import pytest

import wsrp_jax as wsrp
from tests.support.days import SCORED_PLANS, SMALL_DAY, tiny_day, with_unlikely_figures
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
        "visit,worker,format\nv9,w1,\nv2,w9,\nv3,w1,\nv3,w2,\n,w1,\nv4,w1,wsrp-plan 3\n"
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
