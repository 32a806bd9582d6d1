import gc
import os
import shutil
import tempfile
from pathlib import Path

import highspy
import jax
import pytest
from hypothesis import HealthCheck, settings

import wsrp_jax as wsrp
from tests.support.days import SMALL_DAY
from tests.support.studies import write_study
from wsrp_jax.runtime.compile_cache import enable_compile_cache

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# As in the command: tracing makes many objects and little garbage.
gc.set_threshold(50_000)


def pytest_configure(config):
    """Compiling is most of the time. So tests and commands share a cache: new, not the user's."""
    if not hasattr(config, "workerinput"):  # pytest-xdist's workers inherit the environment.
        cache = tempfile.TemporaryDirectory(prefix="wsrp-tests-", ignore_cleanup_errors=True)
        config.add_cleanup(cache.cleanup)
        os.environ["JAX_COMPILATION_CACHE_DIR"] = cache.name
        enable_compile_cache()
        jax.config.update("jax_compilation_cache_dir", cache.name)
        if os.environ.get("JAX_DISABLE_MOST_OPTIMIZATIONS") and jax.__version__.startswith("0.10."):
            # Unoptimised, XLA's older code generator takes half the time. JAX 0.12 has dropped it.
            flags = os.environ.get("XLA_FLAGS", "")
            os.environ["XLA_FLAGS"] = f"{flags} --xla_cpu_use_fusion_emitters=false"


@pytest.fixture(scope="module", autouse=True)
def _free_compiled_programs():
    """Each holds memory mappings, and the system allows a process only so many."""
    yield
    jax.clear_caches()


@pytest.fixture(autouse=True)
def _forget_the_threads_of_highs():
    """Once it has run in a thread, HiGHS refuses there any other number of threads of its own."""
    highspy.Highs.resetGlobalScheduler(True)


@pytest.fixture(scope="session")
def small_day():
    return wsrp.load_instance(SMALL_DAY)


@pytest.fixture(scope="session")
def public_data():
    if "WSRP_TEST_DATA" not in os.environ:
        pytest.skip("WSRP_TEST_DATA does not name the folder of benchmark days")
    return Path(os.environ["WSRP_TEST_DATA"])


def _run_unbroken(root, **changes):
    study = write_study(root, **changes)
    return study, root / "out", wsrp.sweep(study, root / "out", jobs=1)


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """The test study, run from start to end on one device: (its file, its folder, its runs)."""
    return _run_unbroken(tmp_path_factory.mktemp("unbroken"))


@pytest.fixture(scope="session")
def unbroken_long(tmp_path_factory):
    """The same with more seeds: long enough to be stopped in the middle."""
    return _run_unbroken(tmp_path_factory.mktemp("unbroken-long"), seeds=100)


@pytest.fixture
def by_lagrangian(monkeypatch):
    """Solve even a tiny day as a larger one is solved, and not by HiGHS alone."""
    monkeypatch.setattr("wsrp_jax.exact.search.FEW_ARCS", 0)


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
