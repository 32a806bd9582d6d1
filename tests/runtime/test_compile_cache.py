"""What the compile cache keeps and mends, and what it leaves alone."""

import json
import os
import subprocess
import sys

import psutil
import pytest

import wsrp_jax as wsrp
from tests.support.days import ROOT
from tests.support.studies import is_running, wait_until

ADD_ONE = """
from wsrp_jax.runtime.compile_cache import enable_compile_cache; enable_compile_cache()
import jax; print(jax.jit(lambda x: x + 1)(1), jax.config.jax_compilation_cache_max_size)
"""
# It says how it got the program, and with "leave" it ends once the compiler has its task.
STORING = """
import os, sys, threading, time
import jax, psutil
from tests.runtime.test_compile_cache import compile_when_allowed
from wsrp_jax.runtime import stored_programs

def get():
    programs = stored_programs.compiled(compile_when_allowed, sys.argv[1], "adding")
    print(programs["add"](1.0))

stored_programs.enable()
(thread := threading.Thread(target=get)).start()
while "leave" in sys.argv and not os.path.exists(sys.argv[1] + ".log"):
    time.sleep(0.01)
os._exit(0) if "leave" in sys.argv else thread.join()
"""


def compile_when_allowed(gate):
    import jax

    with open(f"{gate}.log", "a") as log:
        print(os.getpid(), file=log)
    wait_until(lambda: os.path.exists(gate))
    return {"add": jax.jit(lambda x: x + 1).lower(1.0).compile()}


def start(*arguments, cache, **environment):
    ours = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    ours |= {"JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0", **environment}
    ours |= {"JAX_COMPILATION_CACHE_DIR": str(cache)} if cache else {}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *map(str, arguments)], env=ours, cwd=ROOT, **pipes)


def python(script, *arguments, **settings):
    return start("-c", script, *arguments, **settings).communicate()


def test_a_damaged_entry_is_written_again_and_nothing_else_is_touched(tmp_path):
    others = {"notes-cache": b"mine", f"jit_other-{'0' * 64}-cache": b"cut sh"}
    for name, content in others.items():
        (tmp_path / name).write_bytes(content)
    assert python(ADD_ONE, cache=tmp_path) == ("2 -1\n", "")
    [entry] = tmp_path.glob("jit__lambda*")
    entry.write_bytes(cut_short := entry.read_bytes()[:100])
    assert python(ADD_ONE, cache=tmp_path) == ("2 -1\n", "")
    assert len(entry.read_bytes()) > len(cut_short)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir() if path != entry} == others


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it moves the cache with XDG_CACHE_HOME")
def test_our_own_folder_has_a_limit_and_survives_a_lost_time_of_use(tmp_path):
    (folder := tmp_path / "wsrp-jax" / "xla").mkdir(parents=True)
    (folder / f"jit_f-{'0' * 64}-cache").touch()
    assert python(ADD_ONE, cache=None, XDG_CACHE_HOME=str(tmp_path)) == (f"2 {2**30}\n", "")
    assert len([*folder.glob("*-cache")]) == len([*folder.glob("*-atime")]) == 2


@pytest.mark.slow
def test_a_compile_outlives_its_command_and_is_made_once(tmp_path):
    gate, log, cache = tmp_path / "gate", tmp_path / "gate.log", tmp_path / "cache"
    # This returns only once nothing holds the command's streams open.
    assert python(STORING, gate, "leave", cache=cache) == ("", "")
    wait_until(lambda: log.read_text().endswith("\n"))
    assert is_running(psutil.Process(int(log.read_text())))
    retry = start("-c", STORING, gate, cache=cache)
    gate.touch()
    assert retry.communicate() == python(STORING, gate, cache=cache) == ("2.0\n", "")
    assert len(log.read_text().split()) == 1

    [entry] = cache.glob("wsrp_programs-*-cache")
    entry.write_bytes(entry.read_bytes()[:-9])
    assert python(STORING, gate, cache=cache) == ("2.0\n", "")
    assert len(log.read_text().split()) == 2


@pytest.mark.slow
def test_a_similar_day_and_a_replan_run_the_stored_program(tmp_path):
    days, plan, cache = [tmp_path / f"{n}.json" for n in "ab"], tmp_path / "p.json", tmp_path / "c"
    for visits, path in zip((12, 20), days, strict=True):
        wsrp.save(wsrp.generate(visits=visits, workers=6, windows=True)[0], path)
    again = "--from", plan, "--keep-before", "11:00"
    for options in ((days[0], "--out", plan), (days[1],), (days[0], *again)):
        out, _ = start(
            "-m", "wsrp_jax", "solve", *options, "--rounds=5", "--json", cache=cache
        ).communicate()
        assert json.loads(out)["run"]["rounds"] == 5
    assert len([*cache.glob("wsrp_programs-*-cache")]) == 1
    assert [*cache.glob("jit_advance-*")] == []
