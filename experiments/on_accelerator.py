"""On a GPU or TPU: the differential tests, a study's speed beside its estimate, and the benchmark.

    python experiments/on_accelerator.py [--runs 2304] [options of benchmark_ga.py]

Needs a C compiler and the `cuda` extra, which `make gpu` installs before it runs this.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

import benchmark_ga
import gpu_model
import jax
import pytest
from measuring import print_head, print_row
from study_batch import PAPER_RUNS, lockstep_batch

import wsrp_jax as wsrp
from wsrp_jax.ga.lockstep.memory import memory_for_runs

DIFFERENTIAL_TESTS = Path(__file__).parent.parent / "tests/solving/test_differential.py"


def estimated(day: Path, runs: int, generations: int) -> float | None:
    """From a process of its own, in which JAX has only the CPU."""
    if not gpu_model.has_compiler():
        return None
    script = Path(__file__).with_name("estimate_gpu.py")
    options = "--json", f"--runs={runs}", f"--generations={generations}"
    [row] = json.loads(subprocess.check_output([sys.executable, script, day, *options]))
    return row["estimated_per_second"]


def print_beside_estimates(options: argparse.Namespace) -> None:
    device, generations = jax.devices()[0], options.generations
    print("\nRun-generations a second of a study's batch: GenGA with UX and RSM.")
    titles = f"{device.device_kind}, measured", "H100, estimated", "Measured / estimated"
    print_head("Day", "Runs", *titles)
    for path in options.days:
        day, memory = wsrp.load_instance(path), memory_for_runs(device)
        batch = lockstep_batch(day, "genga", False, options.runs, generations, memory)
        measured = batch.runs * generations / batch.timed_advance(batch.start(), generations)[1]
        guess = estimated(path, batch.runs, generations)
        beside = (f"{guess:,.0f}", f"{measured / guess:.2f}") if guess else ("no GPU compiler", "")
        print_row([day.name, batch.runs, f"{measured:,.0f}", *beside])
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument("--rehearse", action="store_true", help="accept a CPU")
    parser.add_argument("-k", default="", metavar="TESTS", help="choose tests, as in pytest")
    arguments, rest = parser.parse_known_args()
    benchmark = benchmark_ga.parse([f"--runs={PAPER_RUNS}", *rest])

    # JAX falls back on the CPU, whose figures could then pass for an accelerator's.
    if jax.default_backend() == "cpu" and not arguments.rehearse:
        sys.exit("JAX finds no accelerator. CUDA 13 needs Linux and NVIDIA driver 580 or later.")
    if pytest.main([str(DIFFERENTIAL_TESTS), "-q", "-k", arguments.k]) != pytest.ExitCode.OK:
        sys.exit("The differential tests did not pass on this device, so it was not timed.")
    print_beside_estimates(benchmark)
    benchmark_ga.print_tables(benchmark)


if __name__ == "__main__":
    main()
