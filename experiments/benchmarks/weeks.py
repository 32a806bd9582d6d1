"""Planning synthetic weeks: against the proven days, against seven solves in turn, and at size.

    python -m experiments weeks untied [--visits 1050] [--seconds 60] [--method lns]
    python -m experiments weeks in-turn [--visits 2000] [--seconds 70] [--weeks 5]
    python -m experiments weeks size [--visits 10000] [--seconds 150]

`untied` and `in-turn` do not time compiling. `size` does, if the compile cache is cold.
"""

import argparse
import resource
import sys
from collections import Counter
from statistics import fmean

import wsrp_jax as wsrp
from experiments.timing.measuring import print_head, print_machine, print_row
from wsrp_jax.model.clock import MINUTES_A_DAY
from wsrp_jax.model.dates import WEEKDAYS
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.plan import joined
from wsrp_jax.runtime.compiling import enable_compile_cache

VISITS_A_WORKER, VISITS_AN_AREA = 2000 / 70, 500
FIGURES = "f(S)", "Empty slots", "Feasible", "Workers seen"


def generated(visits, seed):
    sizes = {"workers": round(visits / VISITS_A_WORKER), "areas": max(1, visits // VISITS_AN_AREA)}
    return wsrp.generate(visits=visits, **sizes, seed=seed, week=True, windows=True, breaks=True)[0]


def untied_week(visits):
    """Seven days with customers of their own and one staff, who have no weekly limits."""
    days = [
        wsrp.generate(visits=visits // 7, workers=visits // 21, seed=seed)[0].to_dict()
        for seed in range(7)
    ]
    workers = [{k: v for k, v in row.items() if "week" not in k} for row in days[0]["workers"]]
    places, rows = [at for at in days[0]["locations"] if at["id"].startswith("home")], []
    for weekday, day in zip(WEEKDAYS, days, strict=True):
        customers = (at for at in day["locations"] if not at["id"].startswith("home"))
        places += [at | {"id": weekday + at["id"]} for at in customers]
        for visit in day["visits"]:
            own = {field: weekday + visit[field] for field in ("id", "location")}
            rows.append(visit | own | {"days": weekday})
    tables = {"workers": workers, "locations": places, "visits": rows}
    return wsrp.Instance.from_dict(days[0] | tables | {"version": 2, "first_date": "2027-01-04"})


def untied(visits, seconds, method):
    week = untied_week(visits)
    days = [wsrp.solve(week.on(date), time_limit=10 * seconds) for date in week.dates]
    result, best = (
        wsrp.solve(week, method=method, time_limit=seconds),
        sum(d.lower_bound for d in days),
    )
    print_head("Method", "The days' bounds", "Proven", "The week", "Over them", "Seconds")
    proven, cost = sum(day.run["stopped_by"] == "proof" for day in days), result.score.objective
    figures = f"{best:.2f}", proven, f"{cost:.2f}", f"{cost / best - 1:.2%}"
    print_row([method, *figures, f"{result.run['seconds']:.0f}"])


def day_by_day(week, seconds):
    """Minutes and rest are carried forward, and a minimum is owed on a worker's last day."""
    plans, worked, rested_by = {}, Counter(), {}
    for date in week.dates:
        data = week.on(date).to_dict()
        for row, worker, dates in zip(
            data["workers"], week.workers, week.working_dates, strict=True
        ):
            row["max_week_minutes"] = max(worker.most_minutes - worked[worker.id], 0)
            owed = max(worker.least_minutes - worked[worker.id], 0)
            row["min_week_minutes"] = owed * (sum(each >= date for each in dates) == 1)
            awake = rested_by.get(worker.id, 0)
            hours = [[max(a, awake), b] for a, b in worker.on(date).availability if b > awake]
            row |= {"availability": hours} if hours else {"off": True}
        day = wsrp.Instance.from_dict(data)
        wsrp.solve(day, rounds=0)  # Compiles.
        plans[date], rested_by = wsrp.solve(day, time_limit=seconds / len(week.dates)).plan, {}
        for visit in Horizon.of(day).at_starts(plans[date].starts).slots:
            for who in plans[date].team(visit.id):
                rested_by[who] = visit.end + week.rules.min_rest - MINUTES_A_DAY
        for visit in day.visits:
            worked.update(dict.fromkeys(plans[date].team(visit.id), visit.duration))
    return joined(week.name, plans)


def described(week, plan):
    score, seen = wsrp.score(week, plan), {}
    for visit in week.visits:
        seen.setdefault(visit.whose, set()).update(plan.team(visit.id))
    mean_seen = fmean(map(len, seen.values()))
    return f"{score.objective:,.0f}", score.terms["unassigned"], score.feasible, f"{mean_seen:.2f}"


def in_turn(visits, seconds, weeks):
    print_head("Seed", "Planned", *FIGURES)
    for seed in range(1, weeks + 1):
        week = generated(visits, seed)
        print_row([seed, "whole", *described(week, wsrp.solve(week, time_limit=seconds).plan)])
        print_row([seed, "in turn", *described(week, day_by_day(week, seconds))])


def size(visits, seconds):
    week, first = generated(visits, 1), []
    result = wsrp.solve(week, time_limit=seconds, on_progress=lambda p: first.append(p.seconds))
    units_in_a_mb = 2**20 if sys.platform == "darwin" else 2**10
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / units_in_a_mb
    print_head("Visits", "First plan, s", "In all, s", "Peak MB", *FIGURES)
    times = f"{first[0]:.0f}", f"{result.run['seconds']:.0f}"
    print_row([visits, *times, f"{peak:.0f}", *described(week, result.plan)])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("question", choices=["untied", "in-turn", "size"])
    parser.add_argument("--visits", type=int)
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--weeks", type=int, default=5)
    parser.add_argument("--method", choices=["auto", "lns"], default="auto")
    given = parser.parse_args()
    enable_compile_cache()
    print_machine()
    if given.question == "untied":
        untied(given.visits or 1050, given.seconds or 60, given.method)
    elif given.question == "in-turn":
        in_turn(given.visits or 2000, given.seconds or 70, given.weeks)
    else:
        size(given.visits or 10_000, given.seconds or 150)


if __name__ == "__main__":
    main()
