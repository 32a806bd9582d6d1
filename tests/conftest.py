import os
from pathlib import Path

import jax
import pytest
from hypothesis import HealthCheck, settings

import wsrp_jax as wsrp
from tests.days import SMALL_DAY
from tests.studies import write_study

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_compile_cache(tmp_path_factory):
    """Commands under test leave the user's cache alone, and share one of their own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JAX_COMPILATION_CACHE_DIR", str(tmp_path_factory.mktemp("xla")))
        yield


@pytest.fixture(scope="module", autouse=True)
def _free_compiled_programs():
    """Each holds memory mappings, and the system allows a process only so many."""
    yield
    jax.clear_caches()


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
def command(capsys):
    """Run `wsrp` in this process: (exit status, standard output, standard error)."""
    from wsrp_jax.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return ending.value.code, *capsys.readouterr()

    return run
