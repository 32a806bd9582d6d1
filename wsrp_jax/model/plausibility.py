"""Warnings of figures that are legal, but unlikely in a day of visits: mostly wrong units."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numpy as np

from wsrp_jax.errors import UnlikelyFigureWarning, listed, quote
from wsrp_jax.model.clock import MINUTES_A_DAY, format_clock, format_span, reads_as_afternoon
from wsrp_jax.model.geography import UNREACHABLE_MINUTES, Geography, Places
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.records import MATRICES, Described, Location, Worker
from wsrp_jax.model.validation import warn

P = TypeVar("P", bound=Described)

_LONGEST_LIKELY_DAY = 16 * 60
_LONGEST_LIKELY_LEG = 4 * 60
_LIKELY_SPEEDS = 1.5, 200  # distance units an hour
_SAMPLED_PLACES = 200


def warn_of_implausible_figures(instance: Instance, source: str) -> None:
    of_times = _lengths, _availability, _night_visits, _days_unsaid, _starts_at_a_clock_change
    checks = (*of_times, _coordinates, _matrices, _legs)
    for message in dict.fromkeys(message for check in checks for message in check(instance)):
        warn(source, message, UnlikelyFigureWarning)


def _lengths(instance: Instance) -> Iterator[str]:
    for rows in (instance.visits, instance.workers):
        ranges = {field: about.likely for field, about in rows[0].about.items() if about.likely}
        for field, (least, most) in ranges.items():
            given = [(row, value) for row in rows if (value := getattr(row, field))]
            for odd, unit, in_minutes in (
                ([pair for pair in given if pair[1] < least], "hours", 60),
                ([pair for pair in given if pair[1] > most], "seconds", 1 / 60),
            ):
                if odd:
                    who, value = _named(row for row, _ in odd), odd[0][1]
                    cell = f', or "{value:g} h" in a table' if unit == "hours" else ""
                    yield (
                        f"the {field} of {who} is read in minutes, as {value:g}; if {unit} are "
                        f"meant, write {value * in_minutes:g}{cell}"
                    )
    longest = _LONGEST_LIKELY_DAY * max(len(instance.dates), 1)
    if odd_ones := _where(instance.contracts, lambda worker: worker.least_minutes > longest):
        yield (
            f"the minimum of {_named(odd_ones)} leaves {odd_ones[0].least_minutes:g} min to work "
            f"{'on these dates' if instance.is_week else 'today'}; give the rest of the week as "
            "other_week_minutes"
        )
    if instance.is_week and 0 < (rest := instance.rules.min_rest) <= 24:
        yield f"min_rest is read in minutes, as {rest:g}; if hours are meant, write {rest * 60:g}"
    if (extra := instance.travel.extra_minutes) > 60:
        yield f"extra_minutes adds {extra:g} min to each leg; is that meant?"


def _availability(instance: Instance) -> Iterator[str]:
    for worker in (worker for one in Horizon.of(instance).each_day for worker in one.workers):
        for opens, closes in worker.hours:
            span = f"{quote(worker.id)} works {format_span(opens, closes)}"
            if opens == closes:
                yield f"{span}, which has no length; for a whole day write 00:00-24:00"
            elif closes > MINUTES_A_DAY and reads_as_afternoon(opens, closes - MINUTES_A_DAY):
                afternoon = format_clock(closes - MINUTES_A_DAY / 2)
                hours = (closes - opens) / 60
                yield f"{span}, which is {hours:.3g} hours; if it ends at {afternoon}, write that"


def _days_unsaid(week: Instance) -> Iterator[str]:
    def is_unsaid(worker: Worker) -> bool:
        hours = [bool(one.hours) for one in map(worker.on, Horizon.of(week).days) if not one.off]
        return any(hours) and not all(hours)

    if week.is_week and (workers := _where(week.workers, is_unsaid)):
        yield (
            f"{_named(workers)}: hours are given for some days only, so on the others they can be "
            "sent at any time; write off for a day off, or give their usual hours"
        )


def _night_visits(instance: Instance) -> Iterator[str]:
    return (
        message for day in Horizon.of(instance).each_day for message in _before_every_shift(day)
    )


def _before_every_shift(day: Instance) -> Iterator[str]:
    spans = np.reshape([span for worker in day.workers for span in worker.hours], (-1, 2))

    def is_in_a_shift(first: float, last: float) -> bool:
        return bool(((spans[:, 0] <= last) & (first < spans[:, 1])).any())

    # What an absence leaves of "any time" runs for two days, and is no night shift.
    if ((spans[:, 1] > MINUTES_A_DAY) & (spans[:, 1] < 2 * MINUTES_A_DAY)).any() and (
        early := _where(
            day.visits,
            lambda visit: (
                not is_in_a_shift(visit.start, visit.last_start)
                and is_in_a_shift(visit.start + MINUTES_A_DAY, visit.last_start + MINUTES_A_DAY)
            ),
        )
    ):
        start = early[0].clock.shown(early[0].start)
        yield (
            f"{_named(early)}: {format_clock(start)} is before every shift; for the next morning "
            f"write {format_clock(start + MINUTES_A_DAY)}"
        )


def _starts_at_a_clock_change(instance: Instance) -> Iterator[str]:
    for visit in instance.visits if instance.time_zone else ():
        clock = instance.clock_on(visit.date)
        first, second = (clock.real(visit.start, is_after_change=it) for it in (False, True))
        said = f"{quote(visit.id)} starts at {format_clock(visit.start)}, which the clocks"
        if clock.shown(first) != visit.start:
            yield f"{said} skip that night, so it is taken as {clock.format(first)}"
        elif first != second and not visit.after_clock_change:
            yield f"{said} show twice that night; for the second time, set after_clock_change"


def _coordinates(instance: Instance) -> Iterator[str]:
    if instance.travel.distance is not None or any(at.lat is not None for at in instance.locations):
        return
    points = np.array([(at.x, at.y) for at in instance.locations], float)
    size, spread = np.abs(points).max(axis=0), np.ptp(points, axis=0).max()
    # A town is a small patch, far from where the equator meets the meridian.
    is_a_patch = 0 < spread < min(2, size.max() / 10) and (points % 1).any()
    if is_a_patch and size.max() <= 180 and size.min() <= 90:
        yield (
            f"x and y look like degrees, but are read as flat distances, at most {spread:.2g} "
            "apart; if they are latitude and longitude, call them lat and lon"
        )


def _matrices(instance: Instance) -> Iterator[str]:
    if (unit := instance.travel.distance_unit) not in (None, instance.geography.unit):
        yield f"distance_unit is {quote(unit)}, so distances stay in km; write km, miles or metres"
    for name in MATRICES:
        if (matrix := getattr(instance.travel, name)) is None:
            continue
        if (places := np.flatnonzero(matrix.diagonal())).size:
            yield (
                f"the {name} from {_named(instance.locations[at] for at in places)} to itself is "
                f"{matrix[places[0], places[0]]:.10g}; write 0, or two visits there will be "
                "that far apart"
            )


def _legs(instance: Instance) -> Iterator[str]:
    geography, workers = instance.geography, instance.workers
    bases = [at for worker in workers for at in (worker.start_location, worker.finish_location)]
    names = filter(None, [*(visit.location for visit in instance.visits), *bases])
    used = np.unique(geography.places(names))
    sample = used[:: -(-len(used) // _SAMPLED_PLACES)]
    distance, minutes = geography.distance_and_minutes(sample[:, None], sample)
    is_a_leg = (distance > 0) & (minutes > 0) & (sample[:, None] != sample)
    speed = np.median(60 * distance[is_a_leg] / minutes[is_a_leg]) if is_a_leg.any() else None
    if speed is not None and not _LIKELY_SPEEDS[0] <= speed <= _LIKELY_SPEEDS[1]:
        yield (
            f"travel is at {speed:.2g} {geography.unit} an hour; check that travel times are in "
            "minutes, and that distances are in the unit of the speed"
        )

    # Of each place, the leg to or from the middle of the day. A matrix may hide a longer one.
    middle = sample[[np.median(minutes, axis=1).argmin()]]
    has_no_matrix = instance.travel.minutes is None and instance.travel.distance is None
    origins = middle if has_no_matrix else used
    for origin in np.array_split(origins, -(-len(origins) // _SAMPLED_PLACES)):
        minutes = geography.minutes(origin[:, None], used)
        minutes[(minutes == UNREACHABLE_MINUTES) | (origin[:, None] == used)] = 0
        row, column = np.unravel_index(minutes.argmax(), minutes.shape)
        if minutes[row, column] > _LONGEST_LIKELY_LEG:
            far = [instance.locations[at] for at in used[minutes[row] > _LONGEST_LIKELY_LEG]]
            here, there = instance.locations[origin[row]], instance.locations[used[column]]
            far.remove(there)
            way = f"from {quote(here.id)} to {quote(there.id)}"
            yield (
                f"it takes {minutes[row, column]:.0f} min {way}"
                + (f", and hours to {_named(far)}" if far else "")
                + f"; {_remedy_for_a_far_place(instance, here, there)}"
            )
            return


def _remedy_for_a_far_place(instance: Instance, here: Location, there: Location) -> str:
    if instance.travel.minutes is not None or instance.travel.distance is not None:
        return 'check the units, and write "no route" where there is none'
    if there.lat is not None:
        swapped = there.model_copy(update={"lat": there.lon, "lon": there.lat})
        ends: Places = np.arange(2)
        minutes = Geography([here, swapped], instance.travel).minutes(ends[:1], ends[1:])
        if minutes <= _LONGEST_LIKELY_LEG:
            return "the lat and lon of one of them look swapped"
    return "check their coordinates, and the speed"


def _where(rows: Iterable[P], is_odd: Callable[[P], bool]) -> list[P]:
    return list(filter(is_odd, rows))


def _named(rows: Iterable[Described]) -> str:
    return listed((quote(row.id) for row in rows), most=3)
