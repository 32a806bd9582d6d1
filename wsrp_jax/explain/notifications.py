"""A re-plan's changes, by the people who must be told of them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from wsrp_jax.evaluation.violations import when
from wsrp_jax.explain.rota import SPLIT_DAY, Rota, Shift
from wsrp_jax.model.clock import format_clock, format_minutes
from wsrp_jax.model.dates import format_date, weekday_of
from wsrp_jax.model.plan import Change
from wsrp_jax.model.records import Visit

_LEAST_MOVE = 1  # minutes. The clock times in a message could not show less.
_PHONE = re.compile(r"(?<![\w+])(?:\+|\(?0|\(?[0-9]{3}\)?[ .-](?=[0-9]{3}[ .-]))[0-9 ()./-]*[0-9]")
_PHONE_DIGITS = 10  # more than a key safe's code has


class Message(NamedTuple):
    to: str
    phone: str | None
    notes: str | None  # They may hold a key-safe code, so they are shown only if asked for.
    news: list[str]


def notifications(rota: Rota, changes: Sequence[Change]) -> tuple[list[Message], list[Message]]:
    """Workers, then customers. In each, whoever is affected soonest comes first."""
    instance, visits = rota.instance, {visit.id: visit for visit in rota.instance.visits}
    workers: dict[str, Message] = {}
    customers: dict[str, Message] = {}

    def soonest(change: Change) -> float:
        visit = visits.get(change.visit)
        if visit is None:
            return 0
        sooner = min(visit.clock.shown(visit.start), change.start_before or visit.start)
        return instance.midnight_of(visit.date) + sooner

    for change in sorted(_worth_a_call(changes), key=soonest):
        visit = visits.get(change.visit)
        for who, news in _news_for_workers(rota, change, visit):
            if who in instance.worker_index:
                worker = instance.workers[instance.worker_index[who]]
                message = Message(worker.label, _phone_in(worker.notes), worker.notes, [])
                workers.setdefault(who, message).news.append(news)
        if visit is not None:
            notes, rows = rota.place(visit.location).notes, instance.customer_rules.of(visit)
            phone = rows[0].phone if len(rows) == 1 else None
            message = Message(rota.customer(visit), phone or _phone_in(notes), notes, [])
            customers.setdefault(visit.whose, message).news.append(_news_for(rota, change, visit))
    return [*workers.values()], [*customers.values()]


def _phone_in(notes: str | None) -> str | None:
    numbers = (found[0] for found in _PHONE.finditer(notes or ""))
    return (
        ", ".join(each for each in numbers if sum(map(str.isdigit, each)) >= _PHONE_DIGITS) or None
    )


def _worth_a_call(changes: Sequence[Change]) -> Iterator[Change]:
    for change in changes:
        if abs((change.start_after or 0) - (change.start_before or 0)) >= _LEAST_MOVE:
            yield change
        elif change.before != change.after or not change.after:
            yield replace(change, start_before=None, start_after=None)


def _news_for(rota: Rota, change: Change, visit: Visit) -> str:
    staying = {*change.before} & {*change.after}
    is_a_swap = len(change.before) == len(change.after)
    was, now = (
        ", ".join(rota.worker_labels.get(w, w) for w in team if not (is_a_swap and w in staying))
        or "nobody"
        for team in (change.before, change.after)
    )
    news = [f"now at {visit.clock.format(visit.start)}"] if change.start_before is not None else []
    if change.before != change.after:
        news.append(f"{now} in place of {was}")
    return (
        f"the visit{_on(visit)} at {_old_time(change, visit)}: {'; '.join(news) or 'nobody comes'}"
    )


def _old_time(change: Change, visit: Visit) -> str:
    return format_clock(change.start_before or visit.clock.shown(visit.start))


def _on(visit: Visit) -> str:
    return f" on {format_date(visit.date)}" if visit.date else ""


def _news_for_workers(rota: Rota, change: Change, visit: Visit | None) -> Iterator[tuple[str, str]]:
    if visit is None:
        yield from ((who, f"cancelled: {change.visit}") for who in change.before)
        return
    call = f"{visit.label} ({when(visit)})"
    # One who is taken off knows it by its old time, or by no time if it is now not made.
    is_timed = bool(change.after) or not visit.can_move
    old_time = f" at {_old_time(change, visit)}" if is_timed else ""
    for who in change.before:
        if who not in change.after:
            yield who, f"no longer: {visit.label}{_on(visit)}{old_time}"
    for who in change.after:
        others = [rota.worker_labels[name] for name in change.after if name != who]
        alone = ", alone" if visit.workers_required > 1 else ""
        company = f", with {', '.join(others)}" if others else alone
        if who not in change.before:
            yield who, f"new: {call}{company}"
        elif change.start_before is not None:
            yield who, f"moved: {call}{company}; it was{old_time}"
        else:
            yield who, f"new team: {call}{company}"


def changed_days(before: Rota, after: Rota) -> tuple[str, ...]:
    """A sentence for each worker whose hours change. Dates that change alike go together."""

    def hours(shift: Shift | None) -> str:
        if shift is None:
            return "a free day"
        visits, waits = shift.schedule.visits, shift.schedule.longest_gap
        gap = f" with a gap of {format_minutes(round(waits))}" if waits >= SPLIT_DAY else ""
        return f"{visits[0].clock.format(visits[0].start, visits[-1].end)}{gap}"

    old, new = ({(it.worker.id, it.date): it for it in rota.shifts} for rota in (before, after))
    alike: dict[tuple[str, str], list[str]] = {}
    for who, date in sorted(old | new, key=lambda key: (after.instance.worker_index[key[0]], key)):
        was, now = old.get((who, date)), new.get((who, date))
        more = (now.visit_minutes if now else 0) - (was.visit_minutes if was else 0)
        if hours(was) != hours(now):
            change = f"{hours(was)} becomes {hours(now)}"
        elif more:
            change = (
                f"{abs(more)} min {'more' if more > 0 else 'less'} of visits, in the same hours"
            )
        else:
            continue
        days = alike.setdefault((who, change), [])
        days += [weekday_of(date).title()] if date and after.by_date else []
    return tuple(
        f"{', '.join([after.worker_labels[who], *days])}: {change}."
        for (who, change), days in alike.items()
    )
