"""Extended days for tests: random ones that use every field, and tiny ones to enumerate."""

import random
from collections import Counter
from contextlib import suppress
from functools import cache
from itertools import combinations, count, islice, product

import wsrp_jax as wsrp
from tests.support.days import random_day
from tests.support.enumeration import breaks_a_rule
from tests.support.optima import stored
from wsrp_jax import lns

GRID = 15  # minutes


def two_place_day(visits, workers, **rest):
    """Workers live at home. Visits are there, 10 away and 10 minutes away, and last an hour."""
    return wsrp.Instance.from_dict(
        {
            "format": "wsrp-instance",
            "version": 2,
            "locations": [{"id": "home", "x": 0, "y": 0}, {"id": "there", "x": 10, "y": 0}],
            "travel": {"speed": 60},
            "workers": [
                {"id": f"w{i}", "start_location": "home", **worker}
                for i, worker in enumerate(workers)
            ],
            "visits": [
                {"id": f"v{i}", "location": "there", "duration": 60, **visit}
                for i, visit in enumerate(visits)
            ],
            **rest,
        }
    )


def extended_day(seed, slots=14, workers=4):
    """`random_day`, with every field of version 2 somewhere, and times off any grid."""
    rng, fixed = random.Random(seed), random_day(seed, slots, workers)
    data = fixed.to_dict()
    for index, visit in enumerate(data["visits"]):
        start = fixed.visits[index].start + rng.choice([0, rng.uniform(0, 9)])
        del visit["start"]
        visit |= rng.choice(
            [
                {"start": start},
                {"start": start, "latest_start": start + rng.uniform(0, 120)},
                {"windows": [[start, start + 40], [start + 100, start + 160.5]]},
            ]
        )
        visit["max_late"] = rng.choice([0, 20, 200])
        visit["skip_cost"] = rng.choice([None, None, rng.uniform(0, 120)])
        visit["group"] = rng.choice([None] * 5 + ["g", "h"])
        if index and rng.random() < 0.25:
            least = rng.choice([0, 0, 45.5])
            most = rng.choice([None, least, least + 200])
            visit |= {"after": f"v{rng.randrange(index)}", "min_gap": least, "max_gap": most}
    for worker in data["workers"]:
        opens = rng.uniform(0, 200)
        worker["shift"] = rng.choice([None, *[[opens, opens + rng.uniform(300, 700)]] * 2])
        worker["max_overtime"] = rng.choice([0, 60])
        if rng.random() < 0.7:
            window = rng.choice([None, [opens + 100, opens + 250]])
            worker |= {"break_minutes": rng.choice([20, 30.5]), "break_window": window}
            worker["break_after"] = rng.choice([0, 240])
            worker["break_when_idle"] = window is not None and rng.random() < 0.3
    for worker in data["workers"][seed % 2 :: 2]:
        worker["break_at_visit"] = "break_minutes" in worker
    by_minute = ("lateness", "worst_lateness", "waiting", "overtime", "worst_idle", "skipped")
    data["weights"] |= {term: rng.uniform(0.05, 2) for term in by_minute}
    data["weights"]["missed_breaks"] = rng.choice([5, 200])
    return wsrp.Instance.from_dict(data | {"version": 2})


def tiny_extended_day(seed, visits=3):
    """Every time is on the grid. Rules only limit differences of times, so a best plan is too."""
    rng, places = random.Random(seed), ["p0", "p1", "p2"]

    def steps(least, most):
        return GRID * rng.randint(least, most)

    def visit(index):
        start = steps(2, 10)
        windows = [[start, start + steps(0, 1)], [start + 60, start + 60]]
        link = {"after": f"v{index - 1}", "min_gap": (least := steps(0, 2))}
        return {
            "id": f"v{index}",
            "location": rng.choice(places),
            "duration": steps(1, 3),
            "workers_required": 2 if index == 0 and rng.random() < 0.4 else 1,
            "windows": windows[: rng.randint(1, 2)],
            "max_late": steps(0, 2),
            "skills": rng.choice([[], [], ["a"]]),
            "preferred_workers": rng.choice([{}, {"w0": 1}, {"w1": 0.5}]),
            "skip_cost": rng.choice([None, rng.uniform(10, 150)]),
            "group": rng.choice([None, None, "g"]),
            **(link | {"max_gap": rng.choice([None, least, least + 60])} if index == 2 else {}),
        }

    def worker(index):
        pause = {
            "break_minutes": GRID,
            "break_after": steps(0, 6),
            "break_when_idle": rng.random() < 0.3,
        }
        return {
            "id": f"w{index}",
            "skills": ["a"] * index,
            "start_location": rng.choice([None, *places]),
            "shift": [steps(0, 3), steps(10, 16)],
            "max_overtime": steps(0, 2),
            "availability": rng.choice([None, [[0, steps(8, 12)]]]),
            "day_cost": rng.choice([0, 20]),
            "max_week_minutes": rng.choice([None, 75]),
            **(pause | {"break_window": [opens := steps(4, 8), opens + 30]} if index else {}),
        }

    by_minute = ("lateness", "worst_lateness", "waiting", "overtime", "worst_idle")
    return wsrp.Instance.from_dict(
        {
            "format": "wsrp-instance",
            "version": 2,
            "name": f"tiny-{seed}",
            "locations": [{"id": place} for place in places],
            "travel": {
                "distance": [[rng.uniform(1, 20) * (a != b) for a in places] for b in places],
                "minutes": [[steps(0, 2) * (a != b) for a in places] for b in places],
            },
            "workers": [worker(index) for index in range(2)],
            "visits": [visit(index) for index in range(visits)],
            "weights": {term: rng.uniform(0.05, 1.5) for term in by_minute}
            | {"missed_breaks": rng.choice([10, 200]), "availability": rng.choice([15, 200])},
        }
    )


def with_agency_rules(day, seed, grid=None):
    """The day with every working rule on. With a grid, its times stay on that."""
    rng, data = random.Random(f"rules {seed}"), day.to_dict()

    def minutes(least, most):
        return (
            rng.uniform(least, most)
            if grid is None
            else grid * rng.randint(least // grid, most // grid)
        )

    scale = 1 if grid is None else 0.25
    data["rules"] = {"firm_availability": True, "whole_visits": True, "paid_travel": True}
    data["rules"]["long_gap"] = minutes(15, 45)
    data["travel"]["extra_minutes"] = minutes(0, 15)
    data["weights"] = data.get("weights", {}) | {"continuity": rng.uniform(1, 40)}
    for visit in data["visits"]:
        visit |= {"priority": rng.choice([1, 1, 0.5, 10]), "customer": rng.choice([None, *"AB"])}
    for index, worker in enumerate(data["workers"]):
        worker["max_span"] = minutes(int(240 * scale), int(600 * scale))
        worker["travel_factor"] = rng.choice([2] if grid else [0.7, 1, 2.5]) if index else 1
        worker["hourly_cost"] = rng.uniform(0, 20)
        worker["off"] = index == 3 and rng.random() < 0.3
    return wsrp.Instance.from_dict(data | {"version": 2})


def agency_day(seed):
    return with_agency_rules(extended_day(seed), seed)


def tiny_agency_day(seed):
    return with_agency_rules(tiny_extended_day(seed), seed, GRID)


@cache
def of_one_shape(make, wanted):
    """The first so many days that can share one compiled program, since each takes seconds."""

    def shaped_days():
        for seed in count():
            with suppress(wsrp.InputError):
                yield (day := make(seed)), lns.common_shape([day]).search

    [(commonest, _)] = Counter(shape for _, shape in islice(shaped_days(), 40)).most_common(1)
    return [*islice((day for day, shape in shaped_days() if shape == commonest), wanted)]


def is_legal(day, score):
    return not (breaks_a_rule(day, score) or score.terms.get("broken_rules"))


@stored
def optimum(day):
    """The least f(S) of all legal plans on the grid, by the checker alone."""

    def on_the_grid(opens, closes):
        return range(int(opens), int(closes) + 1, GRID)

    def choices(visit):
        able = [worker.id for worker in day.workers if set(visit.skills) <= set(worker.skills)]
        sizes = range(1, visit.workers_required + 1)
        teams = [team for size in sizes for team in combinations(able, size)]
        starts = {at for a, b in visit.start_windows for at in on_the_grid(a, b + visit.max_late)}
        return [((), visit.start), *product(teams, starts)]

    ids, resting = [visit.id for visit in day.visits], day.workers[1]
    rests = on_the_grid(*resting.break_window) if resting.break_window else ()
    pauses = [{}, *({resting.id: start} for start in rests)]
    least = float("inf")
    for chosen in product(*map(choices, day.visits)):
        teams, starts = (
            dict(zip(ids, column, strict=True)) for column in zip(*chosen, strict=True)
        )
        for breaks in pauses:
            score = wsrp.score(day, wsrp.Plan(day.name, teams, starts, breaks))
            if is_legal(day, score):
                least = min(least, score.objective)
            if not breaks and not (is_legal(day, score) and score.terms.get("missed_breaks")):
                break  # A break mends nothing else, and none is planned that is not owed.
    return least


def routing_day(seed=0, visits=22, workers=5):
    """Soft windows, skills, teams and links, and nothing else. Its program is quick to compile."""
    rng = random.Random(f"routing {seed}")
    places = [
        {"id": f"p{i}", "x": rng.uniform(0, 40), "y": rng.uniform(0, 40)} for i in range(visits + 1)
    ]

    def visit(index):
        start = rng.randrange(400)
        return {
            "id": f"v{index}",
            "location": f"p{index + 1}",
            "start": start,
            "latest_start": start + 90,
            "max_late": 20_000,
            "duration": rng.randrange(10, 30),
            "workers_required": 2 if index == 0 else 1,
            "skills": ["a"] if index % 4 == 1 else [],
            **({"after": "v2", "min_gap": 15} if index == 3 else {}),
        }

    staff = [
        {"id": f"w{i}", "start_location": "p0", "skills": ["a"] * (i < 2)} for i in range(workers)
    ]
    return wsrp.Instance.from_dict(
        {
            "format": "wsrp-instance",
            "version": 2,
            "name": f"routing-{seed}",
            "locations": places,
            "travel": {"speed": 60},
            "workers": staff,
            "visits": [*map(visit, range(visits))],
        }
    )


def plan_on(day, starts=None, breaks=None, **teams):
    """teams: by visit id, as words."""
    return wsrp.Plan(
        day.name, {v: it.split() for v, it in teams.items()}, starts or {}, breaks or {}
    )


# On a line, so each is as many minutes from another as their numbers are apart.
PLACES = [{"id": name, "x": x, "y": 0} for name, x in (("home", 0), ("there", 10), ("far", 30))]
