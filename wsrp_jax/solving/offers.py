"""Whether new visits can be taken on, and the regular times at which they can."""

import time
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from wsrp_jax.evaluation.scoring import score
from wsrp_jax.evaluation.violations import timed
from wsrp_jax.explain.remedies import new_faults
from wsrp_jax.formats.containers.files import PathLike
from wsrp_jax.formats.instance.column_mapping import read_own_headings
from wsrp_jax.formats.new_visits import with_new_visits
from wsrp_jax.formats.roads.matrices import with_roads, without_matrices
from wsrp_jax.model.clock import format_clock
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Change, Plan, changes_between
from wsrp_jax.model.records import NO_WINDOW, Visit
from wsrp_jax.model.terms import HARD_TERMS
from wsrp_jax.preprocessing.carry_over import with_occurrences
from wsrp_jax.solving.result import Result
from wsrp_jax.solving.settings import settings_for
from wsrp_jax.solving.solver import solve_since

if TYPE_CHECKING:
    import pandas as pd

_MOST_OFFERS, _SEARCHES_IN_THE_TIME = 3, 7
_APART = 15  # minutes between the times of two offers
# So dear that the plan changes only to make room, and never for its own sake.
_COSTS_OF_CHANGE = {"change_cost": 200.0, "move_cost": 10.0}
_LEAST_WEIGHTS = {"drift": 2.0, "continuity": 15.0}

_Times = dict[str, float]  # by series


@dataclass(frozen=True)
class Offer:
    """A plan in which each new series has one time on all its dates, and no visit is given up."""

    plan: Plan = field(repr=False)
    times: Mapping[str, float]  # by series, in minutes by the clock
    extra_cost: float  # in f(S)
    extra_money: float
    changes: tuple[Change, ...] = field(repr=False)  # to the visits that were there already


@dataclass(frozen=True)
class Offers:
    """Up to three, the cheapest first. With none, `obstacles` says what would have to give."""

    instance: Instance  # with the new visits
    visits: tuple[str, ...] = field(repr=False)  # their ids
    offers: tuple[Offer, ...]
    obstacles: tuple[str, ...] = ()


def offer(
    instance: Instance,
    plan: Plan,
    new: "PathLike | pd.DataFrame | Mapping[str, Any]",
    *,
    time_limit: float = 12,
    seed: int = 0,
    keep_before: str | float | None = None,
    map_file: PathLike | None = None,
    encoding: str | None = None,
    headings: PathLike | None = None,
) -> Offers:
    """Can these visits be added to the plan? The time limit starts once the search is compiled.

    `new` is a table of visits, as a file or a DataFrame. Or it has `visits`, and any `locations`
    and `customers`, as a workbook, a folder, a JSON file or a mapping. `keep_before` is as in
    `solve`, and `encoding` and `headings` as in `load_instance`. With `map_file`, all travel is
    from `with_roads`, so that a new place has its own.
    """
    settings_for(instance, "lns", time_limit=time_limit)  # Refuses a bad one before any work.
    if map_file is None:
        larger = with_new_visits(instance, new, encoding, read_own_headings(headings))
    else:
        instance = without_matrices(instance)
        larger = with_new_visits(instance, new, encoding, read_own_headings(headings))
        instance, larger = with_roads(instance, map_file), with_roads(larger, map_file)
    trials = _Trials(instance, plan, larger, time_limit, {"seed": seed, "keep_before": keep_before})
    free = trials.search({}, ())
    names = tuple(visit.id for visit in trials.new)
    if trials.failed(free):
        return Offers(larger, names, (), tuple(trials.obstacles(free)))
    had = {
        series: [start for start, _ in Counter(_start(free, v) for v in visits).most_common()]
        for series, visits in trials.series.items()
    }
    is_regular = all(len(starts) == 1 for starts in had.values())
    first = trials.as_an_offer(free) if is_regular else trials.settle(had, ())
    if first is None:
        return Offers(larger, names, (), tuple(_irregular(trials.series, had)))
    offers = [first]
    for shift in (_APART, -_APART, 0, 0):
        if len(offers) < _MOST_OFFERS and (other := _another(trials, offers, shift)):
            offers.append(other)
    return Offers(larger, names, tuple(sorted(offers, key=lambda each: each.extra_cost)))


def _another(trials: "_Trials", offers: Sequence[Offer], shift: float) -> Offer | None:
    """At other times where it can be, or with no shift without those who do most of the others."""
    choices = {}
    for series, start in offers[0].times.items():
        may_shift = shift and _may_start(trials.series[series], start + shift)
        choices[series] = [start + shift, start] if may_shift else [start]
    if shift:
        return trials.settle(choices, (), unlike=[each.times for each in offers])
    counts = (Counter(w for v in trials.new for w in it.plan.team(v.id)) for it in offers)
    return trials.settle(choices, {count.most_common(1)[0][0] for count in counts})


def _may_start(visits: Sequence[Visit], start: float) -> bool:
    return all(any(a <= start <= b + v.max_late for a, b in v.start_windows) for v in visits)


def _start(result: Result, visit: Visit) -> float:
    """In a search at set times, the visit itself has the time."""
    own = next(each for each in result.instance.visits if each.id == visit.id)
    return result.plan.starts.get(visit.id, own.start)


def _irregular(series: Mapping[str, list[Visit]], had: Mapping[str, list[float]]) -> Iterator[str]:
    for name, starts in had.items():
        if len(starts) > 1:
            between = f"between {format_clock(min(starts))} and {format_clock(max(starts))}"
            label = series[name][0].label
            yield f"{label} can be made on every date, but only if its time varies {between}"


class _Trials:
    def __init__(
        self,
        instance: Instance,
        plan: Plan,
        larger: Instance,
        seconds: float,
        options: dict[str, Any],
    ) -> None:
        self._plan, self._before, self._larger = plan, score(instance, plan), larger
        self._seconds = seconds / _SEARCHES_IN_THE_TIME  # for each
        self._options = options | _COSTS_OF_CHANGE
        old = {visit.id for visit in instance.visits}
        self.new = [visit for visit in larger.visits if visit.id not in old]
        self.series: dict[str, list[Visit]] = {}
        for visit in self.new:
            self.series.setdefault(visit.series_name, []).append(visit)
        # A gap that the search happened to fill would be taken for the new visits' doing.
        self._held = [visit for visit in larger.visits if plan.team(visit.id)]
        least = _LEAST_WEIGHTS if larger.is_week else {}
        weights = {term: max(least[term], getattr(larger.weights, term)) for term in least}
        self._weighted = larger.with_weights(**weights)
        self._solve({}, (), rounds=1)  # Compiles.
        self._deadline = time.perf_counter() + seconds

    def search(self, times: _Times, without: Collection[str]) -> Result:
        """times: of the series that have one. without: workers who get none of the new visits."""
        return self._solve(times, without, time_limit=self._seconds)

    def settle(
        self,
        choices: Mapping[str, list[float]],
        without: Collection[str],
        unlike: Collection[object] = (),
    ) -> Offer | None:
        """Each series takes the first of its times at which it can be made."""
        left = {series: list(starts) for series, starts in choices.items()}
        while all(left.values()) and time.perf_counter() < self._deadline - self._seconds / 2:
            if (times := {series: starts[0] for series, starts in left.items()}) in unlike:
                break
            if not (failed := self.failed(result := self.search(times, without))):
                return self.as_an_offer(result)
            # A series that has no other time may be kept out by one that has.
            movable = [series for series, starts in left.items() if len(starts) > 1]
            for series in [each for each in failed if each in movable] or movable or failed:
                left[series].pop(0)
        return None

    def failed(self, result: Result) -> list[str]:
        """The series that it leaves short, or all of them if it is at another visit's expense."""
        short = [
            series
            for series, visits in self.series.items()
            if any(len(result.plan.team(v.id)) < v.workers_required for v in visits)
        ]
        return short or ([*self.series] if self._faults(result) else [])

    def obstacles(self, result: Result) -> Iterator[str]:
        visits = {visit.id: visit for visit in self.new}
        vacancies = [vacancy for vacancy in result.vacancies if vacancy.visit in visits]
        for vacancy in vacancies:
            remedy = f". To cover it, {vacancy.remedy}" * bool(vacancy.remedy)
            yield f"{timed(visits[vacancy.visit])}: {vacancy.reason}{remedy}"
        yield from () if vacancies else self._faults(result)

    def as_an_offer(self, result: Result) -> Offer:
        plan, new = self._whole_plan(result), {visit.id for visit in self.new}
        after = score(self._larger, plan)
        return Offer(
            with_occurrences(plan, self._larger),
            {series: _start(result, visits[0]) for series, visits in self.series.items()},
            after.objective - self._before.objective,
            after.terms["operational"] - self._before.terms["operational"],
            tuple(it for it in changes_between(self._plan, plan) if it.visit not in new),
        )

    def _faults(self, result: Result) -> list[str]:
        after = score(self._larger, self._whole_plan(result))
        faults = new_faults(self._before.violations, after.violations)
        return [it.message for it in faults if it.term in (*HARD_TERMS, "availability")]

    def _whole_plan(self, result: Result) -> Plan:
        made = (v for v in self.new if v.can_move and result.plan.team(v.id))
        starts = {**result.plan.starts, **{visit.id: _start(result, visit) for visit in made}}
        return replace(result.plan, instance=self._larger.name, starts=starts)

    def _solve(self, times: _Times, without: Collection[str], **budget: float) -> Result:
        priority = min((visit.priority for visit in self._held), default=1) / 2

        def tried(visit: Visit) -> Visit:
            kept_off = (who for who in without if who not in visit.pinned_workers)
            excluded = (*visit.excluded_workers, *kept_off)
            changes = {"priority": priority, "excluded_workers": excluded, "skip_cost": None}
            if visit.series_name in times:
                changes |= NO_WINDOW | {"start": times[visit.series_name]}
            return visit.model_copy(update=changes)

        day = self._weighted.model_copy(update={"visits": (*self._held, *map(tried, self.new))})
        day.sharing(self._weighted, "geography")
        held = {visit.id: self._plan.assignments[visit.id] for visit in self._held}
        starts = {name: start for name, start in self._plan.starts.items() if name in held}
        earlier = replace(self._plan, assignments=held, starts=starts, occurrences={})
        settings = settings_for(day, "lns", **self._options, **budget)
        return solve_since(day, settings, earlier, lambda _: None, time.perf_counter())
