"""The manual's examples work, as do those of each release, and its links lead somewhere."""

import json
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
import venv
from functools import partial

import pytest

import wsrp_jax as wsrp
from experiments.__main__ import SCRIPTS
from experiments.benchmarks import gpu_table
from tests.support import manual
from tests.support.days import RELEASES, ROOT, SMALL_DAY, write_benchmark
from tests.support.studies import write_study
from wsrp_jax.cli.terminal import INFEASIBLE
from wsrp_jax.formats.instance.column_mapping import read_own_headings
from wsrp_jax.study.definition import load_study

PAGES = [*manual.pages(ROOT), ROOT / "CONTRIBUTING.md"]


def examples(language, quick=None):
    """A parameter for each page of each edition, but for those that have not changed.

    quick: the one page of today that is not in the slow set.
    """
    editions = {"now": manual.examples(ROOT, language)}
    editions |= {old.name: json.loads((old / f"{language}.json").read_text()) for old in RELEASES}
    names = {}
    for edition, pages in editions.items():
        for page, text in pages.items():
            names.setdefault(text, f"{edition}-{page}")
    return [
        pytest.param(text, id=name, marks=[] if name == f"now-{quick}" else [pytest.mark.slow])
        for text, name in names.items()
    ]


@pytest.mark.parametrize("text", examples("python"))
def test_the_python_examples_run(text, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    if "jax_num_cpu_devices" in text:  # That must be set before JAX starts.
        assert subprocess.check_output([sys.executable, "-c", text])
    else:
        exec(text, {"__name__": "example"})
        assert capsys.readouterr().out


def test_the_table_of_the_accelerator_is_that_of_the_measured_rows():
    table = gpu_table.table(cases=gpu_table.IN_THE_MANUAL)
    assert table in (ROOT / "docs/guides/devices.md").read_text("utf-8")


def test_each_way_to_change_the_ga_takes_under_20_lines():
    lengths = [
        block.count("\n") for block in manual.blocks(ROOT / "docs/guides/stages.md", "python")
    ]
    assert 0 < max(lengths) < 20


def test_the_manuals_study_files_load():
    for text in manual.blocks(ROOT / "docs/guides/studies.md", "toml"):
        assert load_study(tomllib.loads(text) | {"instances": [SMALL_DAY]}).run_count


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    for folder in ("instances", "experiments"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    manual.write_named_files(ROOT, tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def script_of(arguments):
    """Of `python -m experiments NAME`, or of a released path, as CHANGELOG.md renames those."""
    if arguments[0] == "-m":
        return SCRIPTS[arguments[2]]
    old = re.sub(r"experiments/(benchmark_|paper_|profile_|make_)?|\.py", "", arguments[0])
    return SCRIPTS[old.replace("_", "-")]


@pytest.mark.parametrize("text", examples("sh", "replanning.md"))
def test_the_commands_run_in_order(text, checkout, command):
    """On stand-ins for a user's files, with first plans for searches, and with short studies.

    test_ray.py has the commands that need a cluster, test_roads.py those that need a map, and
    test_scripts.py the scripts.
    """
    shutil.rmtree(checkout / "experiments" / "days")
    short = write_study(checkout / "experiments", seeds=1, crossover_rates=[1.0]).read_text()
    (checkout / "experiments" / "days" / "2.json").unlink()  # `--gaps` takes long on it.
    for study in checkout.glob("experiments/*.toml"):
        study.write_text(short)
    shutil.copy("instances/synthetic-a1.json", "day.json")
    shutil.copy("instances/plans/synthetic-a1.json", "plan.json")
    write_benchmark(checkout / "INSTANCE.json", checkout / "SOLUTION.json")

    is_of_a_release = text not in manual.examples(ROOT, "sh").values()
    for program, *arguments in manual.shell_lines(text):
        if is_of_a_release:  # The two upgrade steps of CHANGELOG.md that these examples need.
            arguments = ["gpu" if word == "estimate" else word for word in arguments]
            arguments += ["--force"] if arguments[:1] in (["convert"], ["generate"]) else []
        if program == "make":
            subprocess.run([program, "--dry-run", "-C", ROOT, *arguments], check=True)
        elif program == "python":
            flags = {word for word in arguments if word.startswith("--")}
            assert flags <= set(re.findall(r"--[\w-]+", script_of(arguments).read_text()))
        elif program == "wsrp" and {"--ray", "--map"}.isdisjoint(arguments):
            # An offer then ends by its count of attempts, and not by the clock.
            limits = {
                "sweep": "--jobs=1",
                "solve": "--time-limit=1e-9",
                "offer": "--time-limit=600",
            }
            briefly = [limits[arguments[0]]] if arguments[0] in limits else []
            status, out, errors = command(*arguments, *briefly)
            if arguments == ["check", "instances/weeks/agency-week-1.xlsx"]:
                assert (status, '"Contracted Hours" = "min_week_minutes"' in errors) == (2, True)
                continue  # Its guide begins with this stop.
            if status == INFEASIBLE and "--without" in arguments:
                continue  # An absence may leave a visit that nobody can make.
            if status == INFEASIBLE and "agency-week" in text and arguments[0] != "offer":
                continue  # That agency is short of staff, as its guide says.
            if status == INFEASIBLE and arguments[0] == "solve":  # A first plan was not enough.
                status, out, errors = command(*arguments, "--rounds=2000", "--time-limit=600")
            assert status == 0, (arguments, out[-2000:], errors)


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_elsewhere_it_runs_both_tutorials(source, tmp_path):
    """In a new environment, with only what the package asks for. Git gives the last commit."""
    venv.create(tmp_path / "venv", with_pip=True)
    programs, run = tmp_path / "venv" / "bin", partial(subprocess.run, cwd=tmp_path, check=True)
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run([programs / "pip", "wheel", "--quiet", "--no-deps", ROOT])
        [package] = tmp_path.glob("*.whl")
    run([programs / "pip", "install", "--quiet", package])
    run([programs / "python", "-c", manual.examples(ROOT, "python")["research.md"]])
    manual.write_named_files(ROOT, tmp_path)
    for program, *arguments in manual.shell_lines(manual.examples(ROOT, "sh")["rota.md"]):
        briefly = ["--time-limit=3"] if arguments[0] == "solve" else []
        run([programs / program, *arguments, *briefly])
    for made in ("plan.html", "letters.html", "payroll.csv", "offers/offer-1.xlsx", "next.html"):
        assert (tmp_path / made).stat().st_size


def test_the_headings_file_of_the_manual_is_one(tmp_path):
    [text] = manual.blocks(ROOT / "docs/reference/spreadsheets.md", "toml")
    (tmp_path / "headings.toml").write_text(text)
    assert read_own_headings(tmp_path / "headings.toml", None) != read_own_headings(None, None)


def test_the_manual_stays_short():
    def words(page):
        return len(page.read_text("utf-8").split())

    readme, *pages = (page for page in manual.pages(ROOT) if page.name != "api.md")
    assert words(readme) <= 800
    assert len(pages) <= 18
    assert sum(map(words, pages)) <= 24_000


def test_the_demo_solves_its_day(monkeypatch, command):
    monkeypatch.chdir(ROOT)
    recipe = subprocess.check_output(["make", "--dry-run", "demo"], text=True)
    [arguments] = re.findall(r"/wsrp (.*)", recipe)
    assert command(*arguments.split())[0] == 0


def test_the_example_plan_is_feasible_for_the_example_day():
    day_data, plan_data = map(json.loads, manual.blocks(ROOT / "docs/reference/formats.md", "json"))
    day = wsrp.Instance.from_dict(day_data)
    assert wsrp.score(day, wsrp.Plan.from_dict(plan_data, day)).feasible


def test_the_generated_pages_are_what_the_code_says():
    for path, text in runpy.run_path(ROOT / "docs" / "make_reference.py")["pages"]().items():
        assert text == path.read_text("utf-8"), "run make docs"


def test_the_citation_is_of_this_version():
    assert f"\nversion: {wsrp.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\(([^#)]*)#?([^)]*)\)", page.read_text("utf-8")):
        if path.startswith("https://"):
            continue
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)
