"""Ruin and recreate on days with windows: beside PyVRP, as the day grows, and as a scorer.

    python -m experiments windows pyvrp [DAY.json ...] [--long 300 500] [--seconds 30] [--seeds 1]
    python -m experiments windows growth [--visits 200 2000]
    python -m experiments windows evaluate DAY.json ...

`pyvrp` uses PyVRP's own ground: hard windows, shifts, excluded workers, and distance as the only
cost. Without days, it makes synthetic ones of so many `--visits`. `--long` adds synthetic days with
long routes and wide windows. PyVRP has one thread, so each core runs it with a seed of its own, and
the best counts. Needs wsrp-jax[benchmark].
"""

import argparse
import timeit
import warnings
from functools import partial
from itertools import product
from pathlib import Path
from statistics import fmean

import jax
import loky
import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

import wsrp_jax as wsrp
from experiments.timing.measuring import clock, print_head, print_machine, print_row
from wsrp_jax import lns
from wsrp_jax.runtime.compiling import enable_compile_cache
from wsrp_jax.runtime.devices import usable_cores

SCALE = 1000  # PyVRP takes whole numbers
VISITS_A_WORKER, VISITS_AN_AREA = 4, 50


def generated(visits, **features):
    sizes = {"workers": visits // VISITS_A_WORKER, "areas": max(1, visits // VISITS_AN_AREA)}
    return wsrp.generate(visits=visits, **sizes, seed=1, windows=True, **features)[0]


def plain_day(visits, has_an_office):
    """Workers set out from their homes in their own shifts, or all alike from one office."""
    data = generated(visits).to_dict()
    data["name"] = f"synthetic, from {'an office' if has_an_office else 'home'}"

    def only(rows, *fields):
        return [{field: row[field] for field in fields if field in row} for row in rows]

    workers = only(data["workers"], "id", "start_location", "shift")
    alike = {"start_location": workers[0]["start_location"], "shift": ["05:00", "24:00"]}
    return wsrp.Instance.from_dict(
        data
        | {
            "visits": only(data["visits"], "id", "location", "start", "latest_start", "duration"),
            "workers": [worker | alike for worker in workers] if has_an_office else workers,
        }
    )


def long_routes_day(visits, seed=1):
    """Visits of 3 minutes in windows of 2 to 8 hours, so that a route has some 50 stops."""
    rng = np.random.default_rng(seed)
    places = [
        {"id": f"p{i}", "x": x, "y": y} for i, (x, y) in enumerate(rng.random((visits, 2)) * 60)
    ]
    widths = rng.integers(120, 480, visits)
    windows = zip(rng.integers(60, 900 - widths).tolist(), widths.tolist(), strict=True)
    return wsrp.Instance.from_dict(
        {
            "format": "wsrp-instance",
            "version": 2,
            "name": "synthetic, long routes",
            "travel": {"speed": 60},
            "locations": [*places, {"id": "office", "x": 30, "y": 30}],
            "visits": [
                {"id": f"v{i}", "location": f"p{i}", "duration": 3}
                | {"start": start, "latest_start": start + width}
                for i, (start, width) in enumerate(windows)
            ],
            "workers": [
                {"id": f"w{i}", "start_location": "office", "shift": [0, 1000]}
                for i in range(visits // 20)
            ],
        }
    )


def pyvrp_plan(day, seconds, seed):
    warnings.simplefilter("ignore")  # PyVRP warns when it struggles to be feasible.
    kinds = {}
    for worker in day.workers:
        barred = tuple(worker.id in visit.excluded_workers for visit in day.visits)
        kinds.setdefault((worker.start_location, worker.shift, barred), []).append(worker.id)
    depots, _, profiles = (list(dict.fromkeys(each)) for each in zip(*kinds, strict=True))
    places = day.geography.places([*depots, *(visit.location for visit in day.visits)])
    pairs = places[:, None], places[None, :]
    minutes = np.ceil(SCALE * day.geography.minutes(*pairs)).astype(np.int64)

    def distances(barred):
        """Every leg to or from a barred visit is as long as PyVRP allows."""
        is_barred = np.pad(barred, (len(depots), 0))
        is_shut = (is_barred[:, None] | is_barred) & ~np.eye(len(places), dtype=bool)
        lengths = np.rint(SCALE * day.geography.distance(*pairs)).astype(np.int64)
        return np.where(is_shut, pyvrp.constants.MAX_VALUE, lengths)

    def window(opens, closes):
        return {"tw_early": round(SCALE * opens), "tw_late": round(SCALE * closes)}

    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in places],
        clients=[
            pyvrp.Client(
                at, service_duration=SCALE * visit.duration, **window(*visit.start_windows[0])
            )
            for at, visit in enumerate(day.visits, start=len(depots))
        ],
        depots=[pyvrp.Depot(at) for at in range(len(depots))],
        vehicle_types=[
            pyvrp.VehicleType(
                len(names),
                start_depot=depots.index(base),
                end_depot=depots.index(base),
                profile=profiles.index(barred),
                **window(*shift),
            )
            for (base, shift, barred), names in kinds.items()
        ],
        distance_matrices=[*map(distances, profiles)],
        duration_matrices=[minutes] * len(profiles),
    )
    best = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False).best
    idle, teams, starts = [*kinds.values()], {}, {}
    for route in best.routes():
        worker = idle[route.vehicle_type()].pop()
        for stop in (stop for stop in route if stop.is_client()):
            visit = day.visits[stop.idx].id
            teams[visit], starts[visit] = [worker], stop.start_time / SCALE
    return wsrp.Plan(day.name, teams, starts)


def beside_pyvrp(days, seconds, seeds):
    print_head("Day", "Visits", "PyVRP", "Ours", "Ours over PyVRP")
    gaps, cores = [], usable_cores()
    for day, seed in product(days, range(seeds)):
        own_seeds = range(seed * cores, (seed + 1) * cores)
        with loky.ProcessPoolExecutor(cores) as pool:
            plans = list(pool.map(pyvrp_plan, [day] * cores, [seconds] * cores, own_seeds))
        theirs = min((wsrp.score(day, plan) for plan in plans), key=lambda score: score.objective)
        ours = wsrp.solve(day, time_limit=seconds, seed=seed).score
        gaps.append(ours.objective / theirs.objective - 1)
        costs = (f"{s.objective:.2f}" + ", infeasible" * (not s.feasible) for s in (theirs, ours))
        print_row([day.name, len(day.visits), *costs, f"{gaps[-1]:+.2%}"])
    print(f"\nMean {fmean(gaps):+.2%}, worst {max(gaps):+.2%}.")


def growth(sizes, rounds=10_000):
    print_head("Visits", "Microseconds a round", "Ratio to the first", labels=0)
    times = []
    for visits in sizes:
        problem = lns.make_problem(generated(visits, links=True, breaks=True))
        state = jax.block_until_ready(lns.run(jax.random.key(0), problem, lns.init(problem), 1))
        began = clock()
        jax.block_until_ready(lns.run(jax.random.key(0), problem, state, rounds))
        times.append((clock() - began) / rounds)
        print_row([visits, f"{1e6 * times[-1]:.0f}", f"{times[-1] / times[0]:.1f}"])


def scoring_speed(paths, count=20_000):
    """Random qualified workers, each of whom makes their slots in the order of their windows."""
    print_head("Day", "Slots", "Candidates a second", "With a timing", "Times the checker")
    evaluate, rng = jax.jit(jax.vmap(lns.evaluate, (None, 0, None))), np.random.default_rng(0)
    for day in map(wsrp.load_instance, paths):
        problem, slots = lns.make_problem(day), len(day.slots)
        able, priority = np.asarray(problem.qualified[:slots]), problem.earliest_start[:slots]
        workers = np.stack([(able * rng.random(able.shape)).argmax(axis=1) for _ in range(count)])
        has_timing = np.isfinite(evaluate(problem, workers, priority).objective)
        workers = np.resize(workers[has_timing], workers.shape)  # A circle ends the work early.
        began = clock()
        jax.block_until_ready(evaluate(problem, workers, priority))
        seconds, plan = (clock() - began) / count, lns.decode(day, problem, workers[0], priority)
        by_the_checker = min(timeit.repeat(partial(wsrp.score, day, plan), number=1))
        figures = (
            f"{1 / seconds:,.0f}",
            f"{has_timing.mean():.0%}",
            f"{by_the_checker / seconds:.0f}",
        )
        print_row([day.name, slots, *figures])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("question", choices=["pyvrp", "growth", "evaluate"])
    parser.add_argument("days", nargs="*", type=Path)
    parser.add_argument("--visits", type=int, nargs="+")
    parser.add_argument("--long", type=int, nargs="+", default=[], metavar="VISITS")
    parser.add_argument("--seconds", type=float, default=30.0)
    parser.add_argument("--seeds", type=int, default=1)
    arguments = parser.parse_args()
    enable_compile_cache()
    print_machine()
    if arguments.question == "growth":
        growth(arguments.visits or [200, 2000])
        return
    if arguments.question == "evaluate":
        scoring_speed(arguments.days)
        return
    synthetic = product((True, False), arguments.visits or [100, 400, 1000])
    days = [*map(wsrp.load_instance, arguments.days)]
    days = days or [plain_day(visits, has_an_office) for has_an_office, visits in synthetic]
    days += map(long_routes_day, arguments.long)
    beside_pyvrp(days, arguments.seconds, arguments.seeds)


if __name__ == "__main__":
    main()
