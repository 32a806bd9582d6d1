"""A long day's plan, kept so that a part of it can be taken out and put back."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from wsrp_jax.evaluation.routes import find_routes
from wsrp_jax.lns.build.context import Context, Outside, Post, Shape
from wsrp_jax.lns.build.flat_horizon import LongDay
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan, as_planned
from wsrp_jax.model.records import NO_LINK, NO_WINDOW, Visit
from wsrp_jax.model.schedule import Route


class Part(NamedTuple):
    """Some routes with their visits, and some visits that have no worker."""

    day: Instance
    context: Context
    plan: Plan  # as it stands


class Ledger:
    """Routes go by their index among the long day's workers."""

    def __init__(self, long: LongDay) -> None:
        self.long, self.visits = long, {visit.id: visit for visit in long.day.visits}
        self.teams: dict[str, list[int]] = {name: [] for name in self.visits}
        self.routes: dict[int, Route] = {}  # of those who have visits
        self.route_of = {post: route for route, post in enumerate(long.context.posts)}
        self._starts: dict[str, float] = {}
        self._breaks: dict[str, float] = {}
        self._of_customer: dict[str, list[Visit]] = {}
        for visit in long.day.visits:
            self._of_customer.setdefault(visit.whose, []).append(visit)

    def plan(self) -> Plan:
        workers, teams = self.long.day.workers, {}
        for visit in self.long.day.slots:
            team = [workers[route].id for route in sorted(self.teams[visit.id])]
            teams[visit.id] = (*team, *[None] * (visit.workers_required - len(team)))
        starts = {name: at for name, at in self._starts.items() if self.teams[name]}
        return Plan(self.long.day.name, teams, starts, dict(self._breaks))

    def visits_on(self, route: int) -> Sequence[Visit]:
        """At their starts."""
        return self.routes[route].visits if route in self.routes else ()

    def take(self, routes: Sequence[int], free: Collection[str], shape: Shape) -> Part:
        """Any other visit on these routes is pinned where and when it is."""
        long, inside = self.long, set(routes)
        workers = long.day.workers
        names = dict.fromkeys([*free, *(v.id for route in routes for v in self.visits_on(route))])
        teams = {name: [workers[r].id for r in self.teams[name] if r in inside] for name in names}
        visits = [self.visits[n] if n in free else self._frozen(n, teams[n]) for n in names]
        own = tuple(workers[route] for route in routes)
        day = long.day.model_copy(update={"visits": tuple(visits), "workers": own})
        day.sharing(long.day, "geography", "location_index", "wider_fields", "terms")
        posts = [long.context.posts[route] for route in routes]
        context = replace(
            long.context, posts=posts, outside=self._outside(day, inside), shape=shape
        )
        starts = {name: self._starts[name] for name in free if name in self._starts}
        breaks = {w.id: self._breaks[w.id] for w in own if w.id in self._breaks}
        return Part(day, context, Plan(day.name, teams, starts, breaks))

    def put(self, part: Part, plan: Plan) -> None:
        """plan: for the part's day."""
        index, inside = self.long.day.worker_index, {self.route_of[p] for p in part.context.posts}
        for visit in part.day.visits:
            others = [route for route in self.teams[visit.id] if route not in inside]
            self.teams[visit.id] = [*others, *(index[who] for who in plan.team(visit.id))]
        self._starts |= plan.starts
        for worker in part.day.workers:
            self._breaks.pop(worker.id, None)
            self.routes.pop(index[worker.id], None)
        self._breaks |= plan.breaks
        self.routes |= {index[r.worker.id]: r for r in find_routes(*as_planned(part.day, plan))}

    def _frozen(self, name: str, team: Sequence[str]) -> Visit:
        visit = self.visits[name]
        return visit.model_copy(
            update={
                "start": self._starts.get(name, visit.start),
                "workers_required": len(team),
                "pinned_workers": tuple(team),
                **dict.fromkeys(("group", "skip_cost")),
                **NO_WINDOW,
                **NO_LINK,
            }
        )

    def _outside(self, day: Instance, inside: Collection[int]) -> Outside:
        posts, rest = self.long.context.posts, self.long.context.rest
        minutes: dict[int, float] = {}
        rested_by, must_end_by = {}, {}
        for index, route in self.routes.items():
            if index not in inside:
                person, date = posts[index]
                minutes[person] = minutes.get(person, 0) + route.minutes
                if rest is not None:
                    rested_by[Post(person, date + 1)] = route.visits[-1].end + rest
                    must_end_by[Post(person, date - 1)] = route.visits[0].start - rest
        customers: Mapping[str, list[Visit]] = {
            visit.whose: self._of_customer[visit.whose]
            for visit in (day.visits if day.weights.continuity else ())
        }
        faces = {
            whose: {posts[r].person for v in visits for r in self.teams[v.id] if r not in inside}
            for whose, visits in customers.items()
        }
        largest = {whose: max(v.workers_required for v in vs) for whose, vs in customers.items()}
        return Outside(minutes, rested_by, must_end_by, faces, largest)
