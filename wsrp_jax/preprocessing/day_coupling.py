"""Whether what is planned for one date of a week can bear on another."""

import datetime as dt

from wsrp_jax.model.clock import MINUTES_A_DAY
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.precedence import clusters
from wsrp_jax.model.terms import ALL_TERMS


def ties_by_price_or_link(week: Horizon) -> bool:
    """Hard terms are left to `limits_can_bind`."""
    spans = ({visit.date for visit in cluster} for cluster in clusters(week.one_off_visits))
    weighted = (term for name, term in ALL_TERMS.items() if getattr(week.weights, name))
    is_priced = any(term.scope in ("worker", "horizon") and not term.is_hard for term in weighted)
    return is_priced or any(len(dates) > 1 for dates in spans)


def limits_can_bind(week: Horizon) -> bool:
    return rest_can_bind(week) or _contracts_can_bind(week)


def rest_can_bind(week: Horizon) -> bool:
    """Whether any visit can end too late for some visit of the next date."""
    return any(
        previous.clock_on(None).real(MINUTES_A_DAY) + day.slots[0].start - _latest_end(previous)
        < week.rules.min_rest
        for date, day in week.days.items()
        if (previous := week.days.get(date - dt.timedelta(1)))
    )


def _contracts_can_bind(week: Horizon) -> bool:
    """Other than on the one date that a worker may have."""
    longest = {date: _latest_end(day) - day.slots[0].start for date, day in week.days.items()}
    return any(
        worker.least_minutes or worker.most_minutes < sum(longest.get(date, 0) for date in dates)
        for worker, dates in zip(week.contracts, week.working_dates, strict=True)
        if len(dates) > 1 or longest.keys().isdisjoint(dates)
    )


def _latest_end(day: Horizon) -> float:
    return max(visit.last_start + visit.duration for visit in day.visits)
