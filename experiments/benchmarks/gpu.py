"""Measure the genetic algorithms on a GPU beside one core of its host, and then test them there.

    python -m experiments gpu [DAY.json ...] [--out FOLDER] [--parts PART ...]

It needs no network, and stops after `--minutes`. The most important parts come first, and each row
goes into accelerator.csv as it is measured. A part's cases compile side by side, a process each,
and are then timed in turn while the machine is otherwise idle. Every batch of a study must end with
the populations that the core made for the same seeds.

It needs the `cuda` extra, which `make gpu` installs. The rivals need nvcc and a C compiler.
"""

import argparse
import csv
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import jax
import loky

import wsrp_jax as wsrp
from experiments.timing import gpu_cases as cases
from experiments.timing.measuring import processor
from wsrp_jax.runtime.devices import ONLY_THE_CPU

ROOT = Path(__file__).parents[2]
DAYS = [
    ROOT / f"experiments/days/synthetic-test-{name}.json" for name in ("a1", "b3", "c1", "m500")
]
COLUMNS = (
    *("device", "day", "method", "runs", "per_second", "core_per_second", "generations"),
    *("compile_seconds", "peak_bytes", "allowed_bytes", "objective", "host", "jax"),
)
PROFILE_COLUMNS = "day", "runs", "kernel", "launches", "microseconds", "source"
TESTS = "solving/test_differential", "ga/test_lockstep", "ga/test_memetic", "ga/test_stages"
# Those of the accelerator's kernels, but for the ones that only lower a program.
ON_THE_DEVICE = "(vmap or lockstep) and not (lowers or exported or no_array_grows)"
USUAL_PARTS = "genga", "ssga", "memetic", "tests", "cores", "cuda"
# Many processes share the device. Compile times would mean nothing with a cache.
SHARING = {"XLA_PYTHON_CLIENT_PREALLOCATE": "false", "JAX_ENABLE_COMPILATION_CACHE": "false"}


class Part(NamedTuple):
    """A row for each day and each count of runs."""

    method: str
    on_the_device: Callable[..., cases.Case]
    runs: tuple[int, ...]
    on_a_core: Callable[..., cases.Case]
    runs_on_a_core: int = cases.SEEDS_ON_A_CORE
    share: float = 1.0  # of the generations, for a slow one
    days: int | None = None  # only the first few


def parts(many: int, few: int) -> dict[str, Part]:
    def of_a_study(method: str, share: float = 1.0) -> Part:
        together, alone = (partial(case, method=method) for case in (cases.study, cases.one_by_one))
        return Part(method, together, (many, few, 1), alone, share=share)

    def of_solve(population: int) -> Part:
        case = partial(cases.solve, population=population)
        return Part(f"solve with population {population}", case, (1,), case, 1, share=0.2)

    genga = of_a_study("genga")
    return {
        "genga": genga,
        "ssga": of_a_study("ssga"),
        "memetic": of_a_study("memetic", share=0.4),
        "cuda": Part("genga.cu against genga.c", cases.in_cuda, (many, few), cases.in_c, share=0.1),
        "profile": Part(
            "genga without graph loops", cases.without_graph_loops, (many, few), genga.on_a_core
        ),
        "step": Part("vmap(step)", cases.own_step, (many,), genga.on_a_core),
        "evaluate": Part(
            "vmap(evaluate)", cases.own_evaluate, (100 * many,), cases.own_evaluate, many, 0.04
        ),
        "solve": of_solve(100),
        "large-solve": of_solve(1000),
        "lns": Part("vmap(lns.step)", cases.own_lns, (many,), cases.own_lns, 1, share=0.1, days=2),
    }


class Benchmark:
    """Its two files, and its deadline."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options, self._deadline = options, time.monotonic() + 60 * options.minutes
        self._cores: dict[str, float] = {}  # GenGA's speed on one, by day
        self._begun: set[str] = set()
        options.out.mkdir(parents=True, exist_ok=True)

    @property
    def seconds_left(self) -> float:
        return max(self._deadline - time.monotonic(), 0)

    def measure(self, part: Part) -> None:
        generations = max(1, round(part.share * self.options.generations))
        with ExitStack() as stack:

            def started(case: Callable[..., Any], day: Path, runs: int, variables: dict) -> Any:
                process = loky.ProcessPoolExecutor(1, env=variables)
                stack.callback(process.shutdown, kill_workers=True)
                compiling.append(process.submit(cases.prepare, case, day, runs, generations))
                return lambda: process.submit(cases.measure).result(self.seconds_left)

            compiling: list[Any] = []
            days = self.options.days[: part.days]
            cores = {
                day: started(part.on_a_core, day, part.runs_on_a_core, SHARING | ONLY_THE_CPU)
                for day in days
            }
            batches = {
                (runs, day): started(part.on_the_device, day, runs, SHARING)
                for runs in part.runs
                for day in days
            }
            for future in compiling:
                future.result(self.seconds_left)
            cores = {day: measure() for day, measure in cores.items()}
            for (runs, day), measure in batches.items():
                case = {"day": day.stem, "method": part.method, "runs": runs}
                self._record(case | {"generations": generations} | measure(), cores[day])

    def _record(self, row: dict[str, Any], core: dict[str, Any]) -> None:
        if (made := row.pop("fitness", None)) and made != core["fitness"][: len(made)]:
            sys.exit(f"{row['method']} on {row['day']} parts from the CPU, with {row['runs']} runs")
        for kernel in row.pop("profile", ()):
            self._write("accelerator-profile.csv", PROFILE_COLUMNS, row | kernel)
        if row["method"] == "genga":
            self._cores[row["day"]] = core["per_second"]
        self._add(row | {"core_per_second": core["per_second"]})

    def measure_all_cores(self) -> None:
        """From the seconds that `wsrp sweep` records for each run, while all cores are busy."""
        cores, options = loky.cpu_count(), self.options
        with tempfile.TemporaryDirectory() as folder:
            (study := Path(folder) / "study.toml").write_text(
                f"version = 1\ninstances = {[str(day.resolve()) for day in options.days]}\n"
                'methods = ["genga"]\ncrossovers = ["ux"]\nmutations = ["rsm"]\n'
                "crossover_rates = [1.0]\nmutation_rates = [0.3]\n"
                f"seeds = {8 * cores}\ngenerations = {options.generations}\n"
            )
            self._run("wsrp_jax", "sweep", study, "--out", Path(folder) / "out", **ONLY_THE_CPU)
            runs = wsrp.StudyFolder(Path(folder) / "out").runs()
        for day in options.days:
            seconds = runs["seconds"][runs["instance"] == wsrp.load_instance(day).name]
            row = {"device": f"{cores} cores", "day": day.stem, "method": "genga on all cores"}
            row |= {"runs": len(seconds), "generations": options.generations}
            speed = cores * options.generations / seconds.mean()
            self._add(row | {"per_second": speed, "core_per_second": self._cores.get(day.stem)})

    def test(self) -> None:
        files = (ROOT / "tests" / f"{name}.py" for name in TESTS)
        options = "-q", "--numprocesses=auto", "--dist=worksteal", "-k", self.options.k
        self._run("pytest", *files, *options, XLA_PYTHON_CLIENT_PREALLOCATE="false")

    def _run(self, module: str, *arguments: Any, **variables: str) -> None:
        command, environment = [sys.executable, "-m", module, *arguments], os.environ | variables
        if subprocess.run(command, env=environment, timeout=self.seconds_left).returncode:
            sys.exit(f"{module} failed")

    def _add(self, row: dict[str, Any]) -> None:
        row |= {"host": processor(), "jax": jax.__version__}
        print(*self._write("accelerator.csv", COLUMNS, row)[1:10], sep=", ", flush=True)

    def _write(self, name: str, columns: tuple[str, ...], row: dict[str, Any]) -> list[Any]:
        cells = [round(it, 1) if isinstance(it, float) else it for it in map(row.get, columns)]
        is_new, _ = name not in self._begun, self._begun.add(name)
        with (self.options.out / name).open("w" if is_new else "a", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows([columns, cells] if is_new else [cells])
        return cells


def default_platform() -> str:
    """Asked in another process, so that this one takes none of the device's memory."""
    with loky.ProcessPoolExecutor(1, env=SHARING) as process:
        return process.submit(jax.default_backend).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument("days", nargs="*", type=Path, default=DAYS)
    parser.add_argument("--out", type=Path, default=Path("build"), metavar="FOLDER")
    choices = [*parts(0, 0), "tests", "cores"]
    parser.add_argument("--parts", nargs="+", choices=choices, default=USUAL_PARTS)
    parser.add_argument("--runs", nargs=2, type=int, default=(2304, 72), metavar=("MANY", "FEW"))
    parser.add_argument("--generations", type=int, default=500)
    parser.add_argument("--minutes", type=float, default=7.9)
    parser.add_argument("--rehearse", action="store_true", help="accept a CPU")
    parser.add_argument("-k", default=ON_THE_DEVICE, metavar="TESTS", help="as in pytest")
    benchmark = Benchmark(options := parser.parse_args())

    # JAX falls back on the CPU, whose figures could then pass for an accelerator's.
    if not options.rehearse and default_platform() == "cpu":
        sys.exit("JAX finds no accelerator. CUDA 13 needs Linux and NVIDIA driver 580 or later.")
    if "cuda" in options.parts and not (options.rehearse or shutil.which("nvcc")):
        sys.exit("The part cuda needs nvcc. Install it, or name the other parts with --parts.")
    steps = {name: partial(benchmark.measure, part) for name, part in parts(*options.runs).items()}
    steps |= {"tests": benchmark.test, "cores": benchmark.measure_all_cores}
    for name in options.parts:
        print(f"== {name}, with {benchmark.seconds_left:.0f} seconds left", flush=True)
        try:
            steps[name]()
        except (TimeoutError, subprocess.TimeoutExpired):
            sys.exit(f"The time ran out in {name}. The rows so far are in {options.out}.")


if __name__ == "__main__":
    main()
