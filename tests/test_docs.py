"""The manual's examples work, and its links lead somewhere."""

import json
import re
import shlex
import shutil
import subprocess

import pytest

import wsrp_jax as wsrp
from tests.days import ROOT
from wsrp_jax import ga, reference

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def shell_lines(page):
    return [shlex.split(line, comments=True) for line in "".join(blocks(page, "sh")).splitlines()]


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_python_examples_run(page, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec("\n".join(blocks(page, "python")), {"__name__": "example"})
    assert capsys.readouterr().out


def test_the_readmes_commands_run_in_order(tmp_path, monkeypatch, command):
    for folder in ("instances", "experiments"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    for program, *arguments in shell_lines(ROOT / "README.md"):
        if program == "make":
            subprocess.run([program, "--dry-run", "-C", ROOT, *arguments], check=True)
        else:
            status, _, errors = command(*arguments)
            assert (program, status) == ("wsrp", 0), errors
    for made in ("day.xlsx", "plan.xlsx", "plan.html", "study/report/index.html"):
        assert (tmp_path / made).stat().st_size


def test_the_demo_solves_its_day(monkeypatch, command):
    monkeypatch.chdir(ROOT)
    recipe = subprocess.check_output(["make", "--dry-run", "demo"], text=True)
    [arguments] = re.findall(r"/wsrp (.*)", recipe)
    assert command(*arguments.split())[0] == 0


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
