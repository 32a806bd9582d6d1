import re
import shutil
from itertools import product

import pandas as pd
import pytest

import wsrp_jax as wsrp
from tests.days import SCORED_PLANS, SMALL_DAY, tiny_day
from tests.studies import STUDY, write_study
from wsrp_jax.study.report.tables import StudyTables


def test_the_report_has_every_table_in_every_form_and_a_page_that_needs_no_network(
    unbroken, tmp_path, command
):
    assert command("report", unbroken[1], "--out", tmp_path, "--by=objective")[0] == 0
    for name, ending in product(("table4", "table5", "table6", "ranks"), ("md", "csv", "tex")):
        assert "GenGA" in (tmp_path / f"{name}.{ending}").read_text()
    page = (tmp_path / "index.html").read_text()
    assert page.count("data:image/svg+xml") == 3
    assert not re.search(r'(src|href)="(?!data:|#)|<script', page)

    means = unbroken[2].groupby(list(unbroken[2].columns[:6]))["objective"].mean()
    table_6 = pd.read_csv(tmp_path / "table6.csv")
    assert table_6["f(S)"].tolist() == pytest.approx(means.groupby("instance").min().tolist())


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
    assert [row[1:4] + row[-1:] for row in tables.table_4().rows] == [
        ["RSM", "UX", "scheduling", "1.00"],
        ["RSM", "PMX", "routing", "0.50"],
        ["RSM", "CBUX", "cost-based", "0.00"],
        ["SM", "1PX", "scheduling", "1.00"],
        ["SM", "CBUX", "cost-based", "0.50"],
        ["SM", "OX", "routing", "0.00"],
    ]
    assert tables.table_5().rows == [
        ["SSGA", "RSM", "UX", "0.00%", "1.00", "1.00"],
        ["SSGA", "SM", "1PX", "14.29%", "0.00", "0.00"],
    ]


def test_an_unfinished_study_is_reported_on_what_every_configuration_has(unbroken, tmp_path):
    out = shutil.copytree(unbroken[1], tmp_path / "out")
    before = wsrp.write_report(out).with_name("table6.csv").read_text()
    wsrp.sweep(write_study(tmp_path, seeds=[7], crossover_rates=[1.0]), out, jobs=1)
    page = wsrp.write_report(out)
    assert "8 more runs are left out" in page.read_text()
    assert page.with_name("table6.csv").read_text() == before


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
