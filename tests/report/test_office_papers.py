"""Payroll, customers' letters, and the page's regular calls."""

import io
import math

import pandas as pd
import pypdf
import pytest

import wsrp_jax as wsrp
from tests.support.weeks import MON, SUN, TUE, random_rota_week, two_place_week

MARKUP = "=1+1 <b>Elm</b>"


@pytest.fixture
def planned():
    """Ann sees Elm and then Oak at her own home on Monday, and Elm on Tuesday."""
    elm = {"days": "mon-tue", "start": 480, "latest_start": 540, "customer": MARKUP}
    oak = {"days": "mon-tue", "start": 660, "duration": 30, "location": "home", "customer": "Oak"}
    ann = {"name": "=Ann", "hourly_cost": 12, "mileage_rate": 0.5, "min_day_minutes": 90}
    visits = [elm | {"notes": "Key safe 4517", "address": "3 Mill Lane"}, oak]
    week = two_place_week(visits, [ann, {}], version=3, rules={"paid_travel": True})
    teams = {name: ["w0"] for name in (f"v0@{MON}", f"v1@{MON}", f"v0@{TUE}")}
    return week, wsrp.Plan(week.name, teams, {f"v0@{MON}": 480, f"v0@{TUE}": 520})


def test_payroll_by_hand(planned, tmp_path):
    wsrp.write_payroll(planned[1], tmp_path / "pay.xlsx", instance=planned[0])
    ann, idle = pd.read_excel(tmp_path / "pay.xlsx").to_dict("records")
    assert ann == {
        **{"worker": "w0", "name": "=Ann", "from": MON, "to": SUN, "days": 2, "visits": 3},
        **{"care_hours": 2.5, "travel_hours_between_calls": 0.17, "distance_between_calls": 10},
        **{"distance_from_and_to_home": 30, "guaranteed_hours": 0.5, "distance_unit": "units"},
        **{"visit_pay": 30, "travel_pay": 2, "guaranteed_pay": 6, "mileage": 20, "day_costs": 0},
        **{"leave_hours": 0, "sick_hours": 0, "total": 58, "format": "wsrp-payroll 2"},
    }
    assert (idle["visits"], idle["total"]) == (0, 0)


@pytest.mark.parametrize("seed", range(3))
def test_payroll_agrees_with_the_plan_and_its_table(tmp_path, seed):
    result = wsrp.solve(random_rota_week(seed), method="lns", time_limit=1e-9)
    wsrp.write_payroll(result, tmp_path / "pay.csv")
    payroll = pd.read_csv(tmp_path / "pay.csv").set_index("worker")
    assert math.fsum(payroll["total"]) == pytest.approx(result.score.terms["operational"], abs=0.1)
    for who, minutes in (60 * payroll["care_hours"]).items():
        theirs = (v.duration for v in result.instance.visits if who in result.plan.team(v.id))
        assert minutes == pytest.approx(sum(theirs), abs=0.3)


def test_each_letter_is_a_page_of_its_own_with_no_notes(planned, tmp_path, opened):
    wsrp.write_letters(planned[1], tmp_path / "letters.html", instance=planned[0])
    page = opened(tmp_path / "letters.html")
    elm, oak = (each.extract_text() for each in pypdf.PdfReader(io.BytesIO(page.pdf())).pages)
    assert [
        it for it in (MARKUP, "3 Mill Lane", "08:00-09:00", "08:40-09:40", "=Ann") if it not in elm
    ] == []
    assert ("4517" in elm, "Oak" in elm, "Elm" in oak, "Not yet arranged" in oak) == (
        False,
        False,
        False,
        True,
    )
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_page_shows_how_far_each_regular_call_moves(planned, tmp_path, opened):
    wsrp.write_page(planned[1], tmp_path / "plan.html", instance=planned[0])
    text = opened(tmp_path / "plan.html").inner_text("body")
    assert "0 of 1 stay within 15 minutes" in text
    assert f"{MARKUP}: 40 min 08:00 on Mon 4 Jan to 08:40 on Tue 5 Jan" in text


def test_check_writes_both_and_refuses_a_payroll_that_is_no_table(planned, tmp_path, command):
    files = tmp_path / "week.json", tmp_path / "plan.json"
    for document, path in zip(planned, files, strict=True):
        wsrp.save(document, path)
    command("check", *files, "--payroll", tmp_path / "pay.csv", "--letters", tmp_path / "to.html")
    assert {path.name for path in tmp_path.iterdir()} == {
        "week.json",
        "plan.json",
        "pay.csv",
        "to.html",
    }
    status, _, errors = command("check", *files, "--payroll", tmp_path / "pay.pdf")
    assert (status, "end the name in .csv or .xlsx" in errors) == (2, True)
