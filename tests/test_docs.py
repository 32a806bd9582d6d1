"""The manual's examples work, and its links lead somewhere."""

import json
import re

import pytest

import wsrp_jax as wsrp
from tests.days import ROOT
from wsrp_jax import ga, reference

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_python_examples_run(page, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec("\n".join(blocks(page, "python")), {"__name__": "example"})
    assert capsys.readouterr().out


def test_the_example_plan_is_feasible_for_the_example_day():
    day_data, plan_data = map(json.loads, blocks(ROOT / "docs" / "formats.md", "json"))
    day = wsrp.Instance.from_dict(day_data)
    assert wsrp.score(day, wsrp.Plan.from_dict(plan_data, day)).feasible


@pytest.mark.parametrize("module", [wsrp, ga, reference])
def test_every_public_name_exists_and_is_documented(module):
    manual = (ROOT / "docs" / "python.md").read_text()
    for name in module.__all__:
        assert getattr(module, name) is not None
        assert re.search(rf"[`.]{name}\b", manual), name


def test_every_link_leads_to_a_file():
    links = [
        (page, link) for page in PAGES for link in re.findall(r"\]\(([^#)]+)", page.read_text())
    ]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []
