"""Record what a release does, for test_released.py to hold later ones to.

    PYTHONPATH=CLONE python tests/record_release.py tests/releases/COMMIT

CLONE is a checkout of the release. Once a record is committed, it never changes.
"""

import dataclasses
import json
import pickle
import re
import sys
from pathlib import Path

import jax
import manual
import surface
from days import random_day

import wsrp_jax as wsrp
from wsrp_jax import ga

CLONE = Path(wsrp.__file__).parent.parent
SOLVES = [
    {"method": "genga"},
    {"method": "ssga", "seed": 2**32 - 1, "crossover_rate": 0.5, "mutation_rate": 0.1},
    {"backend": "numpy", "crossover": "pmx", "mutation": "sm", "population": 15, "generations": 20},
]
GRID = {"crossover_rates": [0.5], "mutation_rates": [0.3], "seeds": [5], "population": 20}


def record(folder):
    day = random_day(11, slots=40, workers=12)
    results = [wsrp.solve(day, **settings) for settings in SOLVES]
    for name in ("day.json", "day.xlsx", "day"):
        wsrp.save(day, folder / name)
    for name in ("plan.json", "plan.csv", "plan.xlsx"):
        wsrp.save(results[0], folder / name)
    wsrp.sweep({**GRID, "instances": [day], "generations": 30}, folder / "study", jobs=1)
    (folder / "study" / "study.lock").unlink(missing_ok=True)
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects(day, results[0])))

    words = {word for page in manual.pages(CLONE) for word in re.findall(r"\w+", page.read_text())}
    names = surface.python_names().items()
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
        "names": {name: each for name, each in names if name.rpartition(".")[2] in words},
        "flags": surface.flags(),
        "python": manual.examples(CLONE, "python"),
        "sh": manual.examples(CLONE, "sh"),
    }
    for name, value in facts.items():
        rows = value.items() if isinstance(value, dict) else enumerate(value)
        lines = (f"{json.dumps(str(key))}: {json.dumps(row)}" for key, row in rows)
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def objects(day, result):
    algorithm, key, rates = ga.GeneticAlgorithm(), jax.random.key(3), ga.Rates(1.0, 0.3)
    problem = ga.make_problem(day)
    state = algorithm.step(key, algorithm.init(key, problem), problem, rates)
    return {
        "algorithm": algorithm,
        "problem": problem,
        "rates": rates,
        "state": state,
        "next state": algorithm.step(key, state, problem, rates),
        # Whether a DataFrame's pickle opens in another version is for pandas to promise.
        "result": dataclasses.replace(result, history=None),
        "progress": wsrp.Progress(seconds=1, fraction=0.5, objective=4, lower_bound=3),
        "difference": wsrp.Difference(generation=1, stage="score", index=2, jax=3, reference=4),
    }


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True)
    record(Path(sys.argv[1]))
