"""A flat horizon's plan, kept so that a subproblem can be taken out and put back."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from wsrp_jax.evaluation.routes import find_routes, find_schedules
from wsrp_jax.lns.build.flat_horizon import FlatHorizon
from wsrp_jax.lns.build.numbering import Context, Outside, Shape, WorkerDay
from wsrp_jax.model.horizon import Horizon, as_planned
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.precedence import gaps_from_others
from wsrp_jax.model.records import NO_LINK, NO_WINDOW, Visit
from wsrp_jax.model.schedule import Route, in_series


class Subproblem(NamedTuple):
    """Some routes with their visits, and some visits that have no worker."""

    day: Horizon
    context: Context
    plan: Plan  # as it stands
    free: Collection[str]  # the visits that may change


class MasterSolution:
    """Routes go by their index among the flat horizon's workers."""

    def __init__(self, horizon: FlatHorizon) -> None:
        self.horizon, self.visits = horizon, {visit.id: visit for visit in horizon.day.visits}
        self.teams: dict[str, list[int]] = {name: [] for name in self.visits}
        self.routes: dict[int, Route] = {}  # of those who have visits
        self.route_of = {each: route for route, each in enumerate(horizon.context.worker_days)}
        self._starts: dict[str, float] = {}
        self._breaks: dict[str, float] = {}
        self._links_of = gaps_from_others(horizon.day.visits)
        self._worst: dict[int, tuple[float, float]] = {}  # each route's lateness and idle time
        self._of_customer: dict[str, list[Visit]] = {}
        self._of_series = in_series(horizon.day.visits, horizon.instance.series)
        for visit in horizon.day.visits:
            self._of_customer.setdefault(visit.whose, []).append(visit)

    def plan(self) -> Plan:
        workers, teams = self.horizon.day.workers, {}
        for visit in self.horizon.day.slots:
            team = [workers[route].id for route in sorted(self.teams[visit.id])]
            teams[visit.id] = (*team, *[None] * (visit.workers_required - len(team)))
        starts = {name: at for name, at in self._starts.items() if self.teams[name]}
        return Plan(self.horizon.day.name, teams, starts, dict(self._breaks))

    def visits_on(self, route: int) -> Sequence[Visit]:
        """At their starts."""
        return self.routes[route].visits if route in self.routes else ()

    def lacks(self, visit: Visit) -> int:
        return visit.workers_required - len(self.teams[visit.id])

    def restrict(self, visit: Visit) -> None:
        """Replace the visit with this id in later subproblems."""
        self.visits[visit.id] = visit
        if not visit.can_move:
            self._starts[visit.id] = visit.start

    def take(self, routes: Sequence[int], free: Collection[str], shape: Shape) -> Subproblem:
        """Any other visit on these routes is pinned where and when it is."""
        horizon, inside = self.horizon, set(routes)
        workers = horizon.day.workers
        names = dict.fromkeys([*free, *(v.id for route in routes for v in self.visits_on(route))])
        teams = {name: [workers[r].id for r in self.teams[name] if r in inside] for name in names}
        visits = [self.visits[n] if n in free else self._frozen(n, teams[n]) for n in names]
        own = tuple(workers[route] for route in routes)
        day = horizon.day.model_copy(update={"visits": tuple(visits), "workers": own})
        day.sharing(horizon.day, "geography", "location_index", "extensions", "terms")
        worker_days = [horizon.context.worker_days[route] for route in routes]
        outside = self._outside(day, inside)._replace(limits=self._limits_from_links(free))
        context = replace(horizon.context, worker_days=worker_days, outside=outside, shape=shape)
        starts = {name: self._starts[name] for name in free if name in self._starts}
        breaks = {w.id: self._breaks[w.id] for w in own if w.id in self._breaks}
        return Subproblem(day, context, Plan(day.name, teams, starts, breaks), free)

    def put(self, sub: Subproblem, plan: Plan) -> None:
        """plan: for the subproblem's day."""
        index = self.horizon.day.worker_index
        inside = {self.route_of[each] for each in sub.context.worker_days}
        for visit in sub.day.visits:
            others = [route for route in self.teams[visit.id] if route not in inside]
            self.teams[visit.id] = [*others, *(index[who] for who in plan.team(visit.id))]
        self._starts |= plan.starts
        for worker in sub.day.workers:
            self._breaks.pop(worker.id, None)
            self.routes.pop(index[worker.id], None)
        self._breaks |= plan.breaks
        routes = find_routes(*as_planned(sub.day, plan))
        self.routes |= {index[route.worker.id]: route for route in routes}
        if sub.day.weights.worst_lateness or sub.day.weights.worst_idle:
            for schedule in find_schedules(sub.day, routes, plan.breaks):
                as_given = (self.visits[v.id].starting_at(v.start) for v in schedule.visits)
                late = max((visit.minutes_late for visit in as_given), default=0)
                self._worst[index[schedule.worker.id]] = late, schedule.idle

    def _limits_from_links(self, free: Collection[str]) -> dict[str, tuple[float, float]]:
        """On the starts of free visits, from the visits that stay as they are."""
        limits = {}
        for name in free:
            earliest, latest = -math.inf, math.inf
            for other, least, most in self._links_of.get(name, ()):
                if other.id not in free and self.teams[other.id]:
                    start = self._starts.get(other.id, other.start)
                    earliest, latest = max(earliest, start + least), min(latest, start + most)
                    limits[name] = earliest, latest
        return limits

    def _frozen(self, name: str, team: Sequence[str]) -> Visit:
        visit = self.visits[name]
        held = {"workers_required": len(team), "pinned_workers": tuple(team)}
        held |= {"start": self._starts.get(name, visit.start), "group": None, "skip_cost": None}
        return visit.model_copy(update={**held, **NO_WINDOW, **NO_LINK})

    def _outside(self, day: Horizon, inside: Collection[int]) -> Outside:
        worker_days, rest = self.horizon.context.worker_days, self.horizon.context.rest
        minutes: dict[int, float] = {}
        top_ups: dict[int, float] = {}
        rested_by, must_end_by = {}, {}
        for index, route in self.routes.items():
            if index not in inside:
                person, date = worker_days[index]
                minutes[person] = minutes.get(person, 0) + route.minutes
                top_ups[person] = top_ups.get(person, 0) + route.top_up
                if rest is not None:
                    rested_by[WorkerDay(person, date + 1)] = route.visits[-1].end + rest
                    must_end_by[WorkerDay(person, date - 1)] = route.visits[0].start - rest
        customers: Mapping[str, list[Visit]] = {
            visit.whose: self._of_customer[visit.whose]
            for visit in (day.visits if day.weights.continuity else ())
        }
        workers_seen = {
            whose: {
                worker_days[r].person for v in visits for r in self.teams[v.id] if r not in inside
            }
            for whose, visits in customers.items()
        }
        largest = {whose: max(v.workers_required for v in vs) for whose, vs in customers.items()}
        worst = [each for route, each in self._worst.items() if route not in inside]
        late, idle = map(max, zip((0.0, 0.0), *worst, strict=True))
        return Outside(
            *(minutes, rested_by, must_end_by, workers_seen, largest, late, idle),
            top_ups=top_ups,
            days=Counter(worker_days[route].person for route in self.routes if route not in inside),
            times_of_day=self._times_of_day({visit.id for visit in day.visits}),
        )

    def _times_of_day(self, inside: Collection[str]) -> dict[str, tuple[float, float]]:
        """The first and the last, of the other visits that are made of these visits' series."""
        series, found = self.horizon.context.series, {}
        for name in {series[visit].name for visit in inside if visit in series}:
            others = (v for v in self._of_series[name] if self.teams[v.id] and v.id not in inside)
            if times := [self._starts.get(v.id, v.start) - series[v.id].midnight for v in others]:
                found[name] = min(times), max(times)
        return found
