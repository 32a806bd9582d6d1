"""Weeks for tests: plain ones, random ones that use every field, and tiny ones to enumerate."""

import random
import warnings

import wsrp_jax as wsrp
from tests.support.extended_days import GRID, agency_day, extended_day, plan_on, two_place_day
from wsrp_jax.model.clock import parse_clock

MON, TUE, WED, THU, FRI, SAT, SUN = (f"2027-01-{day:02}" for day in range(4, 11))


def two_place_week(visits, workers, **rest):
    return two_place_day(visits, workers, first_date=MON, **rest)


def planned(week, teams, starts=None, breaks=None):
    """teams: by visit id, as words."""
    return wsrp.score(week, plan_on(week, starts, breaks, **teams))


def random_week(seed, make=extended_day):
    """A random day's visits, on three dates."""
    rng, data = random.Random(f"week {seed}"), make(seed).to_dict()
    for visit in data["visits"]:
        visit |= {"date": rng.choice([MON, TUE, WED])}
        if "after" in visit:
            visit["max_gap"] = None
    data["visits"][0] |= {"date": None, "days": "mon-wed"}
    for worker in data["workers"]:
        hours = [{"off": True}, {"availability": [[100, 500]]}, {"shift": [50, 700]}, {}]
        worker["by_day"] = {"tue": rng.choice(hours), WED: rng.choice(hours)}
        worker["min_week_minutes"], worker["max_week_minutes"] = rng.choice([0, 100]), 300
    data["rules"] = data.get("rules", {}) | {"min_rest": rng.uniform(1200, 1450)}
    data["weights"] |= {"continuity": rng.uniform(1, 40), "imbalance": rng.uniform(0.05, 1)}
    with warnings.catch_warnings():  # Random hours may make a night shift.
        warnings.filterwarnings("ignore", ".* the night (after|before)")
        return wsrp.Instance.from_dict(data | {"first_date": MON})


def random_agency_week(seed):
    return random_week(seed, agency_day)


def random_rota_week(seed):
    """With every field and term of a rota that people accept."""
    rng, data = random.Random(f"rota {seed}"), random_agency_week(seed).to_dict()
    for index, visit in enumerate(data["visits"]):
        opens = visit["windows"][0][0] if "windows" in visit else visit["start"]
        opens = parse_clock(opens) if isinstance(opens, str) else opens
        visit |= {"series": f"s{index % 4}", "preferred_start": opens + rng.uniform(0, 60)}
    for worker in data["workers"]:
        worker |= {"max_leg": rng.uniform(15, 60), "min_day_minutes": rng.choice([0, 150])}
        worker["mileage_rate"] = rng.choice([None, 0, 2.5])
        if worker.get("break_minutes"):
            worker["max_stretch"] = rng.uniform(70, 200)
    data["rules"] |= {"soft_minimum": seed % 2 == 0, "start_step": [0, 1, 5][seed % 3]}
    data["weights"] |= {term: rng.uniform(0.05, 2) for term in ("drift", "off_time", "travel_time")}
    return wsrp.Instance.from_dict(data | {"version": 3})


def tiny_week(seed, **without):
    """Five visits on three dates, for two workers. Every time is on the grid.

    without: any of rest, contracts, continuity and imbalance, set to True to take it away.
    """
    rng, places = random.Random(seed), ["p0", "p1", "p2"]

    def visit(index, date):
        start = GRID * rng.choice([28, 30, 34, 80, 84])
        return {
            "id": f"v{index}",
            "date": date,
            "location": rng.choice(places[:2]),
            "start": start,
            "latest_start": start + GRID * (index % 2),
            "max_late": GRID * (index == 2),
            "duration": GRID * rng.randint(2, 5),
            "preferred_workers": [rng.choice(["w0", "w1"])],
        }

    visits = [visit(*pair) for pair in enumerate([MON, MON, TUE, TUE, WED])]
    workers = [
        {
            "id": f"w{index}",
            "start_location": rng.choice(places),
            "hourly_cost": rng.uniform(5, 30),
            "day_cost": rng.choice([0, 10]),
            "min_week_minutes": 90 * index * ("contracts" not in without),
            "max_week_minutes": GRID * rng.randint(8, 14) + 600 * ("contracts" in without),
        }
        for index in range(2)
    ]
    weights = {"continuity": rng.uniform(5, 40), "imbalance": rng.uniform(0.1, 0.5), "hours": 300}
    return wsrp.Instance.from_dict(
        {
            "format": "wsrp-instance",
            "version": 2,
            "name": f"tiny-week-{seed}",
            "locations": [{"id": place} for place in places],
            "travel": {"minutes": [[GRID * (a != b) for a in places] for b in places]},
            "rules": {"min_rest": 0 if "rest" in without else 615},
            "weights": {term: each for term, each in weights.items() if term not in without},
            "workers": workers,
            "visits": visits,
        }
    )
