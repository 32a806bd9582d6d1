"""Work goes to the device that the user asks JAX for."""

import os
import subprocess
import sys
from types import SimpleNamespace

import jax
import pytest

from tests.support.days import SMALL_DAY
from wsrp_jax.ga import incremental, lockstep
from wsrp_jax.ga.batching import choose_kernels


def on_two_devices(script):
    flags = os.environ.get("XLA_FLAGS", "") + " --xla_force_host_platform_device_count=2"
    opening = f"import wsrp_jax as wsrp, jax\nday = wsrp.load_instance({str(SMALL_DAY)!r})\n"
    command = [sys.executable, "-c", opening + script]
    return subprocess.check_output(
        command, text=True, env=os.environ | {"XLA_FLAGS": flags}
    ).split()


@pytest.fixture
def with_a_gpu(monkeypatch):
    """JAX seems to have one, and so to prefer it."""
    gpu, real = SimpleNamespace(platform="gpu"), jax.local_devices
    monkeypatch.setattr(
        jax, "local_devices", lambda backend=None: real(backend=backend) if backend else [gpu]
    )


def test_the_form_follows_the_default_device(with_a_gpu):
    assert choose_kernels("auto") is lockstep.KERNELS
    for cpu in ("cpu", jax.devices("cpu")[0]):
        with jax.default_device(cpu):
            assert choose_kernels("auto") is incremental.KERNELS
            assert choose_kernels("vmap") is lockstep.KERNELS


@pytest.mark.slow
def test_the_price_rounds_run_on_a_cpu_unless_a_device_is_asked_for():
    script = """
from wsrp_jax.exact import lagrangian, search
search.FEW_ARCS = 0
adjust, seen = lagrangian.adjust, set()
lagrangian.adjust = lambda market, *rest: seen.add(market.demand.device.id) or adjust(market, *rest)
def solve():
    seen.clear()
    wsrp.solve(day)
    print(*seen)
solve()
with jax.default_device(jax.devices()[1]):
    solve()
# Now JAX's first choice, device 0, stands for a GPU.
jax.local_devices = lambda backend=None: jax.devices()[backend == "cpu":]
solve()
"""
    assert on_two_devices(script) == ["0", "1", "1"]


@pytest.mark.slow
def test_a_sweep_keeps_to_the_device_that_is_asked_for(tmp_path):
    script = f"""
study = dict(instances=[day], crossovers=["ux"], mutations=["rsm"], seeds=1, generations=1)
with jax.default_device(jax.devices()[1]):
    wsrp.sweep(study, {str(tmp_path)!r})
[record] = wsrp.StudyFolder({str(tmp_path)!r}).manifest()["sweeps"]
print(*(worker["device_id"] for worker in record["workers"]))
"""
    assert on_two_devices(script) == ["1"]
