"""A table of an accelerator's speeds, from the rows that benchmarks/gpu.py wrote.

python -m experiments gpu-table [accelerator.csv]
"""

import sys
from pathlib import Path
from statistics import geometric_mean

import pandas as pd

MEASURED = Path(__file__).parents[1] / "results" / "accelerator.csv"
IN_THE_MANUAL = ("genga", "ssga", "memetic", "genga on all cores", "vmap(step)")


def table(path: Path = MEASURED, cases=None) -> str:
    rows = pd.read_csv(path)
    rows = rows if cases is None else rows[rows["method"].isin(cases)]
    days = [*rows["day"].unique()]
    titles = [day.removeprefix("synthetic-test-") for day in days]
    lines = [["Case", "Runs", *titles, "Times one core"], ["---", *["--:"] * (len(days) + 2)]]
    for (method, runs), own in rows.groupby(["method", "runs"], sort=False):
        speeds = own.set_index("day")["per_second"]
        cells = (f"{float(f'{speeds[day]:.3g}'):,.0f}" if day in speeds else "" for day in days)
        ratio = geometric_mean(own["per_second"] / own["core_per_second"])
        lines.append([f"`{method}`", f"{runs:,}", *cells, f"{ratio:,.{int(ratio < 20)}f}"])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


if __name__ == "__main__":
    print(table(*map(Path, sys.argv[1:])), end="")
