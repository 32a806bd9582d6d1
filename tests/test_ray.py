"""Studies on real Ray clusters that listen on loopback alone."""

import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import wsrp_jax as wsrp
from tests.days import ROOT
from tests.studies import (
    assert_same_results,
    assert_same_runs,
    background,
    kill_tree,
    stored_runs,
    sweep_in_background,
    wait_until,
    write_study,
)
from wsrp_jax.study.cluster import LOOPBACK_ONLY, closed_cluster_environment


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
        with background("tests.ray_cluster", ready, **environment) as nodes:
            wait_until(ready.exists, nodes)
            address, raylet = ready.read_text().split()
            yield address, psutil.Process(int(raylet)), environment


def descendants(process, name):
    with suppress(psutil.Error):
        return [child for child in process.children(recursive=True) if name in child.name()]
    return []


def test_ray_local_gives_the_same_results(unbroken, tmp_path):
    with sweep_in_background(unbroken[0], tmp_path, "--ray=local", "--jobs=2") as sweep:
        assert sweep.wait() == 0
    assert_same_results(tmp_path, unbroken[1])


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


def test_without_ray_the_error_names_the_extra(unbroken, tmp_path, command, monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    status, _, err = command("sweep", unbroken[0], "--out", tmp_path, "--ray=local")
    assert (status, "wsrp-jax[ray]" in err) == (2, True)
