"""A plan for other dates as one for these, with each call matched by its weekday."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from wsrp_jax.model.dates import dated, parse_date, undated
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Occurrence, Plan, Standing, changes_between
from wsrp_jax.model.records import Visit

_FURTHEST_MATCH = 90  # minutes from a visit's window, for a call that only its customer identifies


def with_occurrences(plan: Plan, instance: Instance) -> Plan:
    """plan: for that instance."""
    occurrences = {
        visit.id: Occurrence.model_construct(
            date=visit.date or instance.dates[0],
            series=visit.series_name,
            customer=visit.whose,
            start=plan.starts.get(visit.id, visit.start),
        )
        for visit in (instance.visits if instance.dates else ())
    }
    return replace(plan, occurrences=occurrences)


def as_made_for(plan: Plan, instance: Instance) -> Plan:
    """A new plan, with its preset and its occurrences. An export's says so even if it had none."""
    has_a_choice = instance.preset != "none" or instance.provenance.is_an_export
    return replace(
        with_occurrences(plan, instance), preset=instance.preset if has_a_choice else None
    )


def standing_after(earlier: Plan, later: Plan, instance: Instance) -> dict[str, Standing]:
    """What a re-plan changes to cover for someone is for once, and the usual rota stands.

    With anyone newly absent, that is all that it changes. Otherwise it is what it changes on a date
    on which it takes a visit from someone who is away.
    """
    dates = {v.id: v.date or instance.first_date for v in instance.visits}
    changes = [it for it in changes_between(earlier, later) if it.before and it.visit in dates]
    covered = {
        date
        for it in changes
        if (date := dates[it.visit]) and any(instance.away.takes_any_of(w, date) for w in it.before)
    }
    is_all_cover = not {*later.absent} <= {*earlier.absent}
    changed = {
        it.visit: Standing(workers=tuple(it.before), start=earlier.starts.get(it.visit))
        for it in changes
        if dates[it.visit] and (is_all_cover or dates[it.visit] in covered)
    }
    return changed | dict(earlier.standing)


def carried_over(earlier: Plan, instance: Instance) -> Plan | None:
    """None if it is of these dates. What it has on them, if they overlap its own, stays."""
    ours = {date.weekday(): date for date in instance.dates}
    dated_rows = dict(_occurrences(earlier))
    kept = {name for name, it in dated_rows.items() if it.date in instance.dates}
    has_its_ids = any(visit.id in earlier.assignments for visit in instance.visits)
    taken_dates = {dated_rows[name].date for name in kept}
    to_carry: dict[dt.date, dict[str, Occurrence]] = {}
    for name, occurrence in dated_rows.items():
        if (date := ours.get(occurrence.date.weekday())) and date not in taken_dates:
            to_carry.setdefault(date, {})[name] = occurrence
    if not to_carry or (has_its_ids and not instance.is_week):
        return None

    teams = {name: team for name, team in earlier.assignments.items() if name in kept}
    starts = {name: start for name, start in earlier.starts.items() if name in kept}
    breaks = dict(earlier.breaks)
    for date, theirs in to_carry.items():
        visits = [visit for visit in instance.visits if visit.date in (date, None)]
        for visit, name in _matches(instance, visits, theirs):
            usual = earlier.standing.get(name)
            teams[visit.id] = usual.workers if usual else earlier.assignments[name]
            start = theirs[name].start if usual is None or usual.start is None else usual.start
            if visit.can_move and start is not None:
                starts[visit.id] = start
        then = max(occurrence.date for occurrence in theirs.values())
        for who in instance.worker_index:
            if (start := earlier.breaks.get(dated(who, then))) is not None:
                breaks[dated(who, date) if instance.is_week else who] = start
    absent = tuple(key for key in earlier.absent if undated(key) != key)  # The others are over.
    standing = {name: it for name, it in earlier.standing.items() if name in kept}
    return Plan(instance.name, teams, starts, breaks, absent=absent, standing=standing)


def _occurrences(plan: Plan) -> Iterator[tuple[str, Occurrence]]:
    """A plan that has none may still have dates in its ids."""
    for name in plan.assignments:
        if name in plan.occurrences:
            yield name, plan.occurrences[name]
        elif (stem := undated(name)) != name:
            with suppress(ValueError):
                date = parse_date(name.rpartition("@")[2])
                yield name, Occurrence(date=date, series=stem, start=plan.starts.get(name))


def _matches(
    instance: Instance, visits: Sequence[Visit], earlier: Mapping[str, Occurrence]
) -> Iterator[tuple[Visit, str]]:
    """Of one weekday. The same series comes first, and then the same customer's nearest in time."""
    by_key: dict[str | None, list[str]] = {}
    for name, occurrence in earlier.items():
        for key in filter(None, (occurrence.series, occurrence.customer)):
            by_key.setdefault(key.casefold(), []).append(name)
    pairs, called = [], Counter({v.whose: v.customer_name for v in instance.visits}.values())
    for index, visit in enumerate(visits):
        # A plan with no ids of customers goes by name, unless that is several people's.
        keys = visit.whose, called[visit.customer_name] == 1 and visit.customer_name
        series = visit.series_name.casefold()
        for name in {it for key in (series, *keys) if key for it in by_key.get(key.casefold(), ())}:
            occurrence, start = earlier[name], earlier[name].start
            apart = 0 if start is None else max(visit.start - start, start - visit.last_start, 0)
            is_the_series = (occurrence.series or "").casefold() == series
            if is_the_series or apart <= _FURTHEST_MATCH:
                off = abs((start or 0) - (visit.start + visit.last_start) / 2)
                pairs.append((not is_the_series, apart, off, index, name))
    taken = set[int | str]()
    for *_, index, name in sorted(pairs):
        if taken.isdisjoint((index, name)):
            taken |= {index, name}
            yield visits[index], name
