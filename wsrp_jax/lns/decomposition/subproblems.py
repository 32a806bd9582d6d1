"""Subproblems of a week: choosing some that can be planned side by side, and improving one."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace

import jax
import numpy as np

from wsrp_jax.evaluation import assignment
from wsrp_jax.kernels.draws import seed_key
from wsrp_jax.lns.algorithm import current
from wsrp_jax.lns.build.flat_horizon import FlatHorizon
from wsrp_jax.lns.build.make_problem import begin, plan_of
from wsrp_jax.lns.build.numbering import Shape, WorkerDay
from wsrp_jax.lns.build.shapes import shape_of
from wsrp_jax.lns.chains import advanced, first_state
from wsrp_jax.lns.decomposition.master_solution import MasterSolution, Subproblem
from wsrp_jax.lns.timing_lp import best_starts
from wsrp_jax.model.clock import MINUTES_A_DAY
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.precedence import clusters
from wsrp_jax.model.records import Visit

_SLOTS, _FEWEST_ROUTES, _MOST_ROUTES = 160, 8, 128  # of a subproblem
_SHARE_OF_ROUTES = 0.8  # of those that its slots have on average, since the count is rounded up
# One of one date has the most people, and gains most. One of several can trade hours and rest.
_SHARE_OF_ONE_DATE, _SHARE_OF_ONE_DATE_FOR_A_GAP = 0.9, 0.5
_SEVERAL_DATES = (2, 2, 3, 4, 7)
_SHARE_SEEDED_BY_THE_UNPLACED = 0.4
_ROOM_FOR_THE_UNPLACED = 0.1  # as a share of a subproblem's slots
_TIME_APART = 0.02  # minutes of travel that count like a minute between two times of day
_STALEST = 0.05  # the share of visits from which a seed is drawn
_NOISE = 0.5  # the deviation of the logarithm of a factor on each person's distance
SETTLING_FROM = 0.85  # the progress after which a subproblem gives its best plan, polished


class SubproblemSelector:
    """A subproblem is the people who work nearest to one visit, on a few dates round it."""

    def __init__(
        self, master: MasterSolution, shape: Shape, rng: np.random.Generator, threads: int = 1
    ) -> None:
        self._master, self._shape, self._rng, horizon = master, shape, rng, master.horizon
        day, self._worker_days = horizon.day, horizon.context.worker_days
        self._cluster_of = {visit.id: each for each in clusters(day.visits) for visit in each}
        self._open = [visit for visit in day.visits if visit.last_start >= horizon.commitments.now]
        self._open = [visit for visit in self._open if not horizon.commitments.is_past(visit)]
        self._dates = sorted({horizon.context.date_of(visit) for visit in self._open})
        self._places = day.geography.places(visit.location for visit in self._open)
        self._times = np.array([visit.start % MINUTES_A_DAY for visit in self._open])
        self._open_dates = np.array([horizon.context.date_of(visit) for visit in self._open])
        self._subproblems_drawn, self._last_drawn_in = 0, dict[str, int]()  # by visit id
        self._homes = day.geography.places(w.start_location for w in horizon.context.contracts)
        self._most_people = len(self._homes) // threads
        self._busy_people, self._busy_visits = set[int](), set[str]()

    @property
    def has_any(self) -> bool:
        return bool(self._open)

    def draw(self, seed: Visit | None = None) -> Subproblem | None:
        """It shares no person, and no visit that can change, with any that is not yet released."""
        seed = seed or self._seed()
        dates = self._dates_round(seed)
        nearby = self._nearby(seed, dates)
        people = set(range(len(self._homes))) - self._busy_people
        routes = self._routes(seed, dates, nearby, people)
        free = self._free(routes, [seed, *(visit for visit, _ in nearby)])
        self._subproblems_drawn += 1
        self._last_drawn_in |= dict.fromkeys((seed.id, *free), self._subproblems_drawn)
        if not (routes and free):
            return None
        self._busy_people |= {self._worker_days[route].person for route in routes}
        self._busy_visits |= self._with_clusters(free)
        return self._master.take(routes, free, self._shape)

    def release(self, sub: Subproblem) -> None:
        self._busy_people -= {each.person for each in sub.context.worker_days}
        self._busy_visits -= self._with_clusters(sub.free)

    def _with_clusters(self, names: Collection[str]) -> set[str]:
        return {visit.id for name in names for visit in self._cluster_of[name]}

    def _seed(self) -> Visit:
        is_for_a_gap = self._rng.random() < _SHARE_SEEDED_BY_THE_UNPLACED
        wanting = [
            v for v in self._open if is_for_a_gap and v.skip_cost is None and self._master.lacks(v)
        ]
        if wanting:
            return wanting[self._rng.integers(len(wanting))]
        # One of those that have waited longest, so that the subproblems go round the week.
        stamps = np.array([self._last_drawn_in.get(visit.id, 0) for visit in self._open])
        return self._open[self._rng.choice(np.flatnonzero(stamps <= np.quantile(stamps, _STALEST)))]

    def _dates_round(self, seed: Visit) -> list[int]:
        share = _SHARE_OF_ONE_DATE_FOR_A_GAP if self._master.lacks(seed) else _SHARE_OF_ONE_DATE
        count = 1 if self._rng.random() < share else self._rng.choice(_SEVERAL_DATES)
        count = min(count, len(self._dates))
        own = self._dates.index(self._master.horizon.context.date_of(seed))
        first = own - self._rng.integers(count)
        return sorted(self._dates[(first + step) % len(self._dates)] for step in range(count))

    def _nearby(self, seed: Visit, dates: Sequence[int]) -> list[tuple[Visit, float]]:
        """The visits of those dates that can change, with how far each is; the nearest first."""
        geography, chosen = self._master.horizon.day.geography, np.isin(self._open_dates, dates)
        far = geography.minutes(geography.places([seed.location]), self._places[chosen])
        far = far + _TIME_APART * abs(self._times[chosen] - seed.start % MINUTES_A_DAY)
        order = np.argsort(far, kind="stable")
        visits = (self._open[index] for index in np.flatnonzero(chosen)[order])
        return [*zip(visits, far[order].tolist(), strict=True)]

    def _people(self, seed: Visit, nearby: Sequence[tuple[Visit, float]]) -> Iterator[int]:
        """By their nearest visit or their home. For a gap, those who could fill it come sooner."""
        horizon, teams = self._master.horizon, self._master.teams
        geography, date = horizon.day.geography, horizon.context.date_of(seed)
        far = geography.minutes(self._homes, geography.places([seed.location]))
        far = np.where(self._homes < 0, nearby[len(nearby) // 8][1], far).tolist()
        for visit, minutes in nearby:
            for person in (self._worker_days[route].person for route in teams[visit.id]):
                far[person] = min(far[person], minutes)
        keys = (1 + np.array(far)) * self._rng.lognormal(0, _NOISE, len(far))
        for person in range(len(far)) if self._master.lacks(seed) else ():
            route = self._master.route_of.get(WorkerDay(person, date))
            if route is not None and assignment.is_qualified(horizon.day.workers[route], seed):
                keys[person] /= 3
        yield from np.argsort(keys).tolist()

    def _routes(
        self,
        seed: Visit,
        dates: Sequence[int],
        nearby: Sequence[tuple[Visit, float]],
        people: Collection[int],
    ) -> list[int]:
        """First those that the seed depends on, and then whole people while there is room."""
        master, shape, cluster = self._master, self._shape, self._cluster_of[seed.id]
        dates = sorted({*dates, *(master.horizon.context.date_of(visit) for visit in cluster)})
        pins = master.horizon.day.indices_of(who for v in cluster for who in v.pinned_workers)
        needed = [*pins, *(route for visit in cluster for route in master.teams[visit.id])]
        spare = max(
            sum(map(self._master.lacks, cluster)), int(_ROOM_FOR_THE_UNPLACED * shape.slots)
        )
        room, routes, chosen = shape.slots - spare, dict[int, None](), set[int]()

        def add(person: int, theirs: Collection[int]) -> None:
            nonlocal room
            new = [route for route in theirs if route not in routes]
            slots = sum(len(master.visits_on(route)) for route in new)
            fits = slots <= room and len(routes) + len(new) <= shape.routes
            if person in people and new and fits:
                room -= slots
                routes.update(dict.fromkeys(new))
                chosen.add(person)

        for route in needed:
            add(self._worker_days[route].person, [route])
        for person in dict.fromkeys([*sorted(chosen), *self._people(seed, nearby)]):
            if len(routes) < shape.routes and (person in chosen or len(chosen) < self._most_people):
                worker_days = (WorkerDay(person, date) for date in dates)
                known = master.route_of
                add(person, [known[each] for each in worker_days if each in known])
        return sorted(routes)

    def _free(self, routes: Sequence[int], nearby: Sequence[Visit]) -> dict[str, None]:
        """The visits that may change: those whose teams are all inside, with all of any group."""
        master, inside, free = self._master, set(routes), dict[str, None]()
        held = [visit for route in routes for visit in master.visits_on(route)]
        room = self._shape.slots - len(held)
        for visit in (nearby[0], *held, *filter(self._master.lacks, nearby)):
            if visit.id in free or visit.id in self._busy_visits:
                continue
            cluster = self._cluster_of[visit.id]
            if not all(inside.issuperset(master.teams[each.id]) for each in cluster):
                is_alone = visit.group is None and inside.issuperset(master.teams[visit.id])
                cluster = [visit] if is_alone else []
            if (lacking := sum(self._master.lacks(v) for v in cluster if v.id not in free)) <= room:
                room -= lacking
                free |= dict.fromkeys(each.id for each in cluster)
        return free


def subproblem_shape(master: MasterSolution) -> Shape:
    day = master.horizon.day
    teams = [visit.workers_required for visit in day.visits]
    longest = max(teams + [len(route.visits) for route in master.routes.values()])
    slots = max(_SLOTS, 4 * longest)
    wanted = _SHARE_OF_ROUTES * slots * len(day.workers) / len(day.slots)
    routes = max(int(np.clip(wanted, _FEWEST_ROUTES, _MOST_ROUTES)), 2 * longest)
    shape = shape_of(master.horizon, min(slots, 2 * len(day.slots)), min(routes, len(day.workers)))
    assert shape.features is not None
    # A visit that is tied to a route outside is held at its start.
    return shape._replace(features=shape.features._replace(hard_limits=True))


def improved(
    horizon: FlatHorizon,
    sub: Subproblem,
    seed: int,
    initial_temperature: np.float32,
    progress: float,
    chunks: Iterable[int],
) -> Plan | None:
    """chunks: of rounds. None if the subproblem's plan breaks a limit of the search's."""
    first = begin(sub.day, horizon.commitments, sub.context)
    first.lay(sub.plan)
    first.builder.loosen()
    host = replace(first.finished(), initial_temperature=initial_temperature)
    problem, key = jax.device_put(host), seed_key(seed)
    state = first_state(problem)
    is_legal = bool(state.objective < np.inf)
    for rounds in chunks:
        if is_legal:
            state = advanced(key, problem, state, rounds, progress)
    if not is_legal:
        return None
    is_early = progress < SETTLING_FROM
    solution = jax.device_get(current(state) if is_early else state.best)
    starts = solution.start if is_early else best_starts(host, solution)
    return plan_of(sub.day, host, solution.route, starts)
