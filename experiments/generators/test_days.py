"""Write the 20 test days into one folder: eight synthetic ones, and twelve from public benchmarks.

    python -m experiments test-days HHCRSP UHHC [--out test-days]

HHCRSP and UHHC are your clones of github.com/iolab-uniud/hhcrsp (MIT) and
github.com/iolab-uniud/uhhc (CC BY 4.0), by Ceschia, Di Gaspero, Rosati, Schaerf and others. A
public day is one of their instances, with each visit fixed at its time in a published solution.
"""

import argparse
import hashlib
import json
import sys
from contextlib import suppress
from itertools import product
from pathlib import Path

import wsrp_jax as wsrp

SYNTHETIC = Path(__file__).parents[1] / "days"

# The instance's file name, and the `fingerprint` that tells which of its solutions fixed the times.
PUBLIC = {
    "italian-001": ("instance_001-florence-r19-p165-s3-sim20.3-seq22.1", "aa4e71e243bf"),
    "italian-003": ("instance_003-rome-r19-p44-s4-sim22.3-seq22.9", "964551ad3f1c"),
    "italian-010": ("instance_010-milan-r15-p76-s2-sim17.7-seq13.7", "6898757f646b"),
    "italian-017": ("instance_017-rome-r26-p101-s3-sim9.8-seq3.7", "8519d1c5a0eb"),
    "italian-018": ("instance_018-udine-r17-p356-s3-sim21.2-seq21.7", "3c2b441ac17f"),
    "italian-019": ("instance_019-cesena-r18-p203-s4-sim21.7-seq21.3", "4051a2f42a22"),
    "uhhc-054": ("i-054", "cb4aa5446e73"),
    "uhhc-077": ("i-077", "bd3796329822"),
    "uhhc-083": ("i-083", "65d951e607d2"),
    "uhhc-100": ("i-100", "624125222912"),
    "uhhc-185": ("i-185", "55dfaf569680"),
    "uhhc-263": ("i-263", "c02becf84334"),
}


def fingerprint(day: wsrp.Instance) -> str:
    times = [(visit.id, visit.start, visit.duration) for visit in day.visits]
    return hashlib.sha256(json.dumps(times).encode()).hexdigest()[:12]


def public_day(name: str, clone: Path) -> wsrp.Instance:
    stem, wanted = PUBLIC[name]
    instances = sorted(clone.rglob(f"{stem}.json"))
    solutions = sorted({*clone.rglob(f"*{stem}*.json")} - {*instances})
    if not instances:
        raise wsrp.InputError(f"{name}: {clone} has no {stem}.json; is it the right clone?")
    for instance, solution in product(instances, solutions):
        with suppress(wsrp.InputError):  # Not every file with that name in its own is a solution.
            day = wsrp.convert_benchmark(instance, solution).instance
            # The order of visits that start together is that of their genes, so it changes GA runs.
            visits = sorted(day.visits, key=lambda visit: (visit.start, visit.id))
            day = day.model_copy(update={"name": name, "visits": tuple(visits)})
            if fingerprint(day) == wanted:
                return day
    raise wsrp.InputError(
        f"{name}: no solution for {stem} in {clone} has the times that the docs' figures are for; "
        "try an earlier commit of that repository"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("hhcrsp", type=Path)
    parser.add_argument("uhhc", type=Path)
    parser.add_argument("--out", type=Path, default=Path("test-days"))
    arguments = parser.parse_args()

    days, faults = [*map(wsrp.load_instance, sorted(SYNTHETIC.glob("*.json")))], []
    for name in PUBLIC:
        try:
            clone = arguments.uhhc if name.startswith("uhhc") else arguments.hhcrsp
            days.append(public_day(name, clone))
        except wsrp.InputError as error:
            faults.append(str(error))
    try:
        arguments.out.mkdir(parents=True, exist_ok=True)
        for day in days:
            wsrp.save(day, arguments.out / f"{day.name}.json")
    except (OSError, wsrp.InputError) as error:
        sys.exit(str(error))
    print(f"Wrote {len(days)} of {len(days) + len(faults)} days into {arguments.out}")
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
