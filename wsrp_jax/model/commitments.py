"""What an earlier plan ties a new one to."""

from collections.abc import Collection
from dataclasses import dataclass

from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.records import Visit, Worker


@dataclass(frozen=True)
class Commitments:
    """With the defaults there are none, and a day is planned afresh."""

    plan: Plan | None = None
    absent: Collection[str] = ()  # from `now` on
    now: float = 0.0  # what the plan starts earlier has happened
    change_cost: float = 0.0  # for each worker who is taken off a visit
    move_cost: float = 0.0  # for each minute by which a visit is moved

    def team(self, visit: Visit) -> list[str]:
        return [] if self.plan is None else list(dict.fromkeys(self.plan.team(visit.id)))

    def promised_start(self, visit: Visit) -> float | None:
        """None if the plan did not make the visit."""
        if self.plan is None or not self.team(visit):
            return None
        return self.plan.starts.get(visit.id, visit.start)

    def is_past(self, visit: Visit) -> bool:
        """Whether it has been made, or begun."""
        start = self.promised_start(visit)
        return start is not None and start < self.now

    def is_away(self, worker: Worker) -> bool:
        return worker.off or worker.id in self.absent

    def pins(self, visit: Visit) -> tuple[str, ...]:
        """Those that a new plan must keep. It is too late for a visit whose time has gone."""
        return () if self.is_past(visit) or visit.last_start < self.now else visit.pinned_workers

    def price_of_changes(self, day: Instance, plan: Plan) -> float:
        """What a new plan adds to its f(S) by departing from the earlier one."""
        price, away = 0.0, [worker.id for worker in day.workers if self.is_away(worker)]
        for visit in day.visits if self.plan else ():
            team, promised = plan.team(visit.id), self.promised_start(visit)
            taken_off = [who for who in self.team(visit) if who not in (*team, *away)]
            price += self.change_cost * len(taken_off)
            if team and promised is not None:
                price += self.move_cost * abs(plan.starts.get(visit.id, visit.start) - promised)
        return price

    def excusing(self, day: Instance) -> Instance:
        """The day with no minimum, shift or break owed for those who are absent or off."""
        if not any(map(self.is_away, day.workers)):
            return day
        workers = tuple(each.excused() if self.is_away(each) else each for each in day.workers)
        excused = day.model_copy(update={"workers": workers})
        vars(excused).update(wider_fields=day.wider_fields, terms=day.terms)
        return excused
