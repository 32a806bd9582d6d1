"""The page in a real browser, and a result in a notebook."""

import re

import pytest

import wsrp_jax as wsrp
from tests.support.days import ROOT, SMALL_DAY, random_day, tiny_day
from tests.support.extended_days import two_place_day
from wsrp_jax.explain.notifications import notifications
from wsrp_jax.explain.rota import make_rota
from wsrp_jax.model.plan import changes_between


def test_a_solved_days_page_has_every_part(tmp_path, command, opened):
    assert command("solve", SMALL_DAY, "--report", tmp_path / "plan.html")[0] == 0
    page = opened(tmp_path / "plan.html")
    headings = ["Timeline", "Routes", "Cost", "Satisfaction", "The search"]
    headings += ["Customers", "Workers' sheets"]
    assert page.locator("h2").all_inner_texts() == headings
    counts = [
        page.locator(part).count() for part in (".track .visit", "polyline", ".sheet", "meter")
    ]
    assert counts == [9, 4, 4, 3]
    assert page.locator("img").evaluate("image => image.naturalWidth") > 0
    # v5 runs from 08:00 for 150 minutes.
    bar, hour = (
        page.locator(part).bounding_box()
        for part in (".visit:text-is('v5')", ".hours span:text-is('08:00')")
    )
    assert (bar["x"], bar["width"]) == pytest.approx((hour["x"], 2.5 * hour["width"]), abs=1)


def test_problems_come_first_with_their_reasons(tmp_path, command, opened):
    (tmp_path / "plan.csv").write_text("visit,worker\nv1,w1\nv5,w1\n")
    assert (
        command("check", SMALL_DAY, tmp_path / "plan.csv", "--report", tmp_path / "plan.html")[0]
        == 3
    )
    page = opened(tmp_path / "plan.html")
    assert page.locator("h2").first.inner_text().startswith("To put right")
    assert (
        "v2 (08:15-08:45) has no worker: w2 could make it" in page.locator(".problems").inner_text()
    )
    assert page.locator(".track .broken").count() == 7 + 1


@pytest.mark.slow
def test_only_working_people_are_shown_and_each_prints_on_a_page(tmp_path, opened):
    day = wsrp.load_instance(ROOT / "instances" / "synthetic-c5.json")
    plan = wsrp.load_plan(ROOT / "instances" / "plans" / "synthetic-c5.json", day)
    wsrp.write_page(plan, tmp_path / "plan.html", instance=day)
    page, working = (
        opened(tmp_path / "plan.html"),
        {w for team in plan.assignments.values() for w in team},
    )
    assert set(page.locator("a.who").all_inner_texts()) == working

    def printed_pages():
        return len(re.findall(rb"/Type /Page\b", page.pdf()))

    assert len(working) < printed_pages() <= len(working) + 4
    page.locator("a.who").first.click()
    assert printed_pages() == 1


def test_users_text_stays_text_on_the_page(tmp_path, opened):
    name = "\"><img src=x onerror=alert(1)></title></style><b id='planted'>"
    day = tiny_day(
        [{"id": name, "skills": [name]}, {"skills": ["other" + name]}],
        [{"id": name, "skills": [name]}],
        name=name,
    )
    result = wsrp.solve(day)
    wsrp.write_page(result, tmp_path / "plan.html")
    page = opened(tmp_path / "plan.html")
    assert (page.locator("#planted").count(), page.locator("a.who").text_content()) == (0, name)
    assert "<img" not in result._repr_html_()


def test_an_extended_days_page_shows_windows_lateness_waits_breaks_and_links(tmp_path, opened):
    name = "<b id='planted'>"
    first = {"id": name, "start": 480, "latest_start": 500, "max_late": 30}
    second = {"start": 660, "after": name, "min_gap": 120}
    day = two_place_day([first, second], [{"shift": [420, 780], "break_minutes": 30}])
    plan = wsrp.Plan(day.name, {name: ["w0"], "v1": ["w0"]}, {name: 510}, {"w0": 570})
    wsrp.write_page(plan, tmp_path / "plan.html", instance=day)
    page = opened(tmp_path / "plan.html")
    hour = page.locator(".hours span:text-is('08:00')").bounding_box()
    drawn = {".window": (0, 20), ".visit.late": (30, 60), ".pause": (90, 30), ".wait": (120, 60)}
    page.locator(".visit.late.linked").hover()
    for part, minutes in drawn.items():
        box = page.locator(f".track {part}").bounding_box()
        pixels = [each * hour["width"] / 60 for each in minutes]
        assert [box["x"] - hour["x"], box["width"]] == pytest.approx(pixels, abs=2), part
    sheet = page.inner_text(".sheet")
    for words in ("due at 08:00-08:20, 10 min late", "(break)", f"at least 120 min after {name}"):
        assert words in sheet
    assert page.locator("#planted").count() == 0


def test_a_day_without_coordinates_or_a_plan_still_has_a_page(tmp_path, opened):
    wsrp.write_page(wsrp.Plan("none", {}), tmp_path / "plan.html", instance=random_day(1))
    assert "no coordinates to draw" in opened(tmp_path / "plan.html").inner_text("body")


@pytest.mark.parametrize("settings", [{}, {"backend": "numpy", "generations": 3}])
def test_a_result_has_a_summary_a_frame_and_plots(small_day, settings):
    result = wsrp.solve(small_day, **settings)
    assert f"{result.score.objective:,.2f}" in result._repr_html_()
    frame = result.to_frame()
    assert frame.groupby("visit")["worker"].agg(sorted).to_dict() == {
        v: sorted(t) for v, t in result.plan.assignments.items()
    }
    working = frame["worker"].nunique()
    assert len(result.plot_timeline().axes[0].get_yticklabels()) == working
    assert len(result.plot_routes().axes[0].lines) == working
    assert result.plot_progress().axes[0].lines[0].get_ydata()[-1] == pytest.approx(
        result.score.objective
    )
    assert "<svg" in result.plot_timeline()._repr_svg_()


def test_satisfaction_by_kind_averages_to_the_whole():
    day = random_day(2)
    rota = make_rota(day, wsrp.solve(day).plan)
    assert sum(rota.satisfaction_by_kind().values()) / 3 == pytest.approx(rota.score.satisfaction)


def test_a_customer_is_told_only_what_they_would_notice():
    visits = [
        {"start": 600, "latest_start": 700, "customer": "Alder", "workers_required": 2},
        {"start": 800, "latest_start": 900, "customer": "Birch"},
        {"start": 1000, "latest_start": 1100, "customer": "Cedar"},
    ]
    day = two_place_day(visits, [{}] * 3)
    teams, starts = {"v1": ["w0"], "v2": ["w0"]}, {"v0": 600, "v1": 800, "v2": 1000}
    before = wsrp.Plan(day.name, teams | {"v0": ["w0", "w1"]}, starts)
    after = wsrp.Plan(
        day.name, teams | {"v0": ["w0", "w2"]}, {"v0": 600.4, "v1": 800.9, "v2": 1005}
    )
    _, customers = notifications(make_rota(day, after), changes_between(before, after))
    assert {message.to: message.news for message in customers} == {
        "Alder": ["the visit at 10:00: w2 in place of w1"],
        "Cedar": ["the visit at 16:40: now at 16:45"],
    }


def test_the_page_tells_the_truth_and_says_whom_to_ring(tmp_path, opened):
    visits = [{"start": 600, "customer": "Alder", "address": "3 Example Street"}]
    workers = [{"name": "Larch"}, {"name": "Maple", "availability": [[0, 500]], "hourly_cost": 12}]
    day = two_place_day(visits, workers)
    result = wsrp.solve(day, from_plan=wsrp.Plan(day.name, {"v0": ["w0"]}), without=["larch"])
    wsrp.write_page(result, tmp_path / "plan.html")
    page = opened(tmp_path / "plan.html")
    assert page.inner_text("h1 .soft") == "feasible, but with 1 off-shift call"
    assert page.locator(".headline").first.inner_text() == "1 worker absent: Larch."
    rung = zip(
        *(page.locator(f".ring {part}").all_inner_texts() for part in ("h4", "ul")), strict=True
    )
    assert dict(rung) == {
        "Larch": "no longer: Alder at 10:00",
        "Maple": "new: Alder (10:00-11:00)",
        "Alder": "the visit at 10:00: Maple in place of Larch",
    }
    assert re.search(r"Money\s+32.00.*not money.*\s200.00", page.inner_text(".summary"), re.DOTALL)
    assert re.search(
        r"sees 1 worker\s+3 Example Street\s+10:00 Maple", page.inner_text(".customers")
    )
    assert page.locator("svg text").first.text_content() == "Alder"


def test_the_headline_says_when_time_ran_out_far_from_the_bound(small_day):
    assert "Time ran out" in wsrp.solve(random_day(3), time_limit=1e-6).to_dict()["headline"]
    assert wsrp.solve(small_day).to_dict()["headline"] == "Feasible."
