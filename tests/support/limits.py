"""For each rule, a tiny instance that a plan keeps exactly, or passes by a given amount.

Visits last an hour and are 10 minutes from home. All figures are worked out from the manual.
"""

from typing import NamedTuple

import wsrp_jax as wsrp
from tests.support.extended_days import PLACES, two_place_day
from tests.support.weeks import MON, TUE


class Case(NamedTuple):
    """The one worker makes every visit, at these starts. Nothing else would keep the limit."""

    term: str  # that passing the limit adds to
    starts: list[float]
    visits: list[dict]
    worker: dict = {}  # noqa: RUF012
    rules: dict = {}  # noqa: RUF012
    travel: dict = {}  # noqa: RUF012
    break_start: float | None = None

    def instance(self, **every_visit):
        return two_place_day(
            [visit | every_visit for visit in self.visits],
            [self.worker],
            locations=PLACES,
            rules={"paid_travel": True, **self.rules},
            travel={"speed": 60, **self.travel},
        )

    def plan(self):
        names = [f"v{index}" for index in range(len(self.visits))]
        breaks = {} if self.break_start is None else {"w0": self.break_start}
        starts = dict(zip(names, self.starts, strict=True))
        return wsrp.Plan("day", dict.fromkeys(names, ("w0",)), starts, breaks)


def _fixed(term, starts, worker=None, **rest):
    return Case(term, starts, [{"start": start} for start in starts], worker or {}, **rest)


def _after_one_at_100(start, second, **rest):
    return Case(BROKEN, [100, start], [{"start": 100}, second], **rest)


def _far_apart(start, **rest):
    visits = [{"start": 100}, {"start": start, "location": "far"}]
    return Case("conflicts", [100, start], visits, **rest)


BROKEN, BREAK = "broken_rules", {"break_minutes": 30}
# By the field that sets the limit, then how far past it the plan is.
LIMITS = {
    "max_span": lambda past: _fixed(BROKEN, [100, 300], {"max_span": 260 - past}),
    "shift": lambda past: _fixed(BROKEN, [100], {"shift": [90 + past, 900]}),
    "max_overtime": lambda past: _fixed(
        BROKEN, [100], {"shift": [0, 150], "max_overtime": 20 - past}
    ),
    "firm_availability": lambda past: _fixed(
        BROKEN, [100], {"availability": [[0, 160 - past]]}, rules={"firm_availability": True}
    ),
    "tolerance": lambda past: _after_one_at_100(160, {"start": 150, "tolerance": 10 - past}),
    "max_week_minutes": lambda past: _fixed("hours", [100], {"max_week_minutes": 60 - past}),
    "other_week_minutes": lambda past: _fixed(
        "hours", [100], {"max_week_minutes": 100, "other_week_minutes": 40 + past}
    ),
    "paid_travel": lambda past: _far_apart(300, worker={"max_week_minutes": 140 - past})._replace(
        term="hours"
    ),
    "duration": lambda past: _far_apart(180 - past),
    "travel_factor": lambda past: _far_apart(200 - past, worker={"travel_factor": 2}),
    "extra_minutes": lambda past: _far_apart(185 - past, travel={"extra_minutes": 5}),
    "latest_start": lambda past: _after_one_at_100(160, {"start": 120, "latest_start": 160 - past}),
    "windows": lambda past: _after_one_at_100(160, {"windows": [[70, 80], [120, 160 - past]]}),
    "max_late": lambda past: _after_one_at_100(160, {"start": 120, "max_late": 40 - past}),
    "min_gap": lambda past: _after_one_at_100(
        300, {"start": 300, "after": "v0", "min_gap": 200 + past}
    ),
    "max_gap": lambda past: _after_one_at_100(
        300, {"start": 300, "after": "v0", "max_gap": 200 - past}
    ),
    "min_rest": lambda past: Case(
        BROKEN,
        [1260, 420],
        [{"date": MON, "start": 1260}, {"date": TUE, "start": 420}],
        rules={"min_rest": 540 + past},
    ),
}
# Pins that pass these are not refused, since another visit or a break could mend that.
LIMITS_BETWEEN_VISITS = {
    "max_leg": lambda past: _far_apart(300, worker={"max_leg": 30 - past})._replace(term=BROKEN),
    "max_stretch": lambda past: _fixed(BROKEN, [100, 189], BREAK | {"max_stretch": 149 - past}),
}
HARD_LIMITS = LIMITS | LIMITS_BETWEEN_VISITS
# No visit is left out for these, so they cost and do not forbid.
PRICED_LIMITS = {
    "start": lambda past: Case(BROKEN, [100 - past], [{"start": 100, "latest_start": 200}]),
    "min_week_minutes": lambda past: _fixed("hours", [100], {"min_week_minutes": 60 + past}),
    "availability": lambda past: _fixed(
        "availability", [100], {"availability": [[100 + past, 900]]}
    ),
    "break_after": lambda past: _fixed(
        "missed_breaks", [100, 160], BREAK | {"break_after": 120 - past}
    ),
    "break_minutes": lambda past: _fixed(BROKEN, [100, 190 - past], BREAK, break_start=160),
    "break_at_visit": lambda past: _fixed(
        BROKEN,
        [200],
        BREAK | {"shift": [90, 900], "break_window": [0, 150], "break_at_visit": True},
        break_start=100 - past,
    ),
    "break_window": lambda past: _fixed(
        BROKEN, [100], BREAK | {"break_window": [120, 160 - past]}, break_start=160
    ),
}
