"""What an earlier plan ties a new one to."""

import datetime as dt
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from wsrp_jax.model.clock import MINUTES_A_DAY
from wsrp_jax.model.dates import dated
from wsrp_jax.model.expansion.absences import UNPLANNED, Absence
from wsrp_jax.model.horizon import Horizon, in_elapsed_minutes
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan, plan_for
from wsrp_jax.model.records import Visit, Worker


@dataclass(frozen=True)
class Commitments:
    """With the defaults there are none, and a day is planned afresh.

    Those of a week are only to be excused, or taken for one of its days.
    """

    plan: Plan | None = None
    absent: Collection[str] = ()  # from `now` on. In a week, id@date is for that date alone
    now: float = 0.0  # from the first date's midnight. What the plan starts earlier has happened
    change_cost: float = 0.0  # for each worker who is taken off a visit
    move_cost: float = 0.0  # for each minute by which a visit is moved

    def team(self, visit: Visit) -> list[str]:
        return [] if self.plan is None else list(dict.fromkeys(self.plan.team(visit.id)))

    def previous_start(self, visit: Visit) -> float | None:
        """None if the plan did not make the visit."""
        if self.plan is None or not self.team(visit):
            return None
        return self.plan.starts.get(visit.id, visit.start)

    def is_past(self, visit: Visit) -> bool:
        """Whether it has been made, or begun."""
        start = self.previous_start(visit)
        return start is not None and start < self.now

    def have_worked(self, day: Horizon) -> set[str]:
        return {who for visit in filter(self.is_past, day.visits) for who in self.team(visit)}

    def is_away(self, worker: Worker) -> bool:
        return worker.off or worker.id in self.absent

    def pins(self, visit: Visit) -> tuple[str, ...]:
        """Those that a new plan must keep. It is too late for a visit whose time has gone."""
        return () if self.is_past(visit) or visit.last_start < self.now else visit.pinned_workers

    def price_of_changes(self, day: Horizon, plan: Plan) -> float:
        """What a new plan adds to its f(S) by departing from the earlier one."""
        if day.is_week:
            return sum(self.on(day, on).price_of_changes(day.days[on], plan) for on in day.days)
        price, present = 0.0, {worker.id for worker in day.workers if not self.is_away(worker)}
        for visit in day.visits if self.plan else ():
            team, promised = plan.team(visit.id), self.previous_start(visit)
            taken_off = [who for who in self.team(visit) if who in present and who not in team]
            price += self.change_cost * len(taken_off)
            if team and promised is not None:
                price += self.move_cost * abs(plan.starts.get(visit.id, visit.start) - promised)
        return price

    def on(self, week: Horizon, date: dt.date) -> "Commitments":
        """date: need have no visits, since it counts towards a worker's minimum all the same."""
        day, now = week.days.get(date), max(self.now - week.midnight_of(date), 0)
        is_over = all(v.last_start < now for v in day.visits) if day else now >= MINUTES_A_DAY
        named = set(self.absent)
        absent = [
            worker.id
            for worker in (week.workers if named else ())
            if dated(worker.id, date) in named or (worker.id in named and not is_over)
        ]
        plan = plan_for(day, self.plan) if day and self.plan else None
        return replace(self, plan=plan, absent=absent, now=now)

    def absences(self, instance: Horizon) -> tuple[str, ...]:
        """As a plan remembers them."""
        if not (instance.is_week and self.absent):
            return tuple(self.absent)
        daily = ((date, self.on(instance, date).absent) for date in instance.dates)
        return tuple(dated(who, date) for date, absent in daily for who in absent)

    def excusing(self, instance: Horizon) -> Horizon:
        """The day with no minimum, shift or break owed for those who are absent or off."""
        if instance.is_week:
            return self._excusing_by_date(instance) if self.absent else instance
        if not any(map(self.is_away, instance.workers)):
            return instance
        workers = tuple(each.excused() if self.is_away(each) else each for each in instance.workers)
        excused = instance.model_copy(update={"workers": workers})
        return excused.sharing(instance, "extensions", "terms")

    def as_absences(self, date: dt.date, visits: Sequence[Visit]) -> Iterator[Absence]:
        """Of one date: all of it, or from the end of their last visit if they have made any."""
        for who in self.absent:
            made = (visit for visit in visits if self.is_past(visit) and who in self.team(visit))
            ends = [v.clock.shown((self.previous_start(v) or 0) + v.duration) for v in made]
            if (end := max(ends, default=0)) < MINUTES_A_DAY:
                moment = dt.datetime.combine(date, dt.time()) + dt.timedelta(minutes=math.ceil(end))
                yield Absence.model_construct(
                    worker=who, first=moment if ends else date, last=date, kind=UNPLANNED
                )

    def _excusing_by_date(self, week: Horizon) -> Horizon:
        """As if the week's own absences had said so, which takes a share off a minimum."""
        daily = {date: self.on(week, date) for date in week.dates}
        added = [
            absence
            for date, its in daily.items()
            for absence in its.as_absences(
                date, week.days[date].visits if date in week.days else ()
            )
            if date in week.working_dates[week.worker_index[absence.worker]]
        ]
        excused = week.model_copy(update={"absences": (*week.absences, *added)})
        excused.sharing(week, "geography", "extensions", "terms")
        excused.days.update({date: daily[date].excusing(day) for date, day in excused.days.items()})
        return excused


def as_checked(instance: Instance, plan: Plan) -> tuple[Horizon, Plan]:
    """In elapsed minutes, and with those whom the plan has as absent excused."""
    instance, plan = in_elapsed_minutes(instance, plan)
    if not plan.absent:
        return instance, plan
    return Commitments(plan, plan.absent, now=math.inf).excusing(instance), plan
