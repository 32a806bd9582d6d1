"""The auto method beside GenGA, PyVRP and HiGHS, at one time limit, scored by our checker.

    python -m experiments auto FOLDER_OR_DAYS... [--seconds 10] [--seeds 3]

auto has the machine to itself, as it uses two threads. The peers use one core each, so they run
side by side. PyVRP is given the better of two encodings. Needs the extra wsrp-jax[benchmark].
"""

import argparse
import warnings
from pathlib import Path

import loky

import wsrp_jax as wsrp
from experiments.rivals.peers import PEERS
from experiments.timing.measuring import print_head, print_machine, print_row
from wsrp_jax.runtime.compiling import enable_compile_cache


def run_peer(peer, path, seconds):
    enable_compile_cache()
    warnings.simplefilter("ignore")  # PyVRP warns when it struggles to be feasible.
    day = wsrp.load_instance(path)
    plan = peer(day, seconds, 0)
    return plan and wsrp.score(day, plan)


def shown(score, best):
    if score is None:
        return "too large"
    if not score.feasible:
        return "infeasible"
    return f"{score.objective / best - 1:+.2%}" if best else f"{score.objective:.2f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("days", nargs="+", type=Path)
    parser.add_argument("--seconds", type=float, default=10.0)
    parser.add_argument("--seeds", type=int, default=1, help="for auto; its worst is shown")
    parser.add_argument("--no-peers", action="store_true")
    arguments = parser.parse_args()
    paths = [day for path in arguments.days for day in (sorted(path.glob("*.json")) or [path])]
    peers, seconds = {} if arguments.no_peers else PEERS, arguments.seconds
    enable_compile_cache()

    with loky.ProcessPoolExecutor(env={"LOKY_MAX_MEMORY_LEAK_SIZE": "1e12"}) as pool:
        jobs = {
            (path, name): [pool.submit(run_peer, encoding, path, seconds) for encoding in encodings]
            for path in paths
            for name, encodings in peers.items()
        }
    print_machine()
    print_head("Day", "Visits", "Proofs", "auto", "Bound", "Seconds", *peers)
    for path in paths:
        day = wsrp.load_instance(path)
        results = [
            wsrp.solve(day, time_limit=seconds, seed=seed) for seed in range(arguments.seeds)
        ]
        worst = max((result.score for result in results), key=lambda score: score.objective)
        row = [
            day.name,
            len(day.visits),
            sum(result.run["stopped_by"] == "proof" for result in results),
            f"{worst.objective:.2f}" + ("" if worst.feasible else ", infeasible"),
            f"{min(result.lower_bound for result in results):.2f}",
            f"{max(result.run['seconds'] for result in results):.1f}",
        ]
        for name in peers:
            scores = filter(None, (job.result() for job in jobs[path, name]))
            best = min(scores, key=lambda score: score.objective, default=None)
            row.append(shown(best, worst.objective))
        print_row(row)


if __name__ == "__main__":
    main()
