"""A plan that lacks one visit, with every way to add it found by asking the checker."""

import random
from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple

import wsrp_jax as wsrp
from tests.support.extended_days import GRID, is_legal
from tests.support.weeks import MON, TUE, WED
from wsrp_jax.model.terms import ALL_TERMS

PLACES, WORKERS = "abcd", ("w0", "w1", "w2")
NEW = "new"


class Case(NamedTuple):
    week: wsrp.Instance  # Every other visit is pinned, at a fixed time.
    without: wsrp.Plan
    scores: dict  # of the legal ways, by (worker, start)

    @property
    def least(self):
        return min(it.objective for it in (wsrp.score(*self[:2]), *self.scores.values()))


@cache
def one_more_visit(seed, *features):
    """Every time is on the grid, so a best start is too. features: the terms and fields to add."""
    rng = random.Random(f"one more {seed}")

    def steps(least, most):
        return GRID * rng.randint(least, most)

    def maybe(value):
        return value if rng.random() < 0.3 else None

    def if_asked(field, value):
        return maybe(value) if field in features else None

    def worker(name):
        return {
            "id": name,
            "start_location": rng.choice(PLACES),
            "end_location": maybe(rng.choice(PLACES)),
            "hourly_cost": rng.uniform(10, 20),
            "day_cost": maybe(rng.uniform(0, 20)),
            "mileage_rate": maybe(rng.uniform(0, 2)),
            "min_day_minutes": if_asked("min_day_minutes", steps(4, 8)),
            "shift": maybe([steps(18, 26), steps(36, 44)]),
            "max_overtime": steps(0, 3),
            "availability": maybe([[0, steps(30, 34)], [steps(35, 37), 900]]),
            "max_week_minutes": maybe(steps(8, 14)),
            "max_span": if_asked("max_span", steps(8, 14)),
            "max_leg": maybe(2 * GRID),
            "max_days": maybe(2),
            "travel_factor": maybe(2),
            **(if_asked("max_stretch", {"break_minutes": GRID, "max_stretch": steps(3, 6)}) or {}),
        }

    def visit(name, date, start):
        known = {"customer": rng.choice("AB"), "location": rng.choice(PLACES)}
        return {"id": name, "date": date, "start": start, "duration": steps(1, 3), **known}

    soft = {term: rng.uniform(0.05, 0.5) * (term in features) for term in ALL_TERMS}
    data = {
        "format": "wsrp-instance",
        "version": 4,
        "name": f"one-more-{seed}",
        "first_date": MON,
        "locations": [{"id": name} for name in PLACES],
        "travel": {
            "distance": [[rng.uniform(1, 20) * (a != b) for a in PLACES] for b in PLACES],
            "minutes": [[steps(1, 2) * (a != b) for a in PLACES] for b in PLACES],
        },
        "rules": {
            "paid_travel": True,
            "firm_availability": rng.random() < 0.5,
            "min_rest": maybe(steps(84, 92)),
            "long_gap": steps(2, 20),
            "start_step": rng.choice([0, GRID]),
        },
        "weights": {term: soft[term] for term in ALL_TERMS if not ALL_TERMS[term].is_hard}
        | {"operational": 1, "preference": 10, "availability": 15, "missed_breaks": 200}
        | {"continuity": rng.uniform(0, 30)},
        "workers": [*map(worker, WORKERS)],
        "visits": [],
    }

    def read(*more):
        return wsrp.Instance.from_dict(data | {"visits": [*data["visits"], *more]})

    opens = steps(26, 34)
    closes = opens + steps(0, 3)
    new = visit(NEW, TUE, opens) | {
        "windows": [[opens, closes], [opens + 90] * 2][: rng.choice([1, 1, 2])],
        "max_late": steps(0, 2),
        "preferred_start": maybe(closes),
        "preferred_workers": {name: rng.random() for name in WORKERS},
    }
    if "waiting" in features:  # An estimate of that is exact only for a fixed time.
        new |= {"windows": [[opens, opens]], "max_late": 0, "preferred_start": None}
    teams = {}
    for number, date in enumerate((MON, WED, MON, WED, *[TUE] * 6)):
        name, who = f"v{number}", rng.choice(WORKERS)
        other = visit(name, date, steps(24, 42)) | {"pinned_workers": [who]}
        week = read(new, other)
        if is_legal(week, wsrp.score(week, wsrp.Plan(week.name, teams | {name: [who]}))):
            data["visits"].append(other)
            teams[name] = [who]
    earlier = [it for it in data["visits"] if it["date"] == TUE and it["start"] <= opens]
    if earlier and rng.random() < 0.4:
        earlier[0]["skip_cost"] = 1  # Otherwise the two would be placed together.
        least = opens - earlier[0]["start"] + steps(0, 1)
        new |= {"after": earlier[0]["id"], "min_gap": least, "max_gap": maybe(least + GRID)}
    week, without = read(new), wsrp.Plan(data["name"], teams)
    scores = {
        (who, start): wsrp.score(
            week, replace(without, assignments=teams | {NEW: [who]}, starts={NEW: start})
        )
        for who, start in product(WORKERS, range(opens, opens + 121, GRID))
    }
    return Case(week, without, {way: it for way, it in scores.items() if is_legal(week, it)})
