"""Imports run one way, and docs/code.md maps the package as it is."""

import ast
import graphlib
import re

import pytest

from tests.support.days import ROOT

PACKAGE = ROOT / "wsrp_jax"
METHODS = {"ga", "reference", "auto", "lns"}
# What each package may import, beside itself and the two modules that all may.
MAY_IMPORT = {
    "model": set(),
    "kernels": set(),
    "ga_common": {"model"},
    "ga": {"ga_common", "kernels", "model"},
    "reference": {"ga_common", "model"},
    "auto": {"kernels", "model"},
    "lns": {"kernels", "model"},
    "formats": {"model"},
    "report": {"formats", "model"},
    "solving": {*METHODS, "report", "formats", "ga_common", "kernels", "model"},
    "study": {"solving", "ga", "lns", "report", "formats", "ga_common", "kernels", "model"},
    "cli": {"", "study", "solving", "report", "formats", "ga_common", "kernels", "model"},
}
OPEN_TO_ALL = {"errors", "version"}


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


SOURCES = {module_name(path): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}


def imports_of(source):
    """The modules that it imports anywhere: in a function, or only for type checking, too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "write imports in full"
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                yield name if name in SOURCES else node.module


IMPORTS = {module: set(imports_of(source)) for module, source in SOURCES.items()}


def package_of(module):
    """Empty for `wsrp_jax` itself."""
    return module.partition(".")[2].partition(".")[0]


def test_the_root_holds_four_modules_and_the_known_packages():
    assert {path.stem for path in PACKAGE.glob("*.py")} == {"__init__", "__main__", *OPEN_TO_ALL}
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(MAY_IMPORT)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_those_below_it(package):
    allowed = {package, *MAY_IMPORT[package], *OPEN_TO_ALL}
    for module in (module for module in SOURCES if package_of(module) == package):
        assert set(map(package_of, IMPORTS[module] & SOURCES.keys())) <= allowed, module


@pytest.mark.parametrize("graph", [MAY_IMPORT, IMPORTS], ids=["packages", "modules"])
def test_imports_make_no_circle(graph):
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(graph)


@pytest.mark.parametrize("package", ["model", "ga_common", "reference", "formats", "report"])
def test_a_package_that_is_free_of_jax_stays_so(package):
    for module in (module for module in SOURCES if package_of(module) == package):
        assert not {name.partition(".")[0] for name in IMPORTS[module]} & {"jax", "chex"}, module


def test_the_map_has_every_package_and_what_it_may_import():
    page = (ROOT / "docs" / "code.md").read_text("utf-8")
    rows = re.findall(r"^\| `(\w+)/` \|.*\|(.*)\|$", page, re.MULTILINE)
    mapped = {package: set(re.findall(r"`(\w+)`", imports)) for package, imports in rows}
    assert mapped == {package: imports - {""} for package, imports in MAY_IMPORT.items()}


@pytest.mark.parametrize("page", ["docs/code.md", "CONTRIBUTING.md"])
def test_every_file_that_a_page_names_is_there(page):
    named = re.findall(r"`([\w/]+(?:\.py|/))`", (ROOT / page).read_text("utf-8"))
    folders = [ROOT / name for name in ("wsrp_jax", "tests", "docs", "experiments")]
    there = [path for folder in folders for path in (folder, *folder.rglob("*"))]
    assert named
    assert [name for name in named if not any(path.match(name) for path in there)] == []
