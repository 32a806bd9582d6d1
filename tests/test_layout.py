"""Imports run one way, folders stay small, and the manual maps the package as it is."""

import ast
import graphlib
import re
from itertools import takewhile

import pathspec
import pytest

from tests.support.days import ROOT

PACKAGE, MAP = ROOT / "wsrp_jax", ROOT / "docs" / "development" / "code.md"
# Each package's parts, in the order in which they may import one another.
PARTS = {
    "model": ["expansion"],
    "formats": ["cells", "containers", "tables", "instance", "plan", "benchmarks"],
    "ga": ["operators", "lockstep", "incremental", "stages"],
    "lns": [
        "steering",
        "core",
        "operators",
        "algorithm",
        "build",
        "scoring",
        "checks",
        "starting",
        "memetic",
        "api",
        "timing_lp",
        "incumbent",
        "chains",
        "decomposition",
    ],
    "study": ["storage", "running", "report"],
}
OF_PLANS = {"model", "evaluation"}
OF_JAX = {"kernels", "runtime"}
# What each package may import, beside itself and the root's modules.
MAY_IMPORT = {
    "model": set(),
    "evaluation": {"model"},
    "explain": OF_PLANS,
    "synthetic": {"model", "explain"},
    "formats": OF_PLANS | {"explain"},
    "report": {"model", "evaluation", "explain", "formats"},
    "kernels": set(),
    "runtime": set(),
    "ga_common": OF_PLANS | {"runtime"},
    "reference": {"model", "ga_common"},
    "ga": {"model", "evaluation", "ga_common", *OF_JAX},
    "exact": OF_PLANS | OF_JAX,
    "lns": OF_PLANS | OF_JAX,
}
MAY_IMPORT["solving"] = MAY_IMPORT.keys() - {"synthetic"}
MAY_IMPORT["study"] = MAY_IMPORT.keys() - {"synthetic", "explain", "exact", "reference"}
MAY_IMPORT["cli"] = MAY_IMPORT.keys() - {"ga", "reference", "exact", "lns", "kernels"} | {""}
OPEN_TO_ALL = {"errors", "version"}
FREE_OF_JAX = [*takewhile("kernels".__ne__, MAY_IMPORT), "ga_common", "reference"]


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


def test_the_root_holds_a_few_modules_and_the_known_packages():
    assert {path.stem for path in PACKAGE.glob("*.py")} == {"__init__", "__main__", *OPEN_TO_ALL}
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(MAY_IMPORT)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_those_before_it(package):
    allowed = {package, *MAY_IMPORT[package], *OPEN_TO_ALL}
    for module in (module for module in SOURCES if package_of(module) == package):
        assert set(map(package_of, IMPORTS[module] & SOURCES.keys())) <= allowed, module


@pytest.mark.parametrize("package", PARTS)
def test_a_part_of_a_package_imports_only_those_before_it(package):
    parts = [f"wsrp_jax.{package}.{part}." for part in PARTS[package]]
    assert {path.parent.name for path in PACKAGE.glob(f"{package}/*/*.py")} <= {*PARTS[package]}
    for place, part in enumerate(parts):
        for module in (module for module in SOURCES if f"{module}.".startswith(part)):
            later = tuple(parts[place + 1 :])
            assert not [name for name in IMPORTS[module] if f"{name}.".startswith(later)], module


@pytest.mark.parametrize("graph", [MAY_IMPORT, IMPORTS], ids=["packages", "modules"])
def test_imports_make_no_circle(graph):
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(graph)


@pytest.mark.parametrize("package", FREE_OF_JAX)
def test_a_package_that_is_free_of_jax_stays_so(package):
    for module in (module for module in SOURCES if package_of(module) == package):
        assert not {name.partition(".")[0] for name in IMPORTS[module]} & {"jax", "chex"}, module


def test_the_map_has_every_folder_in_the_order_of_imports():
    mapped = re.findall(r"^\| `([\w/]+)/` \|", MAP.read_text("utf-8"), re.MULTILINE)
    folders = (
        folder
        for package in MAY_IMPORT
        for folder in (package, *(f"{package}/{part}" for part in PARTS.get(package, ())))
    )
    assert mapped == [folder for folder in folders if (PACKAGE / folder).is_dir()]


@pytest.mark.parametrize("page", [MAP, ROOT / "CONTRIBUTING.md"], ids=lambda p: p.name)
def test_every_file_that_a_page_names_is_there(page):
    named = re.findall(r"`([\w/]+(?:\.py|/))`", page.read_text("utf-8"))
    folders = [ROOT / name for name in ("wsrp_jax", "tests", "docs", "experiments")]
    there = [path for folder in folders for path in (folder, *folder.rglob("*"))]
    assert named
    assert [name for name in named if not any(path.match(name) for path in there)] == []


def test_no_source_file_is_ignored():
    """The wheel and the linter both leave out what .gitignore names."""
    rules = pathspec.GitIgnoreSpec.from_lines((ROOT / ".gitignore").read_text().splitlines())
    files = (path for path in PACKAGE.rglob("*.*") if "__pycache__" not in path.parts)
    assert [*rules.match_files(path.relative_to(ROOT) for path in files)] == []
