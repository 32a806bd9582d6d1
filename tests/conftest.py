import compileall
import gc
import os
import re
import shutil
import tempfile
from pathlib import Path

import jax
import pandas as pd
import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings
from xdist.scheduler import LoadFileScheduling

import wsrp_jax as wsrp
from tests.support.days import ROOT, SMALL_DAY
from tests.support.one_program import SHARED_SHAPE, with_the_shared_shape
from tests.support.studies import write_study
from wsrp_jax.lns.build.flat_horizon import FlatHorizon
from wsrp_jax.runtime.compiling import enable_compile_cache

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
# For `make test`. The slow set runs the same tests with all their examples.
settings.register_profile("brief", settings.get_profile("seeded"), max_examples=15)
settings.load_profile("seeded")
# As in the command: tracing makes many objects and little garbage.
gc.set_threshold(50_000)
# Lowering would otherwise copy pytest's deep stack for every operation.
jax.config.update("jax_traceback_in_locations_limit", 0)

# The tests keep every core busy, so splitting a program to compile it in parallel only adds work.
QUICK_TO_COMPILE = ["--xla_cpu_parallel_codegen_split_count=1"]
if jax.__version__.startswith("0.10."):
    # Unoptimised, XLA's older code generator takes half the time. JAX 0.12 has dropped it.
    QUICK_TO_COMPILE.append("--xla_cpu_use_fusion_emitters=false")


def pytest_configure(config):
    """Compiling is most of the time. So tests and commands share a cache: new, not the user's."""
    if not hasattr(config, "workerinput"):  # pytest-xdist's workers inherit the environment.
        compileall.compile_dir(ROOT / "wsrp_jax", quiet=2)  # For the many processes that import it.
        cache = tempfile.TemporaryDirectory(prefix="wsrp-tests-", ignore_cleanup_errors=True)
        config.add_cleanup(cache.cleanup)
        folder = os.environ.get("WSRP_TEST_CACHE", cache.name)  # Mutants share one among runs.
        os.environ["JAX_COMPILATION_CACHE_DIR"] = folder
        enable_compile_cache()
        jax.config.update("jax_compilation_cache_dir", folder)
        if os.environ.get("JAX_DISABLE_MOST_OPTIMIZATIONS"):
            os.environ["XLA_FLAGS"] = " ".join([os.environ.get("XLA_FLAGS", ""), *QUICK_TO_COMPILE])


# They share the programs of tests/support/one_program.py, which one worker then compiles.
OF_ONE_PROGRAM = re.compile(r"lns/test_(?!steer|candid|memet)|solving/test_(lns|offers)|test_roads")


def pytest_xdist_make_scheduler(config, log):
    class Scheduling(LoadFileScheduling):
        def _split_scope(self, nodeid):
            return "search" if OF_ONE_PROGRAM.search(nodeid) else super()._split_scope(nodeid)

    return Scheduling(config, log) if config.getvalue("dist") == "loadfile" else None


def pytest_collection_modifyitems(config, items):
    """The longest files go first, so that no worker is left with one at the end."""
    first = ["test_objective", "test_docs", "test_scripts", "test_ray", "test_differential"]
    if hasattr(config, "workerinput"):
        items.sort(key=lambda item: [*first, item.path.stem].index(item.path.stem))


@pytest.fixture(scope="module", autouse=True)
def _free_compiled_programs():
    """Each holds memory mappings, and the system allows a process only so many."""
    yield
    maps = Path("/proc/self/maps")
    if not maps.exists() or maps.read_bytes().count(b"\n") > 20_000:
        jax.clear_caches()


@pytest.fixture(scope="session")
def small_day():
    return wsrp.load_instance(SMALL_DAY)


@pytest.fixture(scope="session")
def public_data():
    if "WSRP_TEST_DATA" not in os.environ:
        pytest.skip("WSRP_TEST_DATA does not name the folder of benchmark days")
    return Path(os.environ["WSRP_TEST_DATA"])


def _run_unbroken(tmp_path_factory, name, **changes):
    """Under pytest-xdist, the first worker to need it runs it, and the others read its folder."""
    own = tmp_path_factory.getbasetemp()
    root = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / name
    with FileLock(root.with_suffix(".lock")):
        if not (runs := root / "runs.pickle").exists():
            root.mkdir(exist_ok=True)
            wsrp.sweep(write_study(root, **changes), root / "out", jobs=1).to_pickle(runs)
    return root / "study.toml", root / "out", pd.read_pickle(runs)


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """The test study, run from start to end on one device: (its file, its folder, its runs)."""
    return _run_unbroken(tmp_path_factory, "unbroken")


@pytest.fixture(scope="session")
def unbroken_long(tmp_path_factory):
    """The same with more seeds: long enough to be stopped in the middle."""
    return _run_unbroken(tmp_path_factory, "unbroken-long", seeds=100)


@pytest.fixture
def by_lagrangian(monkeypatch):
    """Solve even a tiny day as a larger one is solved, and not by HiGHS alone."""
    monkeypatch.setattr("wsrp_jax.exact.search.FEW_ARCS", 0)


@pytest.fixture
def one_program(monkeypatch):
    """Have `solve` use the shared program of ruin and recreate, and not compile one for the day."""
    monkeypatch.setattr(FlatHorizon, "__init__", with_the_shared_shape)


@pytest.fixture
def one_program_for_offers(monkeypatch):
    monkeypatch.setattr(
        "wsrp_jax.lns.decomposition.making_room.subproblem_shape", lambda _: SHARED_SHAPE
    )


@pytest.fixture
def command(capsys):
    """Run `wsrp` in this process: (exit status, standard output, standard error)."""
    from wsrp_jax.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return ending.value.code, *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def browser():
    driver = pytest.importorskip("playwright.sync_api")
    if (chromium := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("chromium is not on PATH")
    with driver.sync_playwright() as playwright:
        quiet = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)


@pytest.fixture
def opened(browser):
    """Open a page. It must log nothing and ask for nothing but itself."""
    page, noise = browser.new_page(viewport={"width": 1280, "height": 900}), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, noise.append)
    page.on("request", lambda asked: asked.is_navigation_request() or noise.append(asked.url))

    def open_page(path):
        page.goto(path.as_uri())
        return page

    yield open_page
    page.close()
    assert [each for each in noise if not str(each).startswith("data:")] == []
