"""From the rows of a week's file to a visit on each date, and back."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from wsrp_jax.errors import Fault, listed, quote
from wsrp_jax.model.dates import (
    MOST_DATES,
    WEEKDAYS,
    dated,
    from_to,
    undated,
    week_from,
    weekday_of,
)
from wsrp_jax.model.limits import MAX_SLOTS, MAX_WEEK_SLOTS, MAX_WEEK_VISITS
from wsrp_jax.model.precedence import circles
from wsrp_jax.model.records import NO_BOUNDS, NO_LINK, Visit


def dates_of(rows: Sequence[Visit], first_date: dt.date | None) -> tuple[dt.date, ...]:
    """Every date from the first to the last. Raises ValueError if they are no week."""
    given = sorted({row.date for row in rows if row.date})
    repeats = any(row.days for row in rows)
    if first_date is None and repeats:
        raise ValueError(
            "visits have days, and there is no first_date; set it, or choose the dates with "
            "--dates FIRST..LAST"
        )
    if not given:
        return () if first_date is None else week_from(first_date) if repeats else (first_date,)
    week = week_from(first_date or given[0])
    if given[0] < week[0] or given[-1] > week[-1]:
        runs = " to ".join(map(str, dict.fromkeys((given[0], given[-1]))))
        but = f"first_date is {first_date}" if first_date else f"a plan covers {MOST_DATES} dates"
        choice = week_from(given[0])
        raise ValueError(
            f"the visits are on {runs}, but {but}; choose up to {MOST_DATES} dates in a row, as in "
            f"--dates {choice[0]}..{choice[-1]}" + (", or correct first_date" if first_date else "")
        )
    return week if repeats else from_to(week[0], given[-1])


def undated_rows(rows: Sequence[Visit]) -> Iterator[Fault]:
    """In a file of several dates."""
    for index, row in enumerate(rows):
        if not (row.date or row.days):
            words = " has no date, and others have; give it one"
            yield Fault(words, ("visits", index), row.id, may_be_an_echo=True)


def repeats_on(row: Visit, date: dt.date) -> bool:
    first, last = row.first_date or date, row.last_date or date
    is_its_week = (date - first).days // len(WEEKDAYS) % row.every_weeks == 0
    is_booked = first <= date <= last and is_its_week and date not in row.except_dates
    return is_booked and weekday_of(date) in row.days


def spread(rows: Sequence[Visit], dates: Sequence[dt.date]) -> tuple[Visit, ...]:
    """The visits on these dates. One that repeats keeps its days, link and group as written."""
    visits = []
    for row in rows:
        if row.days:
            on = (date for date in dates if repeats_on(row, date))
            visits += [row.model_copy(update={"id": dated(row.id, d), "date": d}) for d in on]
        elif row.date is None or row.date in dates:
            visits.append(row.model_copy(update={"date": row.date or dates[0]}))
    return tuple(visits)


def gathered(visits: Sequence[Visit]) -> tuple[Visit, ...]:
    """The rows of a file: the reverse of `spread` over seven dates."""
    rows = (
        v.model_copy(update={"id": undated(v.id), "date": None}) if v.days else v for v in visits
    )
    return tuple({row.id: row for row in rows}.values())


def one_off(visits: Sequence[Visit]) -> tuple[Visit, ...]:
    """Each as a visit that does not repeat, with the link and the group that it has on its date."""
    date_of = {visit.id: visit.date for visit in visits}
    repeating_groups = {visit.group for visit in visits if visit.days}

    def alone(visit: Visit) -> Visit:
        assert visit.date is not None
        changes: dict[str, Any] = {"days": (), **NO_BOUNDS}
        if visit.group is not None and visit.group in repeating_groups:
            changes["group"] = dated(visit.group, visit.date)
        if (after := visit.after) is not None:
            if dated(after, visit.date) in date_of:
                changes["after"] = dated(after, visit.date)
            elif after not in date_of or (visit.days and date_of[after] != visit.date):
                changes |= NO_LINK
        return visit.model_copy(update=changes)

    return tuple(map(alone, visits))


def on_date(visits: Sequence[Visit], date: dt.date) -> tuple[Visit, ...]:
    """As a day has them, with no link or group that spans dates. visits: from `one_off`."""
    own, spanning = {v.id: v for v in visits if v.date == date}, spanning_groups(visits)

    def of_the_day(visit: Visit) -> Visit:
        changes = {"date": None, "group": None if visit.group in spanning else visit.group}
        return visit.model_copy(update=changes | ({} if visit.after in own else NO_LINK))

    return tuple(map(of_the_day, own.values()))


def spanning_groups(visits: Sequence[Visit]) -> set[str]:
    """Those with visits on several dates. visits: from `one_off`."""
    pairs = {(visit.group, visit.date) for visit in visits}
    return {group for group, count in Counter(g for g, _ in pairs).items() if group and count > 1}


def lost_ties(rows: Sequence[Visit], visits: Sequence[Visit]) -> Iterator[str]:
    """The links and groups that reach a date which is not planned. visits: from `spread`."""
    pairs = zip(visits, one_off(visits), strict=True)
    if void := [v.id for v, alone in pairs if v.after and not (v.days or alone.after)]:
        yield (
            f"the link of {listed(map(quote, void))} is void, since what it comes after is not "
            "planned on these dates; correct it, or keep that gap by hand"
        )
    kept = {visit.id for visit in visits}
    left_out = {row.group for row in rows if not row.days and row.id not in kept} - {None}
    for_all = {visit.group for visit in visits if visit.days}
    if cut := sorted(filter(None, left_out & ({visit.group for visit in visits} - for_all))):
        yield (
            f"the group {listed(map(quote, cut))} has visits on other dates too, and holds only "
            "among those that are planned"
        )


def faults_of(visits: Sequence[Visit]) -> Iterator[str]:
    """Those that show only once the visits are spread."""
    slots = Counter[dt.date | None]()
    for visit in visits:
        slots[visit.date] += visit.workers_required
    for count, what, limit in (
        (len(visits), "visits", MAX_WEEK_VISITS),
        (slots.total(), "slots", MAX_WEEK_SLOTS),
        *((count, f"slots on {date}", MAX_SLOTS) for date, count in slots.items()),
    ):
        if count > limit:
            yield f"has {count} {what}, and the limit is {limit}; split it, or choose fewer --dates"
            return
    if twice := [name for name, count in Counter(v.id for v in visits).items() if count > 1]:
        yield f"{listed(map(quote, twice))} is a visit's id and a repeat's too; rename one of them"
    for circle in circles(one_off(visits)):
        yield f"the links of {listed(map(quote, circle))} make a circle; remove one of them"


def as_a_window(visit: Visit) -> Visit:
    if not visit.tolerance:
        return visit
    window = {
        "start": max(visit.start - visit.tolerance, 0.0),
        "latest_start": visit.start + visit.tolerance,
        "preferred_start": visit.start if visit.preferred_start is None else visit.preferred_start,
    }
    return visit.model_copy(update=window | {"tolerance": 0.0})


def as_a_tolerance(visit: Visit) -> Visit:
    """The reverse, for a window that has its preferred start in the middle."""
    if visit.preferred_start is None or visit.latest_start is None:
        return visit
    short = {"start": visit.preferred_start, "latest_start": None, "preferred_start": None}
    tolerance = visit.latest_start - visit.preferred_start
    written = visit.model_copy(update=short | {"tolerance": tolerance})
    return written if tolerance > 0 and as_a_window(written) == visit else visit
