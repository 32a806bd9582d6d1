"""What a worker would object to in a plan, in a sentence each."""

from collections.abc import Iterator

from wsrp_jax.evaluation.route_rules import describe_leg
from wsrp_jax.explain.rota import Rota, Shift
from wsrp_jax.model.clock import SLACK
from wsrp_jax.model.dates import format_date

# In minutes. Nobody would mention less.
_NOTABLE_JOURNEY, _NOTABLE_TIME_BETWEEN = 15, 60


def hardships(rota: Rota) -> Iterator[str]:
    """On an extended day. The paper's have no such thing as a working day."""
    if not (rota.instance.extensions and rota.shifts):
        return

    def who(shift: Shift) -> str:
        return shift.worker.label + (
            f" on {format_date(shift.date)}" if rota.by_date and shift.date else ""
        )

    furthest = max(rota.shifts, key=lambda shift: max(shift.schedule.leg_minutes))
    if (minutes := max(legs := furthest.schedule.leg_minutes)) >= _NOTABLE_JOURNEY:
        leg = describe_leg(furthest.schedule, legs.index(minutes))
        yield f"The longest journey is {minutes:.0f} min, for {who(furthest)} {leg}."
    worst = max(rota.shifts, key=_minutes_not_at_visits)
    if _minutes_not_at_visits(worst) >= _NOTABLE_TIME_BETWEEN:
        out = worst.worker.clock.format(max(worst.schedule.leaves, 0), worst.schedule.returns)
        visits = f"{worst.visit_minutes} min of visits"
        yield f"The worst day is for {who(worst)}: out {out}, for {visits}."
    if unbroken := [shift for shift in rota.shifts if _minutes_past_a_break(shift) > SLACK]:
        longest = max(unbroken, key=_minutes_past_a_break)
        stretch = longest.worker.clock.format(*longest.schedule.longest_stretch)
        yield f"There is no break in {stretch} for {who(longest)}; set max_stretch to forbid that."


def _minutes_not_at_visits(shift: Shift) -> float:
    return shift.schedule.returns - shift.schedule.leaves - shift.visit_minutes


def _minutes_past_a_break(shift: Shift) -> float:
    """For one whose break is planned, and yet comes later than `break_after` would suggest."""
    worker, (start, end) = shift.worker, shift.schedule.longest_stretch
    applies = shift.schedule.pause and worker.break_after and worker.max_stretch is None
    return end - start - worker.break_after if applies else 0
