"""How the time of a GenGA generation grows with the day.

    python -m experiments growth [SMALL.json LARGE.json]

The default days are synthetic: 150 visits with 80 workers, and ten times as many of each.
"""

import argparse
from pathlib import Path

import numpy as np

import wsrp_jax as wsrp
from experiments.timing.measuring import print_head, print_machine, print_row, time_solve


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("days", nargs="*", type=Path, help="the first is the yardstick")
    parser.add_argument("--generations", type=int, default=2000)
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    days = [wsrp.load_instance(path) for path in arguments.days] or [
        wsrp.generate(visits=150 * times, workers=80 * times)[0] for times in (1, 10)
    ]

    print_machine()
    print_head("Day", "Visits", "Workers", "µs a generation", "Times the first")
    turns = np.array(
        [
            [time_solve(day, arguments.generations, seed).seconds for day in days]
            for seed in range(arguments.seeds)
        ]
    )
    ratios = np.median(turns / turns[:, :1], axis=0)
    for day, seconds, ratio in zip(days, np.median(turns, axis=0), ratios, strict=True):
        sizes = len(day.visits), len(day.workers)
        print_row([day.name, *sizes, f"{1e6 * seconds:.0f}", f"{ratio:.1f}"])


if __name__ == "__main__":
    main()
