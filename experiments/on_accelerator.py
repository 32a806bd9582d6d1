"""The differential tests, then the benchmark's table, on a GPU or TPU.

    python experiments/on_accelerator.py [--runs 256] [options of benchmark_ga.py]

Needs a C compiler and the `cuda` extra, which `make gpu` installs before it runs this.
"""

import argparse
import sys
from pathlib import Path

import benchmark_ga
import jax
import pytest

DIFFERENTIAL_TESTS = Path(__file__).parent.parent / "tests" / "test_differential.py"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument("--rehearse", action="store_true", help="accept a CPU")
    parser.add_argument("-k", default="", metavar="TESTS", help="choose tests, as in pytest")
    arguments, rest = parser.parse_known_args()
    benchmark = benchmark_ga.parse(["--runs=256", *rest])

    # JAX falls back on the CPU, whose figures could then pass for an accelerator's.
    if jax.default_backend() == "cpu" and not arguments.rehearse:
        sys.exit("JAX finds no accelerator. CUDA 13 needs Linux and NVIDIA driver 580 or later.")
    if pytest.main([str(DIFFERENTIAL_TESTS), "-q", "-k", arguments.k]) != pytest.ExitCode.OK:
        sys.exit("The differential tests did not pass on this device, so it was not timed.")
    benchmark_ga.print_tables(benchmark)


if __name__ == "__main__":
    main()
