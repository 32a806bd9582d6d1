import re
import shutil
from itertools import product

import numpy as np
import pandas as pd
import pytest

import wsrp_jax as wsrp
from tests.support.days import SCORED_PLANS, SMALL_DAY, tiny_day, with_unlikely_figures
from tests.support.studies import STUDY, write_study
from wsrp_jax.study.report.figures import cliques, nemenyi_distance
from wsrp_jax.study.report.findings import findings, questions_of, ranks_table
from wsrp_jax.study.report.tables import StudyTables

pytestmark = with_unlikely_figures


def test_the_report_has_every_table_in_every_form_and_a_page_that_needs_no_network(
    unbroken, tmp_path, command
):
    assert command("report", unbroken[1], "--out", tmp_path, "--by=objective")[0] == 0
    for name, ending in product(("table4", "table5", "table6", "ranks"), ("md", "csv", "tex")):
        assert "GenGA" in (tmp_path / f"{name}.{ending}").read_text()
    page = (tmp_path / "index.html").read_text()
    assert page.count("data:image/svg+xml") == 5
    assert not re.search(r'(src|href)="(?!data:|#)|<script', page)

    means = unbroken[2].groupby(list(unbroken[2].columns[:6]))["objective"].mean()
    table_6 = pd.read_csv(tmp_path / "table6.csv")
    assert table_6["f(S)"].tolist() == pytest.approx(means.groupby("instance").min().tolist())


def test_standard_deviations_are_over_the_seeds_of_a_day():
    runs = pd.concat(
        [source_of(2, ux=0.5).runs.assign(seed=seed) for seed in range(3)], ignore_index=True
    )
    runs["objective"] = [10, 100, 12, 104, 14, 108]
    tables = StudyTables(runs, "objective")
    assert tables.table_6().frame["SD"].tolist() == [2, 4]
    assert tables.configurations().frame[["f(S)", "SD"]].to_numpy().tolist() == [[58, 3]]


def test_the_critical_difference_is_demsars():
    # The studentised range of four means has 3.633 as its 95% point: 3.633 / √2 * √(20 / 84).
    assert nemenyi_distance(4, 14) == pytest.approx(1.25, abs=0.005)
    assert cliques(np.array([1.0, 1.5, 2.2, 2.6, 5.0]), 1.25) == [(0, 2), (1, 3)]


def test_gaps_measure_each_configuration_against_the_optimum(tmp_path, command):
    study = {**STUDY, "instances": [SMALL_DAY], "crossover_rates": [1], "generations": 0}
    runs = wsrp.sweep(study, tmp_path, jobs=1)
    assert command("report", tmp_path, "--gaps")[0] == 0
    gaps = pd.read_csv(tmp_path / "report" / "gaps.csv")["Median gap"]
    expected = runs["objective"].mean() / SCORED_PLANS[0]["objective"] - 1
    assert gaps.tolist() == pytest.approx([expected] * 4, abs=1e-3)
    assert expected > 0.01
    assert "Median gap" in (tmp_path / "report" / "index.html").read_text()


def test_tables_4_and_5_pick_their_rows_as_the_paper_does():
    quality = {"ox": 0.5, "pmx": 0.6, "ux": 0.7, "1px": 0.3, "cbux": 0.4}
    rows = [
        {
            "instance": day,
            "method": "ssga",
            "crossover": crossover,
            "mutation": mutation,
            "crossover_rate": rate,
            "mutation_rate": 0.3,
            # Under SM, and at the lower rate, the order is the other way round.
            "satisfaction": value if (mutation, rate) == ("rsm", 1.0) else 0.9 - value,
        }
        for day, (crossover, value), mutation, rate in product(
            "xy", quality.items(), ("rsm", "sm"), (0.5, 1.0)
        )
    ]
    tables = StudyTables(pd.DataFrame(rows), "satisfaction")
    # Dev is against 0.7, the best of all. Score is among the three rows.
    assert [row[1:] for row in tables.table_4().rows] == [
        ["RSM", "UX", "scheduling", "0.00%", "1.00", "1.00"],
        ["RSM", "PMX", "routing", "14.29%", "0.00", "0.50"],
        ["RSM", "CBUX", "cost-based", "42.86%", "0.00", "0.00"],
        ["SM", "1PX", "scheduling", "14.29%", "0.00", "1.00"],
        ["SM", "CBUX", "cost-based", "28.57%", "0.00", "0.50"],
        ["SM", "OX", "routing", "42.86%", "0.00", "0.00"],
    ]
    assert tables.table_5().rows == [
        ["SSGA", "RSM", "UX", "0.00%", "1.00", "1.00"],
        ["SSGA", "SM", "1PX", "14.29%", "0.00", "0.00"],
    ]
    # Another GA's better result, even at another rate, is the best of all too.
    rival = [{**rows[0], "instance": day, "method": "genga", "satisfaction": 1} for day in "xy"]
    rows = StudyTables(pd.DataFrame(rows + rival), "satisfaction").table_5().rows
    assert [row[3:] for row in rows] == [["30.00%", "0.00", "1.00"], ["40.00%", "0.00", "0.00"]]


def source_of(days, **satisfaction):
    """Each crossover has its one satisfaction on every day."""
    same = {"method": "genga", "mutation": "rsm", "crossover_rate": 1.0, "mutation_rate": 0.3}
    same |= {"seed": 0, "population": 10, "feasible": True, "best_generation": 1, "best_seconds": 1}
    rows = [
        {"instance": f"d{day}", "crossover": name, "satisfaction": value, "objective": 1 - value}
        for day, (name, value) in product(range(days), satisfaction.items())
    ]
    return StudyTables(pd.DataFrame(rows).assign(**same), "satisfaction")


def findings_of(source):
    return " ".join(findings(source, questions_of(source)))


def test_the_findings_say_what_won_by_how_much_and_what_is_noise():
    said = findings_of(source_of(8, ux=0.8, hx=0.6, ox=0.4, cx=0.2))
    assert said.startswith("GenGA with RSM-UX (Pc 1, Pm 0.3) ranks first of the 4 configurations.")
    assert "25.00% ahead of the next, GenGA with RSM-HX" in said
    assert "All 3 others are significantly worse." in said
    assert not re.search("noise|too few", said)

    source = source_of(4, ux=0.8, hx=0.6, ox=0.4, cx=0.2)
    said = findings_of(source)
    assert "2 are significantly worse. 1 other cannot be told from first place" in said
    assert "too few days to tell the best two apart: that takes 6, and this has 4" in said
    verdicts = ranks_table(source, questions_of(source)).frame["Verdict"]
    assert verdicts[:4].tolist() == ["leader", "too few days", "worse", "worse"]


def test_a_tie_names_no_leader():
    source = source_of(8, ux=0.8, hx=0.8, ox=0.4)
    assert "2 tie for first, so none leads" in findings_of(source)
    assert "best crossover is a tie between HX and UX" in findings_of(source)
    verdicts = ranks_table(source, questions_of(source)).frame["Verdict"]
    assert set(verdicts) == {"tied for first", "worse"}
    for table in (source.table_4(), source.table_5(), source.table_6()):
        assert table.frame["Ties"].iloc[0] == 1
    assert findings_of(source_of(8, ux=0.5, hx=0.5)).startswith("All 2 configurations tie")


@pytest.mark.slow
def test_the_page_opens_with_its_findings_and_reads_on_a_phone(unbroken, tmp_path, opened):
    page = opened(wsrp.write_report(unbroken[1], out=tmp_path))
    page.set_viewport_size({"width": 390, "height": 844})
    assert "too few days" in page.locator("h1 + #findings").inner_text()
    assert re.findall(r"Table (\d)", " ".join(page.locator("h2").all_inner_texts())) == [*"456"]
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    shrinkage = page.locator("img").evaluate_all(
        "all => all.map(one => one.width / one.naturalWidth)"
    )
    assert min(shrinkage) > 0.8


@pytest.mark.slow
def test_an_unfinished_study_is_reported_on_what_every_configuration_has(unbroken, tmp_path):
    out = shutil.copytree(unbroken[1], tmp_path / "out")
    before = wsrp.write_report(out).with_name("table6.csv").read_text()
    wsrp.sweep(write_study(tmp_path, seeds=[7], crossover_rates=[1.0]), out, jobs=1)
    page = wsrp.write_report(out)
    assert "8 more runs are left out" in page.read_text()
    assert page.with_name("table6.csv").read_text() == before


@pytest.mark.slow
def test_users_text_stays_text_even_in_a_study_of_one_run(tmp_path):
    day = tiny_day([{}], [{}], name="=1+<b>|_$x$ 5% \\")
    one = {"crossovers": ["ux"], "mutations": ["rsm"], "crossover_rates": [1], "seeds": 1}
    wsrp.sweep({**STUDY, **one, "instances": [day]}, tmp_path, jobs=1)
    report = wsrp.write_report(tmp_path).parent
    assert "\n'=1+<b>" in (tmp_path / "runs.csv").read_text()
    assert "\n'=1+<b>" in (report / "table6.csv").read_text()
    assert r"=1+\<b\>\|\_\$x\$ 5% \\" in (report / "table6.md").read_text()
    assert r"\textbar{}\_\$x\$ 5\% \textbackslash{}" in (report / "table6.tex").read_text()
    assert "=1+&lt;b&gt;" in (report / "index.html").read_text()
    assert "=1+<b>" not in (report / "index.html").read_text()


def test_a_folder_without_a_study_is_refused(tmp_path, command):
    status, _, err = command("report", tmp_path)
    assert (status, "give a folder that wsrp sweep wrote" in err) == (2, True)
