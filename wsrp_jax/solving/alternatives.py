"""For one visit of a plan: why each other worker does not have it, or what it would cost."""

from dataclasses import dataclass, replace

from wsrp_jax.errors import InputError, listed, quote
from wsrp_jax.evaluation import assignment
from wsrp_jax.evaluation.scoring import score
from wsrp_jax.explain.obstacles import Staff, staff_by_date, with_worker, without_worker
from wsrp_jax.explain.unassigned import new_faults
from wsrp_jax.formats.tables.name_matching import Spellings
from wsrp_jax.model.commitments import Commitments, as_checked
from wsrp_jax.model.dates import dated, undated
from wsrp_jax.model.horizon import on_the_clock
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.records import Visit, Worker

_SLOTS_TO_CHECK = 15_000  # over all trials, each of which scores the whole plan
_FEWEST_TRIALS, _STARTS_TRIED = 3, 2


@dataclass(frozen=True)
class Alternative:
    """A worker's `reason` for not making a visit, or else the `plan` in which they do."""

    worker: str
    reason: str | None = None  # to follow their name
    plan: Plan | None = None
    start: float | None = None  # by the clock
    in_place_of: str | None = None
    extra_cost: float | None = None  # in f(S)
    extra_money: float | None = None
    faults: tuple[str, ...] = ()  # that the plan would gain


def explain_visit(
    instance: Instance, plan: Plan, visit: str, *, worker: str | None = None
) -> tuple[Alternative, ...]:
    """An `Alternative` for each worker who is not on the visit, or for `worker` alone.

    Every other visit stays as it is planned. Those who could make it come first, the cheapest
    leading. On a very large plan only the first few of them are priced.
    """
    found, workers = find_visit(instance, visit), instance.workers
    if worker is not None:
        try:
            name = Spellings.of("day's workers", workers).find(worker)
        except ValueError as error:
            raise InputError(f"worker is {quote(worker)}: {error}") from None
        workers = (workers[instance.worker_index[name]],)
    trials, team = _Trials(instance, plan, found.id), plan.team(found.id)
    each = [
        Alternative(who.id, "is on it already") if who.id in team else trials.of(who)
        for who in workers
        if worker is not None or who.id not in team
    ]
    return tuple(sorted(each, key=lambda it: (it.extra_cost is None, it.extra_cost or 0)))


def find_visit(instance: Instance, name: str) -> Visit:
    visits = {visit.id: visit for visit in instance.visits}
    known = Spellings("day's visits", visits)
    repeats = [each for each in visits if undated(each).casefold() == name.casefold()]
    if name not in known and len(repeats) > 1:
        raise InputError(f"visit is {quote(name)}, which repeats; choose {listed(repeats, 7)}")
    try:
        return visits[known.find(name if name in known or not repeats else repeats[0])]
    except ValueError as error:
        raise InputError(f"visit is {quote(name)}: {error}") from None


class _Trials:
    """The plan with one more worker on the visit. Its times are elapsed minutes."""

    def __init__(self, instance: Instance, plan: Plan, visit: str) -> None:
        self._as_given, (self._instance, self._plan) = instance, as_checked(instance, plan)
        self._visit = next(each for each in self._instance.visits if each.id == visit)
        self._before = score(self._instance, self._plan)
        self._left = max(_SLOTS_TO_CHECK // len(instance.slots), _FEWEST_TRIALS)
        team = plan.team(visit)
        leaving = [who for who in team if who not in self._visit.pinned_workers]
        self._openings = [
            self._opening(who)
            for who in ([None] if len(team) < self._visit.workers_required else leaving)
        ]

    def _opening(self, leaving: str | None) -> tuple[str | None, Plan, Staff]:
        instance, visit, plan = self._instance, self._visit, self._plan
        if leaving is not None:
            plan = without_worker(plan, visit.id, leaving)
            # Their break may have been between this visit and another.
            key = dated(leaving, visit.date) if visit.date else leaving
            unbroken = replace(plan, breaks={k: at for k, at in plan.breaks.items() if k != key})
            if key in plan.breaks:
                plan = min(plan, unbroken, key=lambda each: score(instance, each).objective)
        staff = next(staff_by_date(instance, plan, Commitments(absent=plan.absent), [visit]))
        return leaving, plan, staff

    def of(self, worker: Worker) -> Alternative:
        visit, index = self._visit, self._instance.worker_index[worker.id]
        if reason := self._unfit(worker):
            return Alternative(worker.id, reason)
        found = []
        for leaving, plan, staff in self._openings:
            slot = staff.slot_of(visit.id)
            if not staff.openings.starts(staff.day.slots[slot]):
                reason = "has no start that keeps its link"
            elif obstacle := staff.obstacle(slot, index):
                reason = obstacle.words
            elif self._left <= 0:
                reason = reason or "is free for it; name them to have that priced"
            else:
                reason = "has no time for it between their other visits"
                for placement in [*dict.fromkeys(staff.placements(slot, index))][:_STARTS_TRIED]:
                    trial = with_worker(plan, visit, worker.id, placement)
                    found.append(self._priced(worker, leaving, trial, placement.start))
        return min(found, key=lambda it: it.extra_cost or 0, default=Alternative(worker.id, reason))

    def _unfit(self, worker: Worker) -> str | None:
        visit = self._visit
        if missing := assignment.missing_skills(worker, visit):
            return f"lacks {', '.join(missing)}"
        if worker.id in visit.excluded_workers:
            wishes = (it.worker_gender for it in self._instance.customer_rules.of(visit))
            other = next((wish for wish in wishes if wish not in (None, worker.gender)), None)
            return f"is not {other}, as the customer asks" if other else "is excluded from it"
        return None if self._openings else "cannot have it, since it is pinned"

    def _priced(self, worker: Worker, leaving: str | None, plan: Plan, start: float) -> Alternative:
        self._left -= 1
        before, after = self._before, score(self._instance, plan)
        return Alternative(
            worker.id,
            plan=on_the_clock(self._as_given, plan),
            start=self._visit.clock.shown(start),
            in_place_of=leaving,
            extra_cost=after.objective - before.objective,
            extra_money=after.terms["operational"] - before.terms["operational"],
            faults=tuple(it.message for it in new_faults(before.violations, after.violations)),
        )
