"""Whether new visits can be taken on, and the regular times at which they can."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wsrp_jax.evaluation.scoring import score
from wsrp_jax.evaluation.violations import timed
from wsrp_jax.explain.notifications import changed_days
from wsrp_jax.explain.rota import make_rota
from wsrp_jax.explain.unassigned import explain_vacancies, new_faults
from wsrp_jax.formats.containers.files import PathLike
from wsrp_jax.formats.instance.column_mapping import read_own_headings
from wsrp_jax.formats.new_visits import with_new_visits
from wsrp_jax.formats.roads import with_roads, without_matrices
from wsrp_jax.lns.decomposition.making_room import RoomSearch
from wsrp_jax.model.carry_over import as_made_for
from wsrp_jax.model.clock import MINUTES_A_DAY, format_clock
from wsrp_jax.model.dates import undated
from wsrp_jax.model.expansion.presets import CARE_WEIGHTS
from wsrp_jax.model.expansion.recurrence import gathered
from wsrp_jax.model.horizon import Horizon, in_elapsed_minutes, on_the_clock
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Change, Plan, brought_up_to_date, changes_between
from wsrp_jax.model.records import NO_LINK, Visit
from wsrp_jax.model.terms import HARD_TERMS, Weights
from wsrp_jax.runtime.budget import Budget
from wsrp_jax.solving.breaks import with_breaks_settled
from wsrp_jax.solving.settings import AutoSettings, settings_for

if TYPE_CHECKING:
    import pandas as pd

_MOST_OFFERS = 3
_PATIENCE_AT_ANY_TIME, _PATIENCE_AT_SET_TIMES = 30, 3  # subproblems for a visit
_APART = 15  # minutes between the times of two offers
# So dear that the plan changes only to make room, and never for its own sake.
_COSTS_OF_CHANGE = {"change_cost": 200.0, "move_cost": 10.0}
_LEAST_WEIGHTS = {term: CARE_WEIGHTS[term] for term in ("drift", "continuity")}

_Times = dict[str, float]  # by series


@dataclass(frozen=True)
class Offer:
    """A plan in which each new series has one time on all its dates, and no visit is given up."""

    plan: Plan = field(repr=False)
    times: Mapping[str, float]  # by series, in minutes by the clock
    extra_cost: float  # in f(S)
    extra_money: float
    changes: tuple[Change, ...] = field(repr=False)  # to the visits that were there already
    days: tuple[str, ...] = field(repr=False)  # what it does to workers' days, in sentences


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
    ignore_unread: bool = False,
) -> Offers:
    """Can these visits be added to the plan? The time limit starts once the search is compiled.

    `new` is a table of visits, as a file or a DataFrame. Or it has `visits`, and any `locations`
    and `customers`, as a workbook, a folder, a JSON file or a mapping. `keep_before` is as in
    `solve`, and `encoding`, `headings` and `ignore_unread` as in `load_instance`. With `map_file`,
    all travel is from `with_roads`, so that a new place has its own.
    """
    options = {"time_limit": time_limit, "seed": seed, "keep_before": keep_before}
    costs = {name: cost * instance.price_scale for name, cost in _COSTS_OF_CHANGE.items()}
    settings = settings_for(instance, "lns", **options, **costs)
    assert isinstance(settings, AutoSettings)
    own = read_own_headings(headings, Path(new) if isinstance(new, str | Path) else None)
    instance = instance if map_file is None else without_matrices(instance)
    larger = with_new_visits(instance, new, encoding, replace(own, ignore_unread=ignore_unread))
    larger = _from_now_on(
        larger, {visit.id for visit in instance.visits}, settings.keep_before or 0
    )
    if map_file is not None:
        instance, larger = with_roads(instance, map_file), with_roads(larger, map_file)
    answers, thread = [], Budget()  # A thread, since Python hears no signal while XLA compiles.
    thread.start(lambda: answers.append(_answer(_Trials(instance, plan, larger, settings)))).join()
    thread.finish(0)
    return answers[0]


def _from_now_on(larger: Instance, old: Collection[str], now: float) -> Instance:
    """Without the new visits whose time has come. A single one stays, to be refused."""
    week = Horizon.of(larger)
    new = [visit for visit in week.visits if visit.id not in old]
    left = {v.series_name for v in new if week.midnight_of(v.date) + v.start >= now}
    past = (v for v in new if week.midnight_of(v.date) + v.start < now)
    gone = [v for v in past if v.series_name in left or (v.days and left)]
    if not (gone and larger.is_week):
        return larger
    names = {visit.id for visit in gone}

    def shortened(visit: Visit) -> Visit:
        if visit.days:
            dates = (it.date for it in gone if it.date and undated(it.id) == undated(visit.id))
            return visit.model_copy(
                update={"except_dates": (*sorted({*visit.except_dates, *dates}),)}
            )
        return visit.model_copy(update=NO_LINK) if visit.after in names else visit

    visits = (shortened(visit) for visit in larger.visits if visit.id not in names)
    over = {visit.id for visit in gone if visit.series_name not in left}  # They begin next week.
    dormant = gathered([shortened(visit) for visit in larger.visits if visit.id in over])
    return larger.model_copy(update={"visits": (*visits,), "dormant": (*larger.dormant, *dormant)})


def _answer(trials: "_Trials") -> Offers:
    if obstacles := trials.at_any_times():
        return trials.refusal(obstacles)
    had = {series: trials.starts_of(series) for series in trials.series}
    if (first := trials.settle({s: _to_try(trials.series[s], had[s]) for s in had}, ())) is None:
        return trials.refusal(_irregular(trials.series, had))
    offers = [first]
    for shift in (_APART, -_APART, 0, 0):
        if len(offers) < _MOST_OFFERS and (other := _another(trials, offers, shift)):
            offers.append(other)
    offers.sort(key=lambda each: each.extra_cost)
    return Offers(trials.larger, tuple(visit.id for visit in trials.new), tuple(offers))


def _to_try(visits: Sequence[Visit], had: Sequence[float]) -> list[float]:
    """The rarest of the starts that it had goes first, since that was on its hardest date."""
    counted = reversed(Counter(had).most_common())
    rarest_first = [at for start, _ in counted for at in (float(math.ceil(start)), start)]
    quarters = range(0, 2 * MINUTES_A_DAY, _APART)
    others = sorted(quarters, key=lambda start: abs(start - rarest_first[0]))
    return [at for at in dict.fromkeys((*rarest_first, *others)) if _may_start(visits, at)]


def _another(trials: "_Trials", offers: Sequence[Offer], shift: float) -> Offer | None:
    """At other times where it can be, or with no shift without those who do most of the others."""
    choices = {}
    for series, start in offers[0].times.items():
        other = float(round(start + shift))
        choices[series] = (
            [other, start] if shift and _may_start(trials.series[series], other) else [start]
        )
    if shift:
        return trials.settle(choices, (), unlike=[each.times for each in offers])
    counts = (Counter(w for v in trials.new for w in it.plan.team(v.id)) for it in offers)
    return trials.settle(choices, {count.most_common(1)[0][0] for count in counts})


def _may_start(visits: Sequence[Visit], start: float) -> bool:
    return all(any(a <= start <= b + v.max_late for a, b in v.start_windows) for v in visits)


def _irregular(series: Mapping[str, list[Visit]], had: Mapping[str, list[float]]) -> Iterator[str]:
    for name, starts in had.items():
        if min(starts) < max(starts):
            between = f"between {format_clock(min(starts))} and {format_clock(max(starts))}"
            label = series[name][0].label
            yield f"{label} can be made on every date, but only if its time varies {between}"


class _Trials:
    """Plans with the new visits, each of which the checker judges."""

    def __init__(
        self, instance: Instance, plan: Plan, larger: Instance, settings: AutoSettings
    ) -> None:
        self.larger, self._plan, self._rota = larger, plan, make_rota(instance, plan)
        self._before = self._rota.score
        old = {visit.id for visit in instance.visits}
        self.new = [visit for visit in larger.visits if visit.id not in old]
        self.series: dict[str, list[Visit]] = {}
        for visit in self.new:
            self.series.setdefault(visit.series_name, []).append(visit)
        self._day = day = _as_searched(larger, plan, self.new)
        made = {name: team for name, team in plan.assignments.items() if any(team)}
        self._real, kept = in_elapsed_minutes(
            day, brought_up_to_date(replace(plan, assignments=made), day)
        )
        self._commitments = replace(settings.commitments(day, kept), absent=kept.absent)
        names, seconds = [visit.id for visit in self.new], settings.seconds or math.inf
        self._search = RoomSearch(self._real, self._commitments, names, settings.seed, seconds)
        self._has_settled = False  # The first attempt is made whatever the time.

    def refusal(self, obstacles: Iterable[str]) -> Offers:
        hurry = () if self._search.has_time else ("The time ran out, so a longer limit may help",)
        return Offers(self.larger, tuple(v.id for v in self.new), (), (*obstacles, *hurry))

    def at_any_times(self) -> tuple[str, ...]:
        """What is in the way, if anything, when each date may have times of its own."""
        self._search.fill(_PATIENCE_AT_ANY_TIME)
        visits, found = {visit.id: visit for visit in self.new}, self._found()
        obstacles = tuple(
            f"{timed(visits[it.visit])}: {it.reason}"
            + (f". To cover it, {it.remedy}" if it.remedy else "")
            for it in explain_vacancies(self._day, found, self._commitments)
            if it.visit in visits
        )
        return obstacles or tuple(self._faults(found))

    def starts_of(self, series: str) -> list[float]:
        starts = self._found().starts
        return [starts.get(visit.id, visit.start) for visit in self.series[series]]

    def settle(
        self,
        choices: Mapping[str, list[float]],
        without: Collection[str],
        unlike: Collection[object] = (),
    ) -> Offer | None:
        """Each series takes the first of its times at which it can be made."""
        left = {series: list(starts) for series, starts in choices.items()}
        while all(left.values()):
            times = {series: starts[0] for series, starts in left.items()}
            if times in unlike or (self._has_settled and not self._search.has_time):
                break
            self._has_settled = True
            starts = {v.id: v.clock.real(times[v.series_name]) for v in self.new}
            self._search.hold(starts, without)
            self._search.fill(_PATIENCE_AT_SET_TIMES)
            if not self._short():
                self._search.polish()
            found = self._found()
            if not (failed := self._short() or ([*left] if self._faults(found) else [])):
                return self._as_an_offer(found, times)
            # A series that has no other time may be kept out by one that has.
            movable = [series for series, starts in left.items() if len(starts) > 1]
            for series in [each for each in failed if each in movable] or movable or failed:
                left[series].pop(0)
        return None

    def _found(self) -> Plan:
        plan = with_breaks_settled(self._real, self._search.plan(), self._commitments)
        plan = replace(plan, instance=self.larger.name, absent=self._plan.absent)
        return on_the_clock(self._day, plan)

    def _short(self) -> list[str]:
        plan = self._search.plan()
        lacking = (v for v in self.new if len(plan.team(v.id)) < v.workers_required)
        return [*dict.fromkeys(visit.series_name for visit in lacking)]

    def _faults(self, plan: Plan) -> list[str]:
        faults = new_faults(self._before.violations, score(self.larger, plan).violations)
        return [it.message for it in faults if it.term in (*HARD_TERMS, "availability")]

    def _as_an_offer(self, plan: Plan, times: _Times) -> Offer:
        after, new = score(self.larger, plan), {visit.id for visit in self.new}
        return Offer(
            as_made_for(replace(plan, standing=self._plan.standing), self.larger),
            times,
            after.objective - self._before.objective,
            after.terms["operational"] - self._before.terms["operational"],
            tuple(it for it in changes_between(self._plan, plan) if it.visit not in new),
            changed_days(self._rota, make_rota(self.larger, plan, after)),
        )


def _as_searched(larger: Instance, plan: Plan, new: Sequence[Visit]) -> Instance:
    """The new visits yield to all others but to no cost. In a week they are kept steady."""
    # A gap that the search happened to fill would be taken for the new visits' doing.
    held = [visit for visit in larger.visits if plan.team(visit.id)]
    yielding = {"priority": min((v.priority for v in held), default=1) / 2, "skip_cost": None}
    least = {"unassigned": Weights().unassigned} | (_LEAST_WEIGHTS if larger.is_week else {})
    weights = {
        term: max(larger.price_scale * least[term], getattr(larger.weights, term)) for term in least
    }
    visits = (*held, *(visit.model_copy(update=yielding) for visit in new))
    # An edit may have given someone more days than they may work, and that is no reason to refuse.
    days = Counter(who for who, _ in {(w, v.date) for v in held for w in plan.team(v.id)})
    workers = tuple(
        w.model_copy(update={"max_days": w.max_days and max(w.max_days, days[w.id])})
        for w in larger.workers
    )
    day = larger.with_weights(**weights).model_copy(update={"visits": visits, "workers": workers})
    return day.sharing(larger, "geography")
