"""Work goes to the device that the user asks JAX for."""

import os
import subprocess
import sys
from types import SimpleNamespace

import jax
import pytest

import wsrp_jax as wsrp
from tests.support.days import ROOT, SMALL_DAY
from tests.support.matrices import first_is_quick
from tests.support.studies import write_study
from wsrp_jax import ga
from wsrp_jax.ga import incremental, lockstep
from wsrp_jax.ga.batch import Run, make_lanes, options_for
from wsrp_jax.ga.pinning import choose_kernels
from wsrp_jax.ga_common.algorithm import Algorithm, GASettings
from wsrp_jax.runtime.devices import default_device
from wsrp_jax.study.definition import load_study
from wsrp_jax.study.running import workers
from wsrp_jax.study.running.runner import Placement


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


def shares_of(batching="auto", **study):
    """For a machine of five cores: (whether on accelerators, how many workers, the methods)."""
    loaded = load_study({"instances": [SMALL_DAY], "methods": ["lns", "ssga"], **study})
    counts = {group: loaded.grid.runs_of(group) for group in loaded.groups}
    placement = Placement(jobs=5, ray=None, ray_device=None, batching=batching)
    with placement.sharing_out(loaded) as share_out:
        shares = share_out(counts)
        return [(w.are_accelerators, w.count, sorted(g.method for g in own)) for w, own in shares]


LARGE_DAY = ROOT / "instances" / "synthetic-c1.json"
ONE_CONFIGURATION = {"crossovers": ["ux"], "mutations": ["rsm"]}
ONE_CONFIGURATION |= {"crossover_rates": [1], "mutation_rates": [0.3], "generations": 1}
APART, ON_THE_CORES = [(True, 1, ["ssga"]), (False, 5, ["lns"])], [(False, 5, ["lns", "ssga"])]


@pytest.mark.parametrize(
    ("study", "shares"),
    [
        ({"generations": 1}, APART),
        ({**ONE_CONFIGURATION, "seeds": 8}, ON_THE_CORES),
        ({**ONE_CONFIGURATION, "seeds": 8, "population": 1000}, APART),
        ({**ONE_CONFIGURATION, "seeds": 8, "batching": "vmap"}, APART),
        ({**ONE_CONFIGURATION, "seeds": 8, "instances": [LARGE_DAY]}, APART),
        ({"time_limit": 1, "population": 1000}, ON_THE_CORES),
        ({"generations": 1, "batching": "map"}, ON_THE_CORES),
    ],
)
def test_beside_a_gpu_only_a_large_batch_of_a_ga_has_it(study, shares, with_a_gpu):
    assert shares_of(**study) == shares


def test_beside_a_gpu_one_run_has_a_core(with_a_gpu, small_day):
    assert wsrp.solve(small_day, generations=1).run["device"] == "cpu"


@pytest.mark.parametrize(
    ("settings", "slots", "is_faster_there"),
    [
        ({}, 559, False),
        ({"population": 1000}, 31, True),
        ({"method": "memetic"}, 31, False),
        ({"method": "memetic"}, 194, True),
        ({"method": "ssga"}, 194, True),
    ],
)
def test_one_run_goes_to_a_gpu_where_that_was_measured_faster(settings, slots, is_faster_there):
    assert GASettings.check(**settings).suits_an_accelerator(slots) == is_faster_there


def test_the_search_is_compared_with_the_checker_on_a_cpu(with_a_gpu, small_day, monkeypatch):
    seen = []
    watched = "wsrp_jax.solving.differential.first_disagreement"
    monkeypatch.setattr(watched, lambda *_: seen.append(default_device().platform))
    wsrp.first_difference(small_day, method="lns")
    assert seen == ["cpu"]


def test_a_worker_on_a_core_does_not_inherit_a_gpu_as_its_default(monkeypatch):
    monkeypatch.setenv("JAX_DEFAULT_DEVICE", "gpu")
    monkeypatch.setattr(workers, "run_batch", lambda _: default_device().platform)
    with workers.local_workers(2, on_cpus=True) as pool:
        assert pool._submit(None).result() == "cpu"


def test_only_built_in_stages_have_their_loops_in_cuda_graphs(small_day, request):
    def has_graph_loops(problem, crossover="ux", **stages):
        algorithm = Algorithm("genga", crossover, batching="vmap", **stages)
        [lanes] = make_lanes([[Run(algorithm, ga.Rates(), 0)]], 1)
        return "WHILE" in str(options_for(algorithm, lanes, problem))

    plain = ga.make_problem(small_day)
    with_a_term = ga.make_problem(small_day, terms={"own": (lambda _, genes: genes.max() + 1, 1)})
    assert not has_graph_loops(plain)
    request.getfixturevalue("with_a_gpu")
    assert has_graph_loops(plain, "ux")
    assert not has_graph_loops(with_a_term)
    assert not has_graph_loops(plain, print)
    assert not has_graph_loops(plain, repairs=("wsr", print))
    assert not has_graph_loops(plain, survival=print)


# It registers as a GPU's plugin does, and fails as one does on a GPU that is full.
BUSY_GPU = """
import sys
from jax._src import xla_bridge

def initialize():
    def start():
        print("opening the GPU", file=sys.stderr)
        raise RuntimeError("INTERNAL: no supported devices found")

    xla_bridge.register_backend_factory("rocm", start, priority=500, fail_quietly=False)
"""


@pytest.fixture
def beside_a_busy_gpu(tmp_path):
    (plugin := tmp_path / "jax_plugins" / "busy_gpu").mkdir(parents=True)
    (plugin / "__init__.py").write_text(BUSY_GPU)
    environment = {name: value for name, value in os.environ.items() if name != "JAX_PLATFORMS"}

    def run(*arguments):
        command = [sys.executable, "-m", "wsrp_jax", *map(str, arguments)]
        done = subprocess.run(
            command, env=environment | {"PYTHONPATH": str(tmp_path)}, capture_output=True, text=True
        )
        return done.returncode, done.stderr

    return run


@pytest.mark.parametrize("command", first_is_quick(["solve", "sweep"]))
def test_a_gpu_that_cannot_be_opened_gives_one_line(command, beside_a_busy_gpu, tmp_path):
    arguments = (
        [SMALL_DAY, "--method=genga", "--population=1000"]
        if command == "solve"
        else [write_study(tmp_path), "--dry-run"]
    )
    status, err = beside_a_busy_gpu(command, *arguments)
    [line] = [
        line
        for line in err.splitlines()
        if line.strip() and not line.startswith(("opening", "warning"))
    ]
    assert status == 2
    assert line.startswith("error: JAX cannot open its device (")
    assert line.endswith("no supported devices found); free it, or set JAX_PLATFORMS=cpu")


@pytest.mark.slow
def test_a_command_that_needs_only_the_cpu_leaves_the_gpu_alone(beside_a_busy_gpu, tmp_path):
    study = write_study(tmp_path, methods=["lns"], instances=[str(SMALL_DAY)], seeds=1)
    for arguments in (
        ["solve", SMALL_DAY],
        ["solve", SMALL_DAY, "--generations=1"],
        ["sweep", study, "--out", tmp_path / "out", "--jobs=1"],
        ["report", tmp_path / "out", "--gaps"],
    ):
        status, err = beside_a_busy_gpu(*arguments)
        assert (status, "opening" in err) == (0, False), err
