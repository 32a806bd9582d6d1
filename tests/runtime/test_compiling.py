"""A long compile says so, and does not keep a person from stopping."""

import json
import signal
import subprocess
import sys
import threading
from importlib import import_module
from types import SimpleNamespace

import jax
import pytest

import wsrp_jax as wsrp
from tests.support.days import SMALL_DAY, random_day
from tests.support.matrices import first_is_quick
from tests.support.studies import write_study
from wsrp_jax import ga
from wsrp_jax.runtime.budget import SearchOverError

# The command, with a compile that never ends.
STUCK = """
import sys, threading, jax, wsrp_jax.cli
def compile(*_):
    print("compiling", file=sys.stderr, flush=True)
    threading.Event().wait()
jax.stages.Lowered.compile = compile
wsrp_jax.cli.run()
"""


def stopped_while_compiling(kind, *arguments, script=STUCK):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A child inherits an ignored one.
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script, *map(str, arguments)], **pipes) as process:
        try:
            assert "compiling\n" in process.stderr
            process.send_signal(kind)
            return *process.communicate(timeout=300), process.returncode
        finally:
            process.kill()


@pytest.mark.parametrize("kind", first_is_quick([signal.SIGTERM, signal.SIGINT]))
def test_a_ga_that_is_stopped_while_it_compiles_gives_a_plan(kind, small_day):
    out, err, status = stopped_while_compiling(kind, "solve", SMALL_DAY, "--method=genga", "--json")
    solved = json.loads(out)
    assert (solved["run"]["stopped_by"], solved["run"]["generations"]) == ("request", 0)
    score = wsrp.score(small_day, wsrp.Plan.from_dict(solved, small_day))
    assert (score.terms["unassigned"], status) == (0, 0 if score.feasible else 3)
    assert "Interrupted" in err


def test_a_command_that_has_no_first_plan_yet_ends_at_once():
    first_plan = "import wsrp_jax.solving.monitor as monitor; monitor.search_for"
    script = STUCK.replace("jax.stages.Lowered.compile", first_plan)
    out, _, status = stopped_while_compiling(signal.SIGTERM, "solve", SMALL_DAY, script=script)
    assert (out, status) == ("", 128 + signal.SIGTERM)


def test_ruin_and_recreate_waits_for_its_compile_and_can_be_stopped_meanwhile(monkeypatch):
    has_begun, may_end, seen = threading.Event(), threading.Event(), []

    def compile_slowly(*_):
        has_begun.set()
        may_end.wait()
        raise SearchOverError

    def on_progress(progress):
        if has_begun.is_set():
            seen.append(progress)
        return len(seen) == 3

    import_module("wsrp_jax.lns.decomposition.search")  # Or it would keep the stand-in for good.
    monkeypatch.setattr("wsrp_jax.lns.chains.first_state", compile_slowly)
    day, _ = wsrp.generate(visits=8, workers=4, windows=True)
    result = wsrp.solve(day, time_limit=600, on_progress=on_progress)
    may_end.set()
    assert {(each.is_compiling, each.fraction) for each in seen[1:]} == {(True, seen[1].fraction)}
    assert (result.run["stopped_by"], result.run["rounds"]) == ("request", 0)
    assert result.score.terms["unassigned"] == 0


@pytest.mark.slow
def test_so_does_a_sweep_end(tmp_path):
    arguments = "sweep", write_study(tmp_path), "--out", tmp_path / "out", "--jobs=1"
    _, err, status = stopped_while_compiling(signal.SIGINT, *arguments)
    assert (status, "Interrupted" in err) == (130, True)


@pytest.fixture
def timers(monkeypatch):
    """Those that are started. None goes off by itself."""
    started = []

    class Timer(SimpleNamespace):
        def __init__(self, seconds, function, arguments):
            super().__init__(seconds=seconds, go_off=lambda: function(*arguments), is_on=True)

        def start(self):
            started.append(self)

        def cancel(self):
            self.is_on = False

    monkeypatch.setattr(threading, "Timer", Timer)
    return started


def compile_a_users_program():
    problem, init = ga.make_problem(random_day(0)), ga.GeneticAlgorithm(population=6).init
    # XLA drops all but a constant, so this is quick.
    jax.jit(lambda key: init(key, problem).generation)(jax.random.key(0))


@pytest.mark.parametrize("where", ["terminal", "notebook"])
def test_a_compile_that_holds_our_code_says_so_after_two_seconds(
    where, timers, monkeypatch, capsys
):
    if where == "terminal":
        monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    else:
        monkeypatch.setitem(sys.modules, "ipykernel", SimpleNamespace())
    compile_a_users_program()
    jax.jit(lambda x: x + 1)(0)  # This one is not ours.
    [timer] = timers
    assert (timer.seconds <= 2, timer.is_on) == (True, False)
    timer.go_off()
    assert capsys.readouterr().err.startswith("wsrp-jax is compiling a genetic algorithm.")


def test_a_script_whose_output_is_piped_is_told_nothing(timers):
    compile_a_users_program()
    assert timers == []
