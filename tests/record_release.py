"""Record what a release does, for test_released.py to hold later ones to.

    PYTHONPATH=CLONE python tests/record_release.py tests/releases/COMMIT

CLONE is a checkout of the release, whose own test days are used.
Once a record is committed, it never changes.
"""

import json
import sys
from pathlib import Path

import wsrp_jax as wsrp
from tests.support import manual
from tests.support.days import random_day
from tests.support.extended_days import agency_day
from tests.support.weeks import random_agency_week

CLONE = Path(wsrp.__file__).parent.parent
SOLVES = [
    {"method": "genga"},
    {"method": "ssga", "seed": 2**32 - 1, "crossover_rate": 0.5, "mutation_rate": 0.1},
    {"backend": "numpy", "crossover": "pmx", "mutation": "sm", "population": 15, "generations": 20},
]
STUDY = {
    "methods": ["genga", "ssga", "lns"],
    "crossovers": ["ux", "ox"],
    "mutations": ["rsm"],
    "crossover_rates": [0.5],
    "mutation_rates": [0.3],
    "seeds": [5],
    "population": [20, 10],
    "generations": 30,
}


def record(folder):
    day = random_day(11, slots=40, workers=12)
    results = [wsrp.solve(day, **settings) for settings in SOLVES]
    save_in_every_form(results[0], folder)
    wsrp.sweep({**STUDY, "instances": [day]}, folder / "study", jobs=1)
    (folder / "study" / "study.lock").unlink(missing_ok=True)
    for name, instance in (("windows", agency_day(0)), ("week", random_agency_week(0))):
        (folder / name).mkdir()
        save_in_every_form(wsrp.solve(instance, rounds=300), folder / name)

    facts = {
        "solves": [
            {
                "settings": settings,
                "assignments": result.plan.assignments,
                "best_generation": result.run["best_generation"],
                "last": result.history[["best", "mean"]].iloc[-1].tolist(),
            }
            for settings, result in zip(SOLVES, results, strict=True)
        ],
        "python": manual.examples(CLONE, "python"),
        "sh": manual.examples(CLONE, "sh"),
    }
    for name, value in facts.items():
        rows = value.items() if isinstance(value, dict) else enumerate(value)
        lines = (f"{json.dumps(str(key))}: {json.dumps(row)}" for key, row in rows)
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def save_in_every_form(result, folder):
    for name in ("day.json", "day.xlsx", "day"):
        wsrp.save(result.instance, folder / name)
    for name in ("plan.json", "plan.csv", "plan.xlsx"):
        wsrp.save(result, folder / name)


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True)
    record(Path(sys.argv[1]))
