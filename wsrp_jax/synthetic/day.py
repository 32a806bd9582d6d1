"""A synthetic town with a day of home care, built around a feasible plan.

Customers live in areas round a town and have up to four calls a day. Each call is given to a
carer as it is made; where no free carer suits it, the nearest match is given the skill, the area,
the shift or the hours.
"""

import math
import random
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, pairwise
from typing import Annotated, Any

from pydantic import Field

from wsrp_jax.errors import InputError
from wsrp_jax.explain.rota import make_rota
from wsrp_jax.model.fields import Count, Seed
from wsrp_jax.model.instance import FORMAT, NEWEST_VERSION, Instance
from wsrp_jax.model.limits import MAX_SLOTS, MAX_WORKERS
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.schedule import Schedule
from wsrp_jax.model.validation import Record

Point = tuple[float, float]

SPEED_KMH = 30.0
_COST_PER_KM = 0.35
_AREA_SPACING_KM = 2.5
_AREA_SPREAD_KM = 1.2
_DOUBLE_HANDED_SHARE = 0.1
MOST_FAILED_CALLS_IN_A_ROW = 200

# The share of carers who have each skill, and of customers who need it.
_SKILLS = {
    "medication": (0.75, 0.45),
    "hoist": (0.55, 0.05),
    "dementia": (0.45, 0.15),
    "catheter": (0.35, 0.1),
    "diabetes": (0.3, 0.1),
}
# The earliest and latest start of each call, and its usual lengths.
CALLS = {
    "morning": (7 * 60, 10 * 60, (30, 45, 45, 60)),
    "lunch": (11 * 60 + 30, 13 * 60 + 30, (30, 30, 45)),
    "tea": (16 * 60, 18 * 60, (15, 30, 30)),
    "bed": (19 * 60 + 30, 21 * 60 + 45, (30, 30, 45)),
}
PACKAGES = (
    ("morning",),
    ("morning",),
    ("lunch",),
    ("morning", "tea"),
    ("morning", "bed"),
    ("morning", "bed"),
    ("morning", "lunch", "bed"),
    ("morning", "lunch", "tea", "bed"),
)
# A carer works some of the day's four runs. A gap between them makes a split shift.
RUNS = {
    "morning": ("07:00", "11:00"),
    "lunch": ("11:00", "15:00"),
    "tea": ("15:00", "19:00"),
    "bed": ("19:00", "22:30"),
}
_SHIFTS = (
    ("morning", "lunch"),
    ("tea", "bed"),
    ("morning", "lunch", "tea", "bed"),
    ("morning", "tea", "bed"),
    ("morning", "lunch", "bed"),
)

_STEP = 15  # minutes, of every time that is drawn
_WINDOW_WIDTHS = (0, 30, 60, 60, 60, 90, 120, 120)
_LEEWAYS = (0, 15, 15, 30)  # for lateness, and for overtime
_TO_AND_FROM_WORK = 30
_SHARE_LINKED = 0.3
BREAK_MINUTES, BREAK_AFTER, _BREAK_CLEAR_OF_THE_ENDS = 20, 360, 120

_Row = dict[str, Any]


class Sizes(Record):
    visits: Count
    workers: Annotated[Count, Field(le=MAX_WORKERS)]
    areas: Count
    seed: Seed


@dataclass
class Carer:
    id: str
    home: Point
    areas: list[str]  # the home area first
    skills: list[str]
    runs: set[str]
    contract_minutes: int
    minutes_today: int
    booked: list[tuple[int, int, Point]] = field(default_factory=list)  # start, end, where
    minutes_booked: int = 0

    def is_free(self, start: int, end: int, place: Point) -> bool:
        for other_start, other_end, other_place in self.booked:
            travel = math.dist(place, other_place) * 60 / SPEED_KMH
            if start < other_end + travel and other_start < end + travel:
                return False
        return True


class DayGenerator:
    def __init__(self, sizes: Sizes) -> None:
        self.sizes = sizes
        self.random = random.Random(sizes.seed)
        self.centres = {f"area{i + 1}": _on_spiral(i) for i in range(sizes.areas)}
        self.areas = list(self.centres)
        self.neighbours = {area: self._nearest(area) for area in self.areas}
        self.carers = [self._carer(i) for i in range(sizes.workers)]
        self.customers: dict[str, Point] = {}
        self.visits: list[dict[str, Any]] = []
        self.teams: dict[str, tuple[str, ...]] = {}
        self.extra_slots = self.failed_calls = 0

    @property
    def visits_left(self) -> int:
        return self.sizes.visits - len(self.visits)

    def add_customer(self) -> None:
        number = len(self.customers)
        area = self.areas[number] if number < len(self.areas) else self.random.choice(self.areas)
        home, customer = self._near(area), f"c{number + 1}"
        care = {"location": customer, "area": area, **self._needs_and_wishes(area)}
        for call in self.random.choice(PACKAGES)[: self.visits_left]:
            if self._add_call(call, home, care):
                self.customers[customer], self.failed_calls = home, 0
            else:
                self.failed_calls += 1
        if self.failed_calls > MOST_FAILED_CALLS_IN_A_ROW:
            raise InputError(
                f"workers is {self.sizes.workers}, and they are full after "
                f"{self.sizes.visits - self.visits_left} of {self.sizes.visits} visits; "
                "ask for more workers or fewer visits"
            )

    def to_dict(self, name: str) -> dict[str, Any]:
        homes = {f"home-{carer.id}": carer.home for carer in self.carers} | self.customers
        return {
            "format": FORMAT,
            "version": 1,
            "name": name,
            "travel": {"speed": SPEED_KMH, "cost_per_distance": _COST_PER_KM},
            "locations": [{"id": place, "x": x, "y": y} for place, (x, y) in homes.items()],
            "workers": [self._contract(carer) for carer in self.carers],
            "visits": self.visits,
        }

    def _nearest(self, area: str) -> list[str]:
        here = self.centres[area]
        return sorted(self.areas, key=lambda other: math.dist(here, self.centres[other]))[:3]

    def _near(self, area: str) -> Point:
        x, y = (self.random.gauss(centre, _AREA_SPREAD_KM) for centre in self.centres[area])
        return round(x, 2), round(y, 2)

    def _carer(self, index: int) -> Carer:
        area = self.areas[index % len(self.areas)]
        return Carer(
            id=f"w{index + 1}",
            home=self._near(area),
            areas=self.neighbours[area][: self.random.choice((2, 3))],
            skills=[skill for skill, (held, _) in _SKILLS.items() if self.random.random() < held],
            runs=set(self.random.choice(_SHIFTS)),
            contract_minutes=60 * self.random.choice((16, 24, 30, 40)),
            minutes_today=self.random.choice((180, 240, 360, 480)),
        )

    def _needs_and_wishes(self, area: str) -> dict[str, Any]:
        chance = self.random.random
        needs = [skill for skill, (_, needed) in _SKILLS.items() if chance() < needed]
        is_double = chance() < _DOUBLE_HANDED_SHARE and len(self.carers) > 1
        if is_double and "hoist" not in needs:
            needs.append("hoist")
        local = [carer for carer in self.carers if area in carer.areas]
        able = [carer.id for carer in local if set(needs) <= set(carer.skills)]
        regulars = self.random.sample(able, min(3, len(able))) if chance() < 0.6 else []
        refused = self.random.choice(local).id if chance() < 0.08 else None
        return {
            "workers_required": 2 if is_double else 1,
            "skills": needs,
            "preferred_workers": dict(zip(regulars, (1.0, 1.0, 0.5), strict=False)),
            "preferred_skills": [s for s in _SKILLS if s not in needs and chance() < 0.12],
            "excluded_workers": [refused] if refused and refused not in regulars else [],
        }

    def _add_call(self, call: str, home: Point, care: dict[str, Any]) -> bool:
        """Book the call at a time in its window when enough carers are free, if there is one."""
        hands = care["workers_required"]
        if self.sizes.visits + self.extra_slots + hands - 1 > MAX_SLOTS:
            return False
        earliest, latest, lengths = CALLS[call]
        duration, starts = self.random.choice(lengths), list(range(earliest, latest + 1, 15))
        self.random.shuffle(starts)
        allowed = [carer for carer in self.carers if carer.id not in care["excluded_workers"]]
        allowed.sort(key=partial(_unsuitability, {*care["skills"]}, care["area"], call, duration))
        for start in starts:
            free = (carer for carer in allowed if carer.is_free(start, start + duration, home))
            if len(team := list(islice(free, hands))) == hands:
                break
        else:
            return False
        for carer in team:
            carer.booked.append((start, start + duration, home))
            carer.minutes_booked += duration
            carer.skills += [skill for skill in care["skills"] if skill not in carer.skills]
            carer.areas += [] if care["area"] in carer.areas else [care["area"]]
            carer.runs.add(call)
            carer.minutes_today = max(carer.minutes_today, carer.minutes_booked)
        visit = f"{care['location']}-{call}"
        self.visits.append({"id": visit, "start": start, "duration": duration, **care})
        self.teams[visit] = tuple(carer.id for carer in team)
        self.extra_slots += hands - 1
        return True

    def _contract(self, carer: Carer) -> dict[str, Any]:
        other_days = carer.contract_minutes - carer.minutes_today
        is_owed_work = carer.minutes_booked >= 30 and self.random.random() < 0.1
        return {
            "id": carer.id,
            "start_location": f"home-{carer.id}",
            "skills": carer.skills,
            "availability": [span for run, span in RUNS.items() if run in carer.runs],
            "areas": carer.areas,
            "preferred_areas": dict(zip(carer.areas, (1.0, 0.5, 0.2), strict=False)),
            "hourly_cost": 11.5 + 0.5 * len(carer.skills),
            "min_week_minutes": other_days + 30 if is_owed_work else 0,
            "max_week_minutes": carer.contract_minutes,
            "other_week_minutes": other_days,
        }


def _unsuitability(skills: set[str], area: str, call: str, duration: int, carer: Carer) -> int:
    """How many things about the carer would have to change for them to make the call."""
    return (
        len(skills.difference(carer.skills))
        + (area not in carer.areas)
        + (call not in carer.runs)
        + (carer.minutes_booked + duration > carer.minutes_today)
    )


def _on_spiral(index: int) -> Point:
    """Evenly spaced points, like the seeds of a sunflower."""
    radius, angle = _AREA_SPACING_KM * math.sqrt(index), index * math.pi * (3 - math.sqrt(5))
    return round(radius * math.cos(angle), 2), round(radius * math.sin(angle), 2)


def add_time_rules(
    day: Instance, plan: Plan, seed: int, *, windows: bool, links: bool, breaks: bool
) -> tuple[Instance, Plan]:
    data, rota = day.to_dict(), make_rota(day, plan)
    schedules = {shift.worker.id: shift.schedule for shift in (*rota.shifts, *rota.idle)}
    pauses: dict[str, float] = {}
    for row, visit in zip(data["visits"], day.visits, strict=True):
        row["start"] = visit.start  # in minutes, not as text
    if links:
        add_links(data["visits"], random.Random(f"links {seed}"))
    if breaks:
        for worker in data["workers"]:
            pauses |= _add_break(worker, schedules[worker["id"]])
    if windows:
        chance = random.Random(f"windows {seed}")
        for visit in data["visits"]:
            add_window(visit, chance)
        for worker in data["workers"]:
            _add_shift(worker, schedules[worker["id"]], chance)
    extended = Instance.from_dict(data | {"version": NEWEST_VERSION})
    pairs = zip(day.visits, extended.visits, strict=True)
    starts = {before.id: before.start for before, now in pairs if now.can_move}
    return extended, Plan(plan.instance, plan.assignments, starts, pauses)


def add_window(visit: _Row, chance: random.Random) -> None:
    if width := chance.choice(_WINDOW_WIDTHS):
        visit["start"] -= chance.randrange(0, width + 1, _STEP)
        visit |= {"latest_start": visit["start"] + width, "max_late": chance.choice(_LEEWAYS)}


def _add_shift(worker: _Row, schedule: Schedule, chance: random.Random) -> None:
    opens, closes = _hours_of(schedule)
    leaves = max(min(opens - _TO_AND_FROM_WORK, schedule.leaves), 0)
    returns = max(closes + _TO_AND_FROM_WORK, schedule.returns)
    shift = [_STEP * math.floor(leaves / _STEP), _STEP * math.ceil(returns / _STEP)]
    worker |= {"shift": shift, "max_overtime": chance.choice(_LEEWAYS)}


def add_links(visits: list[_Row], chance: random.Random) -> None:
    """As for doses that must be some hours apart. A customer's calls are listed in time order."""
    for earlier, later in pairwise(visits):
        if earlier["location"] == later["location"] and chance.random() < _SHARE_LINKED:
            gap = later["start"] - earlier["start"]
            least = gap - chance.randrange(0, 2 * _STEP + 1, _STEP)
            later |= {"after": earlier["id"], "min_gap": least, "max_gap": least + 4 * _STEP}


def _add_break(worker: _Row, schedule: Schedule) -> dict[str, float]:
    """Returns its start in the plan, if it is owed. One whose visits leave no room gets none."""
    opens, closes = _hours_of(schedule)
    window = [opens + _BREAK_CLEAR_OF_THE_ENDS, closes - _BREAK_CLEAR_OF_THE_ENDS]
    visits, planned = schedule.visits, {}
    if visits and visits[-1].end - visits[0].start > BREAK_AFTER:
        legs = zip(pairwise(visits), schedule.leg_minutes[1:], strict=False)
        starts = [
            start
            for (before, after), travel in legs
            if (start := max(before.end, window[0])) <= window[1]
            and start + BREAK_MINUTES + travel <= after.start
        ]
        if not starts:
            return {}
        planned[worker["id"]] = starts[0]
    worker |= {"break_minutes": BREAK_MINUTES, "break_window": window, "break_after": BREAK_AFTER}
    return planned


def _hours_of(schedule: Schedule) -> tuple[float, float]:
    spans = schedule.worker.availability
    return spans[0][0], spans[-1][1]
