"""The command's second try, when compiling has taken all of the default time."""

import threading
from dataclasses import replace

import pytest

import wsrp_jax as wsrp
from wsrp_jax.cli.compile_retry import solve_with_retry
from wsrp_jax.runtime import threads


@pytest.fixture(scope="module")
def first_plan():
    return wsrp.solve(wsrp.generate(visits=8, workers=4, windows=True)[0], time_limit=1e-6)


@pytest.fixture
def compiler(monkeypatch):
    """(A thread that counts as compiling once started, the event that ends it.)"""
    monkeypatch.setattr(threads, "SEARCH_THREAD", "this test's")
    compiled = threading.Event()
    thread = threading.Thread(target=compiled.wait, name=threads.SEARCH_THREAD)
    yield thread, compiled
    compiled.set()
    if thread.is_alive():
        thread.join()  # Or the next test could find it still running.


@pytest.mark.parametrize(
    ("run", "is_compiling", "is_interrupted", "tries"),
    [
        ({}, True, False, 2),
        ({}, True, True, 1),
        ({}, False, False, 1),
        ({"rounds": 5}, True, False, 1),
        ({"stopped_by": "request"}, True, False, 1),
    ],
)
def test_it_tries_again_only_after_a_compile_that_outlasted_the_search(
    first_plan, compiler, run, is_compiling, is_interrupted, tries
):
    thread, compiled = compiler
    results = []
    if is_compiling:
        thread.start()

    def solve_since(_):
        assert not (results and thread.is_alive())
        results.append(replace(first_plan, run=first_plan.run | run))
        return results[-1]

    def look():
        if not is_interrupted:
            compiled.set()
        return is_interrupted

    assert solve_with_retry(solve_since, 0.0, look) is results[-1]
    assert len(results) == tries
