"""Times ruin and recreate in a process of its own: python search_probe.py DAY SECONDS SEEDS.

It uses only the public interface, so it serves whichever version of the package Python finds.
"""

import json
import sys
import time

import jax

import wsrp_jax as wsrp
from wsrp_jax import lns


def main(path: str, seconds: str, seeds: str) -> None:
    day = wsrp.load_instance(path)
    problem, began = lns.make_problem(day), time.perf_counter()
    jax.block_until_ready(lns.run(jax.random.key(0), problem, lns.init(problem), 0))
    compiling = time.perf_counter() - began
    results = [wsrp.solve(day, time_limit=float(seconds), seed=seed) for seed in range(int(seeds))]
    rounds, spent = (sum(r.run[key] for r in results) for key in ("rounds", "search_seconds"))
    cost = sum(result.score.objective for result in results) / len(results)
    print(json.dumps({"compiling": compiling, "rate": rounds / spent, "cost": cost}))


if __name__ == "__main__":
    main(*sys.argv[1:])
