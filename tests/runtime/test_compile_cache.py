"""What the compile cache keeps, and that a bad one only costs time."""

import json
import os
import subprocess
import sys

import pytest

import wsrp_jax as wsrp
from tests.support.days import ROOT

ADD_ONE = """
from wsrp_jax.runtime.compiling import enable_compile_cache; enable_compile_cache()
import jax; print(jax.jit(lambda x: x + 1)(1), jax.config.jax_compilation_cache_max_size)
"""


def start(*arguments, cache, **environment):
    ours = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    ours |= {"JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0", **environment}
    ours |= {"JAX_COMPILATION_CACHE_DIR": str(cache)} if cache else {}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *map(str, arguments)], env=ours, cwd=ROOT, **pipes)


def python(script, *arguments, **settings):
    return start("-c", script, *arguments, **settings).communicate()


def test_a_damaged_entry_only_costs_time(tmp_path):
    assert python(ADD_ONE, cache=tmp_path) == ("2 -1\n", "")
    [entry] = tmp_path.glob("jit__lambda*")
    entry.write_bytes(entry.read_bytes()[:100])
    out, err = python(ADD_ONE, cache=tmp_path)
    assert (out, "Error reading persistent compilation cache" in err) == ("2 -1\n", True)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it moves the cache with XDG_CACHE_HOME")
def test_our_own_folder_has_a_limit(tmp_path):
    assert python(ADD_ONE, cache=None, XDG_CACHE_HOME=str(tmp_path)) == (f"2 {2**30}\n", "")
    assert len([*tmp_path.glob("wsrp-jax/xla/*-cache")]) == 1


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it fills the disk with a limit on files")
def test_a_short_limit_searches_though_the_cache_is_cold_and_full(tmp_path):
    wsrp.save(wsrp.generate(visits=30, workers=10, windows=True)[0], day := tmp_path / "day.json")
    command = "import resource, wsrp_jax.cli; resource.setrlimit(resource.RLIMIT_FSIZE, (9, 9))"
    arguments = "solve", day, "--time-limit=1", "--json"
    out, err = python(f"{command}; wsrp_jax.cli.run()", *arguments, cache=tmp_path / "cache")
    assert json.loads(out)["run"]["rounds"] > 0
    assert "compiling; the time limit starts after that" in err
    assert "Error writing persistent compilation cache" in err


@pytest.mark.slow
def test_a_similar_day_and_a_replan_share_a_program(tmp_path):
    days, plan, cache = [tmp_path / f"{n}.json" for n in "ab"], tmp_path / "p.json", tmp_path / "c"
    for visits, path in zip((12, 20), days, strict=True):
        wsrp.save(wsrp.generate(visits=visits, workers=6, windows=True)[0], path)
    again = "--from", plan, "--keep-before", "11:00"
    for options in ((days[0], "--out", plan), (days[1],), (days[0], *again)):
        out, _ = start(
            "-m", "wsrp_jax", "solve", *options, "--rounds=5", "--json", cache=cache
        ).communicate()
        assert json.loads(out)["run"]["rounds"] == 5
    assert len([*cache.glob("jit__rounds-*-cache")]) == 1
