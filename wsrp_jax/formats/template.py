"""A synthetic day or week of a small agency, for a coordinator to overwrite with their own."""

from pathlib import Path
from typing import Any

from wsrp_jax.formats.documents import save_instance
from wsrp_jax.formats.instance.schema import ABSENCES, GUIDE_HEADER
from wsrp_jax.formats.instance.write import Rows, instance_to_tables
from wsrp_jax.model.clock import format_clock, parse_clock
from wsrp_jax.model.expansion.absences import Absence
from wsrp_jax.model.expansion.customers import Customer
from wsrp_jax.model.fields import About
from wsrp_jax.model.instance import FORMAT, NEWEST_VERSION, Instance
from wsrp_jax.model.records import Hours, Location, Office, Rules, Travel, Visit, Worker
from wsrp_jax.model.terms import ALL_TERMS

_RED, _AMBER = 100, 10

# Latitude, longitude, notes, and calls.
_CUSTOMERS = {
    "Alder": (52.962, -1.171, "Key safe by the side door", "hoist-up lunch hoist-down"),
    "Birch": (52.968, -1.158, "Hard of hearing: knock twice", "pills lunch evening-pills"),
    "Cedar": (52.957, -1.143, None, "wash tea"),
    "Damson": (52.973, -1.137, "Small dog", "pills tea evening-pills"),
    "Elder": (52.949, -1.162, None, "wash lunch bed"),
    "Fir": (52.945, -1.139, "Park in the road", "late-wash tea"),
    "Gorse": (52.979, -1.152, None, "late-wash shopping"),
    "Hazel": (52.954, -1.127, "Daughter visits at noon", "late-wash lunch bed"),
    "Ivy": (52.966, -1.121, None, "shopping tea"),
}
# Its name, earliest and latest start, minutes, and anything else.
_CALLS: dict[str, tuple[str, str, str, int, dict[str, Any]]] = {
    "hoist-up": ("Get up", "07:15", "07:45", 45, {"workers_required": 2, "skills": ["hoist"]}),
    "hoist-down": ("Bed", "20:00", "20:45", 45, {"workers_required": 2, "skills": ["hoist"]}),
    "pills": ("Medication", "08:00", "08:45", 30, {"skills": ["medication"]}),
    "evening-pills": ("Medication", "18:00", "19:00", 30, {"skills": ["medication"]}),
    "wash": ("Morning", "08:00", "09:15", 45, {}),
    "late-wash": ("Morning", "09:00", "10:30", 45, {}),
    "shopping": ("Shopping", "10:30", "12:00", 60, {}),
    "lunch": ("Lunch", "12:00", "13:00", 30, {}),
    "tea": ("Tea", "16:30", "17:45", 30, {}),
    "bed": ("Bed", "19:30", "21:00", 30, {}),
}
_PRIORITIES = {"medication": _RED, "hoist": _AMBER}
_Carer = tuple[float, float, str, str, dict[str, Any]]  # lat, lon, availability, skills, the rest
_CARERS: dict[str, _Carer] = {
    "Larch": (52.971, -1.176, "07:00-14:30", "medication hoist", {}),
    "Maple": (52.951, -1.178, "07:00-14:30", "medication hoist", {}),
    "Oak": (52.961, -1.133, "07:00-14:00", "medication", {}),
    "Pine": (52.950, -1.133, "08:00-13:00", "", {"travel_factor": 5, "notes": "Walks"}),
    "Rowan": (52.976, -1.144, "15:00-22:00", "medication hoist", {}),
    "Spruce": (52.943, -1.152, "15:00-22:00", "medication hoist", {}),
    "Teak": (52.958, -1.153, "16:00-22:00", "medication", {}),
    "Willow": (52.965, -1.147, "07:00-14:00", "hoist", {"off": True, "notes": "On leave"}),
}

# What a week adds: the calls that are not daily, more carers, and each one's days off and hours.
_DAYS = {"shopping": "tue; fri", "lunch": "mon-fri", "late-wash": "mon-sat"}
_RELIEF: dict[str, _Carer] = {
    "Yew": (52.956, -1.166, "07:00-14:30", "medication hoist", {}),
    "Zelkova": (52.970, -1.128, "15:00-22:00", "medication hoist", {}),
}
_WEEKS = {
    "Larch": ("sat-sun", 10, 18),
    "Maple": ("mon-tue", 10, 18),
    "Oak": ("wed-thu", 0, 16),
    "Pine": ("sat-sun", 0, 10),
    "Rowan": ("sat-sun", 8, 14),
    "Spruce": ("mon-tue", 8, 14),
    "Teak": ("wed-thu", 0, 12),
    "Willow": ("mon", 0, 16),
    "Yew": ("thu-fri", 0, 16),
    "Zelkova": ("thu-fri", 0, 12),
}

_OPENING = "The rows are synthetic: replace them. A column may be blank unless it is needed"
_NEEDED = ("id", "location", "start", "duration", "lat", "lon", "worker", "day", "from")
_WEIGHTS = {f"weights.{name}": About(f"The price of {it.help}") for name, it in ALL_TERMS.items()}
_ABOUT = {
    "visits": Visit.about,
    "workers": Worker.about,
    "locations": Location.about,
    "shifts": {
        "worker": About("An id from the workers sheet", "Larch"),
        "day": About("Weekdays or a date. A blank, or another day, is as usual", "sat; sun"),
        **Hours.about,
    },
    "absences": dict(zip(ABSENCES.names, Absence.about.values(), strict=True)),
    "customers": Customer.about,
    "settings": {
        **dict.fromkeys(("format", "version"), About("Leave this as it is")),
        "name": About("The day's title", "Thursday"),
        "first_date": About("The day's date, or the week's first", "2027-01-31"),
        "time_zone": About("For real minutes when the clocks change", "Europe/London"),
        "preset": About("care fills in the rules that are left blank; none does not", "care"),
        **{f"office.{name}": about for name, about in Office.about.items()},
        **Travel.about,
        **{f"rules.{name}": about for name, about in Rules.about.items()},
        **_WEIGHTS,
    },
}


def write_template(path: Path, *, week: bool) -> None:
    template = template_week() if week else template_day()
    save_instance(template, path, {"guide": guide_table(template)})


def template_week() -> Instance:
    data = template_day().to_dict()
    for visit in data["visits"]:
        visit["days"] = _DAYS.get(visit["id"].partition(" ")[2], "daily")
    outing = {
        "id": "Fir clinic",
        "customer": "Customer Fir",
        "name": "Clinic",
        "location": "Fir",
        "date": "2027-01-07",
    }
    data["visits"].append(outing | {"start": "10:30", "duration": 90})
    data["locations"] += [_home(name, row) for name, row in _RELIEF.items()]
    data["workers"] += [_worker(name, row) for name, row in _RELIEF.items()]
    for worker in data["workers"]:
        days_off, least, most = _WEEKS[worker["id"]]
        worker |= {"min_week_minutes": 60 * least, "max_week_minutes": 60 * most}
        worker |= {"other_week_minutes": 0, "off": False, "by_day": {days_off: {"off": True}}}
        if worker["id"] == "Willow":
            worker["notes"] = None
        if worker["id"] == "Yew":
            worker["by_day"]["sat-sun"] = {"availability": [["15:00", "22:00"]]}
    data["absences"] = [{"worker": "Willow", "from": "2027-01-08", "kind": "Annual leave"}]
    data["customers"] = [
        {"id": name, "name": f"Customer {name}", "phone": f"01632 9600{index:02}"}
        | ({"excluded_workers": ["Pine"]} if name == "Damson" else {})
        for index, name in enumerate(_CUSTOMERS)
    ]
    data["weights"]["imbalance"] = 0.05
    return Instance.from_dict(
        data
        | {"version": NEWEST_VERSION, "name": "synthetic-week"}
        | {"first_date": "2027-01-04", "time_zone": "Europe/London"}
    )


def template_day() -> Instance:
    homes = [
        {"id": name, "lat": lat, "lon": lon, "name": f"Customer {name}", "notes": notes}
        | {"address": f"{3 + 7 * index} Example Street"}
        for index, (name, (lat, lon, notes, _)) in enumerate(_CUSTOMERS.items())
    ]
    bases = [_home(name, row) for name, row in _CARERS.items()]
    visits = [_visit(name, call) for name, row in _CUSTOMERS.items() for call in row[3].split()]
    return Instance.from_dict(
        {
            "format": FORMAT,
            "version": NEWEST_VERSION,
            "name": "synthetic-example",
            "travel": {"speed": 25, "cost_per_distance": 0.3, "extra_minutes": 3},
            "preset": "care",
            "office": {"name": "Example Care", "phone": "01632 960999"},
            # A break then comes before a visit of the least priority.
            "weights": {"missed_breaks": 20_000},
            "locations": [*homes, *bases],
            "workers": [_worker(name, row) for name, row in _CARERS.items()],
            "visits": sorted(visits, key=lambda visit: parse_clock(visit["start"])),
        }
    )


def _visit(customer: str, call: str) -> dict[str, Any]:
    name, start, latest, minutes, others = _CALLS[call]
    return {
        "id": f"{customer} {call}",
        "customer": f"Customer {customer}",
        "name": name,
        "location": customer,
        "start": start,
        "latest_start": latest,
        "preferred_start": format_clock((parse_clock(start) + parse_clock(latest)) // 30 * 15),
        "duration": minutes,
        "priority": max((_PRIORITIES[skill] for skill in others.get("skills", ())), default=1),
        **({"after": f"{customer} pills", "min_gap": 600} if call == "evening-pills" else {}),
        **others,
    }


def _home(name: str, carer: _Carer) -> dict[str, Any]:
    return {"id": f"{name} home", "lat": carer[0], "lon": carer[1]}


def _worker(name: str, carer: _Carer) -> dict[str, Any]:
    _, _, hours, skills, others = carer
    return {
        "id": name,
        "name": f"Carer {name}",
        "start_location": f"{name} home",
        "availability": [hours.split("-")],
        "skills": skills.split(),
        "hourly_cost": 13.5 if "medication" in skills else 12.5,
        "max_week_minutes": 2250,
        "other_week_minutes": 1500,
        "max_span": 480,
        "mileage_rate": 0 if "travel_factor" in others else 0.3,
        "break_minutes": 30,
        "max_stretch": 360,
        **others,
    }


def guide_table(template: Instance) -> Rows:
    """For each column and setting that the template has, and for every weight."""
    rows: Rows = [GUIDE_HEADER, ("(all)", None, _OPENING)]
    for table, (header, *body) in instance_to_tables(template).items():
        names = [*(row[0] for row in body), *_WEIGHTS] if table == "settings" else header
        for name in dict.fromkeys(map(str, names)):
            about = _ABOUT[table][name]
            meaning = ("Needed. " if name in _NEEDED else "") + about.help
            rows.append((table, name, meaning, about.example or None))
    return rows
