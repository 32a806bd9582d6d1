"""Studies on real Ray clusters that listen on loopback alone."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import wsrp_jax as wsrp
from tests.support.days import ROOT, with_unlikely_figures
from tests.support.studies import (
    assert_same_results,
    assert_same_runs,
    background,
    kill_tree,
    stored_runs,
    sweep_in_background,
    wait_until,
    write_study,
)
from wsrp_jax.study.running.cluster import LOOPBACK_ONLY, closed_cluster_environment

pytestmark = with_unlikely_figures


@pytest.fixture
def cluster():
    """Two nodes: (the head's address, the second node's raylet, the environment to connect in)."""
    # Ray keeps sockets in its folder, so the path must be shorter than pytest's.
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        closed_cluster_environment() as environment,
    ):
        environment |= LOOPBACK_ONLY | {"RAY_TMPDIR": folder, "PYTHONPATH": str(ROOT)}
        ready = Path(folder, "ready")
        with background("tests.support.ray_cluster", ready, **environment) as nodes:
            wait_until(ready.exists, nodes)
            address, raylet = ready.read_text().split()
            yield address, psutil.Process(int(raylet)), environment


def descendants(process, name):
    with suppress(psutil.Error):
        return [child for child in process.children(recursive=True) if name in child.name()]
    return []


@pytest.mark.slow
def test_ray_local_gives_the_same_results(unbroken, tmp_path):
    with sweep_in_background(unbroken[0], tmp_path, "--ray=local", "--jobs=2") as sweep:
        assert sweep.wait() == 0
    assert_same_results(tmp_path, unbroken[1])


@pytest.mark.slow
def test_a_study_outlives_a_node_killed_in_mid_batch(cluster, unbroken_long, tmp_path):
    address, second_node, environment = cluster
    study, out = write_study(tmp_path, seeds=100), tmp_path / "out"
    with sweep_in_background(study, out, f"--ray={address}", **environment) as sweep:
        wait_until(out.exists, sweep)
        shutil.rmtree(tmp_path / "days")  # No node may need to read them.
        wait_until(lambda: stored_runs(out) and descendants(second_node, "ray::_task"), sweep)
        kill_tree(second_node)
        stored_at_the_kill = stored_runs(out)
        assert sweep.wait() == 0
    assert stored_at_the_kill < stored_runs(out)
    assert_same_runs(wsrp.StudyFolder(out).runs(), unbroken_long[2])


GPU_SCRIPT = """
import json, os, sys, warnings
import psutil, ray
import wsrp_jax as wsrp
from tests.support.studies import wait_until
from wsrp_jax.study.running import cluster

def noting_its_process(batch, version, task=cluster._task):
    result, on_cpu = task(batch, version), os.environ["WSRP_JAX_DEVICE"] == "cpu"
    return result._replace(worker={"process": os.getpid(), "on_cpu": on_cpu})

cluster._task = noting_its_process
study, folder = sys.argv[1:]
ray.init("local", num_cpus=1, num_gpus=1, include_dashboard=False)
wsrp.sweep(study, folder + "/first", ray="local", ray_device="cpu")
with warnings.catch_warnings(record=True) as caught:
    wsrp.sweep(study, folder + "/second", ray="local")
records = (wsrp.StudyFolder(f"{folder}/{name}").manifest() for name in ("first", "second"))
[first], [second] = (record["sweeps"] for record in records)
held_a_gpu = [worker["process"] for worker in second["workers"] if not worker["on_cpu"]]
wait_until(lambda: not any(map(psutil.pid_exists, held_a_gpu)))
print(json.dumps([[str(each.message) for each in caught], first["workers"], held_a_gpu]))
"""


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_gpu_that_jax_lacks_is_warned_of_and_no_idle_process_keeps_it(unbroken, tmp_path):
    """Ray takes our word that there is a GPU."""
    with closed_cluster_environment() as environment:
        environment = os.environ | environment | LOOPBACK_ONLY | {"PYTHONPATH": str(ROOT)}
        script = [sys.executable, "-c", GPU_SCRIPT, unbroken[0], tmp_path]
        out = subprocess.check_output(script, env=environment, text=True, timeout=600)
    warned, [on_the_cpu], held_a_gpu = json.loads(out.splitlines()[-1])
    assert sum("JAX there finds only a CPU" in message for message in warned) == 1
    assert len({on_the_cpu["process"], *held_a_gpu}) == 3  # A new one for each day's batch.
    assert wsrp.StudyFolder(tmp_path / "second").runs()["seconds"].notna().all()  # not in lockstep
    assert_same_results(tmp_path / "second", unbroken[1])


IMPORTED_FIRST_SCRIPT = """
import json, os, signal, subprocess, sys
import jax, psutil, ray
import wsrp_jax as wsrp
from tests.support.studies import STUDY, assert_same_runs
from tests.support.days import SMALL_DAY

def never(*_):
    raise AssertionError("Ray looked for this machine's address on the network")

def shifted(key, problem, genes):
    return genes.at[0].set(jax.random.randint(key, (), 0, problem.worker_count).astype(genes.dtype))

def look(progress):
    if progress.done and not seen:
        listening = (one for child in psutil.Process().children(recursive=True)
                     for one in child.net_connections() if one.status == "LISTEN")
        seen["addresses"] = sorted({one.laddr.ip for one in listening})
        seen["kept the handler"] = signal.getsignal(signal.SIGTERM) is never
        join = f"import ray; ray.init({ray.get_runtime_context().gcs_address!r})"
        stranger = os.environ | {"RAY_AUTH_TOKEN": "0" * 64}
        seen["stranger"] = subprocess.run(
            [sys.executable, "-c", join], env=stranger, capture_output=True, text=True
        ).stderr

ray._private.services.node_ip_address_from_perspective = never
signal.signal(signal.SIGTERM, never)
jax.config.update("jax_enable_x64", True)
seen, study = {}, STUDY | {"instances": [SMALL_DAY], "mutations": [shifted], "seeds": 1}
on_ray = wsrp.sweep(study, ray="local", jobs=1, on_progress=look)
assert_same_runs(on_ray, wsrp.sweep(study, jobs=1))
print(json.dumps(seen))
"""


@pytest.mark.slow
def test_ray_local_is_closed_and_gets_the_scripts_settings_when_ray_was_imported_first():
    environment = {name: value for name, value in os.environ.items() if "RAY_" not in name}
    script = [sys.executable, "-c", IMPORTED_FIRST_SCRIPT]
    out = subprocess.check_output(script, env=environment, cwd=ROOT, text=True, timeout=600)
    seen = json.loads(out.splitlines()[-1])
    assert {address.removeprefix("::ffff:") for address in seen["addresses"]} == {"127.0.0.1"}
    assert "AuthenticationError" in seen["stranger"]
    assert seen["kept the handler"]


def test_without_ray_the_error_names_the_extra(tmp_path, command, monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    status, _, err = command("sweep", write_study(tmp_path), "--out", tmp_path / "o", "--ray=local")
    assert (status, "wsrp-jax[ray]" in err) == (2, True)
