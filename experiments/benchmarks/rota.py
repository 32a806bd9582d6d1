"""A coordinator's work on the synthetic agency weeks, and road matrices on a map of your choice.

    python -m experiments rota weeks [--seconds 60] [--seeds 3]
    python -m experiments rota roads MAP.osm.pbf LAT LON [--places 1000]

`weeks` does not time compiling. `roads` scatters places within 3 km or so of LAT and LON, and times
the matrices of all three ways of travelling once the map is prepared.
"""

import argparse
import datetime as dt
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import wsrp_jax as wsrp
from experiments.timing.measuring import INSTANCES, print_head, print_machine, print_row
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.schedule import drift_of, in_series
from wsrp_jax.runtime.compiling import enable_compile_cache

WEEKS = [INSTANCES / "weeks" / f"agency-week-{number}.xlsx" for number in (1, 2)]
NEW_CUSTOMER = INSTANCES / "weeks" / "agency-new-customer.csv"
NO_WEIGHTS_ON_TIME = {"drift": 0, "off_time": 0, "travel_time": 0}
STEADY = 15  # minutes
A_WEEK = dt.timedelta(7)


def timed(function, *arguments, **options):
    began = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - began


def solved(week, seconds, **options):
    return wsrp.solve(week, time_limit=seconds, **options)


def covered(result):
    return len(result.instance.visits) - len({vacancy.visit for vacancy in result.vacancies})


def steady(result):
    week, plan = result.instance, result.plan
    made = [
        visit for visit in Horizon.of(week).at_starts(plan.starts).visits if plan.team(visit.id)
    ]
    drifts = [drift_of(visits) for visits in in_series(made, Horizon.of(week).series).values()]
    return f"{sum(drift <= STEADY for drift in drifts)} of {len(drifts)}"


def a_week_later(week):
    """With new ids, as an export would have them, and nothing else changed."""

    def shifted(value):
        if isinstance(value, dict):
            return {shifted(key): shifted(each) for key, each in value.items()}
        if isinstance(value, list):
            return [shifted(each) for each in value]
        if isinstance(value, str) and value[:4].isdigit() and value[4:8:3] == "--":
            return f"{dt.date.fromisoformat(value[:10]) + A_WEEK}{value[10:]}"
        return f"next-{value}" if isinstance(value, str) and value in ids else value

    ids = {visit.id for visit in week.visits}
    return wsrp.Instance.from_dict(shifted(week.to_dict()))


def kept(last, result):
    """Of the calls that had workers a week before, leaving out those of anyone who is now away."""
    week, then = result.instance, {}
    for visit in last.instance.visits:
        then[visit.series_name, visit.date + A_WEEK] = set(last.plan.team(visit.id))
    same, absences = [], week.to_dict()["absences"]
    for visit in week.visits:
        team = then.get((visit.series_name, visit.date))
        away = {it["worker"] for it in absences if it["from"] <= str(visit.date) <= it["to"]}
        if team and not team & away:
            same.append(team <= set(result.plan.team(visit.id)))
    return f"{sum(same)} of {len(same)} ({np.mean(same):.1%})"


def seconds_to_explain(result, folder):
    """The function's, and those of the whole command: medians over five visits."""
    wsrp.save(result, plan := folder / "plan.xlsx")
    week, times = result.instance, []
    for visit in week.visits[:: len(week.visits) // 5][:5]:
        command = [sys.executable, "-m", "wsrp_jax", "explain", WEEKS[0], plan, visit.id]
        command += ["--ignore-unread"]
        _, whole = timed(subprocess.run, command, capture_output=True, check=True)
        times.append((timed(wsrp.explain_visit, week, result.plan, visit.id)[1], whole))
    return [f"{seconds:.1f}" for seconds in np.median(times, axis=0)]


def offers(result, folder):
    """How many, the seconds, and for how many the checker agrees once they have been saved."""
    wsrp.offer(result.instance, result.plan, NEW_CUSTOMER, time_limit=1e-3)  # Compiles.
    answer, seconds = timed(wsrp.offer, result.instance, result.plan, NEW_CUSTOMER)
    wsrp.save(answer.instance, folder / "week.xlsx")
    week, agreed = wsrp.load_instance(folder / "week.xlsx"), 0
    for each in answer.offers:
        wsrp.save(each.plan, path := folder / "offer.xlsx", instance=answer.instance)
        extra = wsrp.score(week, wsrp.load_plan(path, week)).objective - result.score.objective
        agreed += abs(extra - each.extra_cost) < 0.01
    return len(answer.offers), agreed, f"{seconds:.1f}"


def weeks(seconds, seeds):
    first, second = (wsrp.load_instance(path, ignore_unread=True) for path in WEEKS)
    plans = [solved(first, seconds, seed=seed) for seed in range(seeds)]
    print_head("Seed", "Calls covered", "Steady", "Covered, with no weights on time", "Steady")
    for seed, result in enumerate(plans):
        loose = solved(first.with_weights(**NO_WEIGHTS_ON_TIME), seconds, seed=seed)
        print_row([seed, covered(result), steady(result), covered(loose), steady(loose)])
    print_head("Seed", "Workers kept in the second week", "Covered", "Kept if only dates change")
    for seed, result in enumerate(plans):
        after, same = (
            solved(week, seconds, seed=seed, from_plan=result.plan)
            for week in (second, a_week_later(first))
        )
        print_row([seed, kept(result, after), covered(after), kept(result, same)])
    print_head("Seed", "Offers", "Agreed", "Seconds", "`explain_visit`", "`wsrp explain`")
    with tempfile.TemporaryDirectory() as name:
        for seed, result in enumerate(plans):
            print_row([seed, *offers(result, Path(name)), *seconds_to_explain(result, Path(name))])


def roads(map_file, lat, lon, places):
    points = np.random.default_rng(0).uniform(-0.025, 0.025, (places, 2)) + np.array([lat, lon])
    day = wsrp.Instance.from_dict(
        {
            "format": "wsrp-instance",
            "version": 3,
            "locations": [{"id": f"p{n}", "lat": a, "lon": o} for n, (a, o) in enumerate(points)],
            "workers": [
                {"id": f"w{factor}", "start_location": "p0", "travel_factor": factor}
                for factor in (1, 2, 5)
            ],
            "visits": [{"id": "v", "location": "p1", "start": 600, "duration": 30}],
        }
    )
    print_head("Places", "Seconds, with any preparing", "Seconds, once prepared")
    print_row([places, *(f"{timed(wsrp.with_roads, day, map_file)[1]:.1f}" for _ in range(2))])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(required=True)
    (command := commands.add_parser("weeks")).set_defaults(run=weeks)
    command.add_argument("--seconds", type=float, default=60)
    command.add_argument("--seeds", type=int, default=3)
    (command := commands.add_parser("roads")).set_defaults(run=roads)
    command.add_argument("map_file", type=Path)
    command.add_argument("lat", type=float)
    command.add_argument("lon", type=float)
    command.add_argument("--places", type=int, default=1000)
    options = vars(parser.parse_args())
    warnings.simplefilter("ignore", wsrp.InputWarning)
    enable_compile_cache()
    print_machine()
    options.pop("run")(**options)
