"""How good a rota the defaults give, on synthetic agencies of different size, pay and tightness.

    python -m experiments agencies judge [--seconds 60]
    python -m experiments agencies tune [--seconds 20] [WEIGHT=VALUE,... ...]

Each agency is written as its own system would export it, and read with no option. The care preset's
weights were chosen with `tune`, which tries others in their place. `judge` has agencies of its own.
"""

import argparse
import csv
import datetime as dt
import random
import tempfile
import warnings
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import wsrp_jax as wsrp
from experiments.timing.measuring import print_head, print_machine, print_row
from wsrp_jax.explain.rota import SPLIT_DAY, STEADY, make_rota, regular_calls
from wsrp_jax.model.clock import format_clock
from wsrp_jax.model.terms import ALL_TERMS
from wsrp_jax.runtime.compiling import enable_compile_cache


class Agency(NamedTuple):
    seed: int
    clients: int
    carers: int
    pay: float  # for an hour, in its own currency
    km: float  # across its patch


TUNING = [
    Agency(1, 16, 9, 12.5, 6),
    Agency(2, 24, 11, 31, 9),
    Agency(3, 36, 20, 1500, 8),
    Agency(4, 28, 10, 18, 9),
]
JUDGING = [Agency(101, 20, 11, 14, 7), Agency(102, 30, 12, 240, 10), Agency(103, 45, 24, 28, 8)]

MONDAY = dt.date(2027, 2, 1)
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
# The first and last hour at which each is promised, its lengths, and the share of clients with it.
CALLS = {
    "Morning": (7.5, 9.5, (30, 45, 45, 60), 0.85),
    "Lunch": (11.75, 13, (30, 30, 45), 0.45),
    "Tea": (16.5, 17.75, (30, 30, 45), 0.4),
    "Bed": (19.5, 21, (30, 30, 45), 0.45),
}
CARE_PLANS = (*[range(7)] * 5, range(5), range(5), (0, 2, 4), (1, 3))
HOURS = ("06:45-15:00", "15:00-22:30", "06:45-22:30", "06:45-15:00", "06:45-22:30")


def export(agency, folder):
    """A folder of CSV files, with no rule or weight in it."""
    chance = random.Random(agency.seed)

    def place():
        north, east = (chance.triangular(-0.5, 0.5) * agency.km for _ in range(2))
        return {"Latitude": round(52.5 + north / 111, 5), "Longitude": round(east / 68 - 1, 5)}

    clients = [{"Client Ref": f"C{n}", **place()} for n in range(agency.clients)]
    visits = [row for client in clients for row in calls_of(client["Client Ref"], chance)]
    carers = [carer(number, agency, chance) | place() for number in range(agency.carers)]
    for number, visit in enumerate(visits):
        visit["Visit ID"] = 70000 + number
    for name, rows in {"visits": visits, "carers": carers, "clients": clients}.items():
        with open(folder / f"{name}.csv", "w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
    return folder


def calls_of(client, chance):
    days, needs_two = chance.choice(CARE_PLANS), chance.random() < 0.12
    skills = "Medication" if chance.random() < 0.4 else ""
    for name in [name for name, call in CALLS.items() if chance.random() < call[3]] or ["Morning"]:
        first, last, lengths, _ = CALLS[name]
        call = {
            "Client Ref": client,
            "Call Type": name,
            "Planned Start": format_clock(15 * chance.randint(int(4 * first), int(4 * last))),
            "Duration (mins)": chance.choice(lengths),
            "Tolerance (mins)": chance.choice((30, 45, 45, 60)),
            "Carers Required": 2 if needs_two and name in ("Morning", "Bed") else 1,
            "Required Skills": skills,
        }
        yield from (call | {"Visit Date": MONDAY + dt.timedelta(day)} for day in days)


def carer(number, agency, chance):
    """Half of them would work on any day."""
    off = chance.choice([(), (), (number % 7,), (number % 7, (number + 1) % 7)])
    hours = HOURS[number % len(HOURS)]
    return {
        "Staff No": f"S{number}",
        "Hourly Rate": round(agency.pay * chance.uniform(0.95, 1.1), 2),
        "Mileage Rate": round(agency.pay / 40, 2),
        "Min Hours": chance.choice((0, 0, 10, 16)),
        "Max Hours": 40,
        "Skills": "Medication" if chance.random() < 0.8 else "",
        **{name: "OFF" if day in off else hours for day, name in enumerate(WEEKDAYS)},
    }


def week_of(agency):
    with tempfile.TemporaryDirectory() as folder:
        return wsrp.load_instance(export(agency, Path(folder)))


def figures(result):
    rota = make_rota(result.instance, result.plan)
    gaps, calls = [shift.schedule.longest_gap for shift in rota.shifts], regular_calls(rota)
    hours = {(shift.worker.id, shift.date): shift.schedule.visits for shift in rota.shifts}
    rests = [
        24 * 60 + tomorrow[0].start - today[-1].end
        for (who, date), today in hours.items()
        if (tomorrow := hours.get((who, date + dt.timedelta(1))))
    ]
    carers = {(stop.visit.whose, stop.worker) for shift in rota.shifts for stop in shift.stops}
    return {
        "Calls": len(result.instance.visits),
        "Split days": f"{sum(gap >= SPLIT_DAY for gap in gaps) / len(gaps):.0%}",
        "Steady calls": f"{sum(call.drift <= STEADY for call in calls) / len(calls):.0%}",
        "Shortest rest, h": f"{min(rests) / 60:.1f}",
        "Most days": max(Counter(who for who, _ in hours).values()),
        "Carers a client": f"{len(carers) / len({whose for whose, _ in carers}):.1f}",
        "Money, in hours' pay": f"{rota.money.total / result.instance.price_scale / 12:.0f}",
        "Uncovered": len(result.vacancies),
    }


def judge(seconds):
    """The last column is from a search that keeps the hard rules and minds nothing but cover."""
    soft = {name: 0 for name, term in ALL_TERMS.items() if not term.is_hard}
    for agency in JUDGING:
        week = week_of(agency)
        row = figures(wsrp.solve(week, time_limit=seconds))
        only_cover = week.with_weights(**soft | {"travel_time": week.weights.travel_time})
        forced = wsrp.solve(only_cover, time_limit=seconds).vacancies if row["Uncovered"] else ()
        if agency == JUDGING[0]:
            print_head("Carers", *row, "If only cover counts")
        print_row([agency.carers, *row.values(), len(forced)])


def tune(seconds, trials):
    for agency in TUNING:
        week = week_of(agency)
        for number, trial in enumerate(["", *trials]):
            pairs = (pair.split("=") for pair in trial.split(",") if pair)
            weights = {name: float(value) * week.price_scale for name, value in pairs}
            row = figures(wsrp.solve(week.with_weights(**weights), time_limit=seconds))
            if agency == TUNING[0] and not number:
                print_head("Carers", "Weights", *row)
            print_row([agency.carers, trial or "the preset's", *row.values()])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(required=True)
    (command := commands.add_parser("judge")).set_defaults(run=judge)
    command.add_argument("--seconds", type=float, default=60)
    (command := commands.add_parser("tune")).set_defaults(run=tune)
    command.add_argument("--seconds", type=float, default=20)
    command.add_argument("trials", nargs="*", help="such as waiting=0.4,drift=1, for pay of 12")
    options = vars(parser.parse_args())
    warnings.simplefilter("ignore", wsrp.InputWarning)
    enable_compile_cache()
    print_machine()
    options.pop("run")(**options)
