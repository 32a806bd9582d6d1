"""Synthetic days for tuning and studying the memetic method. None of them is a test day.

    python -m experiments tuning-days    # writes experiments/tuning-days/

Care days come from `wsrp.generate`. Tight days are made here, like the public ones: few workers,
whose routes leave so little slack that a feasible plan is hard to find.
"""

import math
import random
from pathlib import Path

import wsrp_jax as wsrp

DURATIONS = (15, 30, 30, 45, 60)
SKILLS_A_TRADE = 3
TOWN_RADIUS = 25  # in minutes of travel


def tight_day(workers: int, trades: int, slack: float, seed: int) -> wsrp.Instance:
    """Built around one route for each worker, so it can be covered.

    slack: the mean wait before a visit, half of which have none. With three trades, workers also
    differ in their skills and their hours.
    """
    chance, visits, staff = random.Random(seed), [], []
    for number in range(workers):
        skills = [f"trade{number % trades}-{each}" for each in range(SKILLS_A_TRADE)]
        if trades == 3:
            skills = [skill for skill in skills if chance.random() < 0.75] or skills[:1]
        began = chance.randrange(120)
        ends = began + chance.randrange(380, 560)
        if trades == 3:
            began = chance.choice([0, 0, 120, 240])
            ends = began + chance.choice([240, 360, 480])
        visits += _route(chance, skills, began, ends, slack, TOWN_RADIUS / 3)
        staff.append({"id": f"w{number}", "skills": skills, "start_location": "base"})
        if trades == 3:
            staff[-1]["availability"] = [[began, visits[-1]["start"] + visits[-1]["duration"]]]
    return _day(f"synthetic-tight-{workers}-seed{seed}", staff, visits)


def scarce_day(workers: int, seed: int) -> wsrp.Instance:
    """Likewise, but few workers can make any one visit, and many customers prefer one or two.

    Such a day is easy to cover, but has local optima that are far apart.
    """
    chance, visits, staff = random.Random(seed), [], []
    slack, choosy = chance.uniform(20, 90), chance.uniform(0, 0.7)
    for number in range(workers):
        trade = [f"trade{number % 2}-{each}" for each in range(SKILLS_A_TRADE + 1)]
        skills = chance.sample(trade, chance.randint(1, SKILLS_A_TRADE))
        began = chance.choice([0, 0, 0, 120])
        visits += _route(chance, skills, began, chance.randrange(380, 560), slack, TOWN_RADIUS / 2)
        staff.append({"id": f"w{number}", "skills": skills, "start_location": "base"})
        staff[-1]["availability"] = [[began, 720]]
    for visit in visits:
        able = [worker["id"] for worker in staff if visit["skills"][0] in worker["skills"]]
        if chance.random() < choosy:
            visit["preferred_workers"] = chance.sample(able, min(len(able), chance.randint(1, 2)))
    return _day(f"synthetic-scarce-{workers}-seed{seed}", staff, visits)


def _route(
    chance: random.Random, skills: list[str], now: int, ends: int, slack: float, step: float
) -> list[dict]:
    """Visits that one worker can make in turn. step: the usual distance along each axis."""
    visits, place, reach = [], (0.0, 0.0), 2 * TOWN_RADIUS / 3
    while now < ends:
        moved = (chance.gauss(axis, reach) for axis in place)
        goal = tuple(round(max(-TOWN_RADIUS, min(axis, TOWN_RADIUS)), 1) for axis in moved)
        now += math.ceil(math.dist(place, goal))
        now += int(chance.expovariate(1 / slack)) * (chance.random() < 0.5)
        duration, skill = chance.choice(DURATIONS), chance.choice(skills)
        visits.append({"location": goal, "start": now, "duration": duration, "skills": [skill]})
        place, reach, now = goal, step, now + duration
    return visits


def _day(name: str, staff: list[dict], visits: list[dict]) -> wsrp.Instance:
    places = [{"id": "base", "x": 0, "y": 0}]
    for number, visit in enumerate(visits):
        x, y = visit["location"]
        visit["id"] = visit["location"] = f"v{number}"
        places.append({"id": visit["id"], "x": x, "y": y})
    day = {"format": "wsrp-instance", "version": 1, "name": name}
    day |= {"travel": {"cost_per_distance": 1, "speed": 60}}
    return wsrp.Instance.from_dict(day | {"locations": places, "workers": staff, "visits": visits})


def days(first_seed: int, care: int, tight: int) -> list[wsrp.Instance]:
    """All pad to one shape, so that a study compiles each program once."""
    seeds = iter(range(first_seed, first_seed + care + tight))
    made = [
        wsrp.generate(visits=130 + 12 * each, workers=50 + 2 * each, areas=6, seed=next(seeds))[0]
        for each in range(care)
    ]
    return made + [
        tight_day(*((24, 2, 6) if each % 3 == 0 else (24 + 2 * each, 3, 15)), next(seeds))
        for each in range(tight)
    ]


def tuning_days() -> list[wsrp.Instance]:
    return days(100, care=3, tight=6)


def question_days() -> list[wsrp.Instance]:
    return days(300, care=6, tight=6)


def scarce_days() -> list[wsrp.Instance]:
    return [scarce_day(14 + each, 400 + each) for each in range(12)]


def write_tuning_days(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for day in tuning_days():
        wsrp.save(day, folder / f"{day.name}.json")


if __name__ == "__main__":
    write_tuning_days(Path(__file__).parents[1] / "tuning-days")
