"""The template's sheet that explains each column, from what the fields say about themselves."""

from wsrp_jax.formats.instance.schema import ABSENCES, GUIDE_HEADER
from wsrp_jax.formats.instance.write import Rows, instance_to_tables
from wsrp_jax.model.expansion.absences import Absence
from wsrp_jax.model.expansion.customers import Customer
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.metadata import About
from wsrp_jax.model.records import Hours, Location, Rules, Travel, Visit, Worker
from wsrp_jax.model.terms import ALL_TERMS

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
        **Travel.about,
        **{f"rules.{name}": about for name, about in Rules.about.items()},
        **_WEIGHTS,
    },
}


def guide_table(template: Instance) -> Rows:
    """For each column and setting that the template has, and for every weight."""
    rows: Rows = [GUIDE_HEADER, ("(all)", None, _OPENING)]
    for table, (header, *body) in instance_to_tables(template).items():
        names = [*(row[0] for row in body), *_WEIGHTS] if table == "settings" else header
        for name in dict.fromkeys(map(str, names)):
            about = _ABOUT[table][name]
            meaning = "Needed. " * (name in _NEEDED) + about.help
            rows.append((table, name, meaning, about.example or None))
    return rows
