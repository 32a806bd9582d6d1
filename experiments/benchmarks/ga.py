"""GenGA with UX and RSM in JAX, in C, in DEAP and in the NumPy reference: generations a second.

    python -m experiments ga [DAY.json ...]

Needs a C compiler and the `benchmark` extra. Compiling is left out. The contenders take turns, so
that a machine whose speed drifts slows them all, and each figure is the median over the turns.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import wsrp_jax as wsrp
from experiments.rivals import genga_in_c
from experiments.rivals.genga_in_deap import time_deap
from experiments.timing.measuring import BUNDLED, print_head, print_machine, print_row, time_solve

RIVALS = ("C", "DEAP", "NumPy")


def take_turns(baseline, day: wsrp.Instance, arguments: argparse.Namespace) -> dict:
    """{contender: [seeds, 2] timings}"""
    whole, brief = arguments.generations, min(arguments.generations, arguments.numpy_generations)
    contenders = {
        "JAX": partial(time_solve, day, whole),
        "C": partial(genga_in_c.time_c, baseline, day, whole),
        "DEAP": partial(time_deap, day, whole),
        "NumPy": partial(time_solve, day, brief, backend="numpy"),
        # A run's first generations are its slowest, so the reference meets JAX over those alone.
        "JAX, briefly": partial(time_solve, day, brief),
    }
    turns = [[run(seed) for run in contenders.values()] for seed in range(arguments.seeds)]
    return dict(zip(contenders, np.swapaxes(turns, 0, 1), strict=True))


def lead_over(rival: str, timings: dict) -> float:
    ours = timings["JAX, briefly" if rival == "NumPy" else "JAX"]
    return np.median(timings[rival][:, 0] / ours[:, 0])


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("days", nargs="*", type=Path, default=BUNDLED)
    parser.add_argument("--generations", type=int, default=2000)
    parser.add_argument("--numpy-generations", type=int, default=50)
    parser.add_argument("--seeds", type=int, default=5)
    return parser.parse_args()


def print_tables(arguments: argparse.Namespace) -> None:
    print_machine()
    print_head("Day", "JAX", *RIVALS, *(f"JAX / {rival}" for rival in RIVALS))
    leads, objectives = [], []
    with tempfile.TemporaryDirectory() as folder:
        baseline = genga_in_c.build(Path(folder))
        for day in map(wsrp.load_instance, arguments.days):
            timings = take_turns(baseline, day, arguments)
            seconds, best = np.median([timings[name] for name in ("JAX", *RIVALS)], axis=1).T
            leads.append([lead_over(rival, timings) for rival in RIVALS])
            objectives.append([day.name, *(f"{value:.2f}" for value in best[:-1])])
            print_row([day.name, *map(figure, [*1 / seconds, *leads[-1]])])
    means = map(geometric_mean, np.transpose(leads))
    print_row(["geometric mean", "", *("" for _ in RIVALS), *map(figure, means)])

    print_head("Median f(S)", "JAX", *RIVALS[:-1])
    for row in objectives:
        print_row(row)


def figure(value: float) -> str:
    return f"{value:,.{0 if value >= 10 else 2}f}"


if __name__ == "__main__":
    print_tables(parse())
