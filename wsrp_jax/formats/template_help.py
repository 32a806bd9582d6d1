"""The template's sheet that explains each column, in a coordinator's words."""

from wsrp_jax.formats.instance.write import Rows

_TEXT = {
    "address": ("Shown on the sheets. It is not used to find the place", "12 Example Street"),
    "notes": ("Shown on the sheets", "Key safe by the side door"),
}
_OF_A_WEEK = {"shifts", "date", "days", "rules.min_rest"}

# Each column's meaning, and an example.
GUIDE: dict[str, dict[str, tuple[str, str]]] = {
    "visits": {
        "id": ("Needed. Different for each visit", "Alder lunch"),
        "customer": ("Whose visit it is. Blank means its location's", "Customer Alder"),
        "name": ("What kind of call it is", "Lunch"),
        "location": ("Needed. An id from the locations sheet", "Alder"),
        "start": ("Needed. The earliest start. The next morning is like 25:30", "12:00"),
        "latest_start": ("The latest start. Blank means that the time is fixed", "13:00"),
        "duration": ("Needed. In minutes, unless you write a unit", "30, or 1.5 h"),
        "date": ("In a week: the date of a visit that is made once", "2027-01-14"),
        "days": ("In a week: the weekdays on which it is made, in place of a date", "mon-fri; sun"),
        "workers_required": ("How many workers make it together. Blank means 1", "2"),
        "priority": ("Greater is dropped last. Red is 100, amber 10, and green or blank 1", "red"),
        "area": ("Its district, for workers who have areas", "North"),
        "skills": ("Each of its workers needs all of these", "medication; hoist"),
        "excluded_workers": ("Those who must not be sent", "Oak"),
        "preferred_workers": (
            "Those whom the customer likes, with scores up to 1",
            "Oak; Teak:0.5",
        ),
        "preferred_skills": ("Skills that would be welcome", "dementia"),
        "pay": ("A worker's pay for this visit, in place of their hourly cost", "Oak:15"),
        "windows": (
            "Several spans in which to start, in place of start",
            "09:00-10:00; 14:00-15:00",
        ),
        "max_late": ("Minutes by which it may start late, at a price", "15"),
        "after": ("The id of a visit that it follows", "Birch pills"),
        "min_gap": ("It starts at least this long after that visit starts", "4 h"),
        "max_gap": ("It starts at most this long after that visit starts", "6 h"),
        "skip_cost": ("It may be left out at this price. Blank means that it must be made", "50"),
        "group": ("Visits with the same group are all made, or none is", "Outing"),
        "pinned_workers": ("Those who must be on it", "Larch"),
        **_TEXT,
    },
    "workers": {
        "id": ("Needed. Different for each worker", "Larch"),
        "name": ("Shown in place of the id", "Carer Larch"),
        "off": ("Yes if they are not in at all", "yes"),
        "skills": ("What they are trained for", "medication; hoist"),
        "start_location": ("Where they set out from: an id from the locations sheet", "Larch home"),
        "end_location": ("Where they finish. Blank means where they started", "Office"),
        "availability": ("When they can be at visits; or off, or any", "07:00-14:00; 16:00-22:00"),
        "areas": ("The districts that they work in. Blank means all", "North; West"),
        "preferred_areas": ("The districts that they like, with scores up to 1", "North; West:0.5"),
        "hourly_cost": ("Pay for an hour of visits", "12.50"),
        "day_cost": ("A charge for each day that they work", "20"),
        "min_week_minutes": ("The least that they must work this week", "16 h"),
        "max_week_minutes": ("The most that they may work this week", "37.5 h"),
        "other_week_minutes": ("What they work this week outside this plan", "25 h"),
        "shift": ("Door to door: when they may leave, and must be back", "06:30-15:00"),
        "max_overtime": ("Minutes by which they may pass the shift's end, at a price", "30"),
        "break_minutes": ("The length of their break. Blank means none", "30"),
        "break_window": (
            "When the break may start. Blank means between any two visits",
            "11:00-13:00",
        ),
        "break_after": ("The break is owed only on a day longer than this", "6 h"),
        "break_when_idle": ("Yes if the break is owed even with no visit", "no"),
        "max_span": ("The longest from their first start to their last end", "9 h"),
        "travel_factor": ("Multiplies their travel time. Car is 1, bike 2 and walks 5", "walks"),
        **_TEXT,
    },
    "shifts": {
        "worker": ("Needed. An id from the workers sheet", "Larch"),
        "day": ("Needed. Weekdays or a date. On other days they work as usual", "sat; sun"),
        "availability": (
            "When they can be at visits on that day. Blank means as usual",
            "15:00-22:00",
        ),
        "shift": ("Door to door, on that day. Blank means as usual", "14:30-22:30"),
        "off": ("Yes for a day off", "yes"),
    },
    "locations": {
        "id": ("Needed. One for each customer's home, and each place that workers start", "Alder"),
        "lat": ("Needed. Latitude: the first of the two numbers that a map gives", "52.962"),
        "lon": ("Needed. Longitude: the second", "-1.171"),
        "name": ("Who lives there", "Customer Alder"),
        **_TEXT,
    },
    "settings": {
        "format": ("Leave this as it is", ""),
        "version": ("Leave this as it is", ""),
        "name": ("The day's title", "Thursday"),
        "speed": ("In km an hour, along a straight line", "25"),
        "cost_per_distance": ("Money for each km", "0.30"),
        "extra_minutes": ("Added to each journey, for parking", "3"),
        "distance_unit": ("Only with a sheet of distances: what they are in", "miles"),
        "first_date": ("The day's date, or the week's first", "2027-01-31"),
        "rules.firm_availability": ("Yes: nobody works outside their availability", "yes"),
        "rules.whole_visits": ("Yes: a visit has all its workers, or none", "yes"),
        "rules.paid_travel": ("Yes: travel between visits is paid, and counts as work", "no"),
        "rules.long_gap": ("A wait counts as at most this long, as in a split shift", "90"),
        "rules.min_rest": (
            "From a worker's last end to their first start on the next date",
            "11 h",
        ),
        **{
            f"weights.{term}": (f"The price of {what}", "")
            for term, what in {
                "operational": "each unit of money. The other prices are relative to it",
                "preference": "each wish for a worker, an area or skills that is not met",
                "availability": "each visit outside a worker's hours or areas",
                "unassigned": "each worker that a visit lacks, times its priority",
                "conflicts": "each visit that its worker cannot reach in time",
                "unqualified": "each worker who lacks a visit's skills",
                "hours": "each hour outside a contract",
                "lateness": "each minute late",
                "worst_lateness": "each minute of the latest visit's lateness",
                "waiting": "each minute that a worker waits between visits",
                "overtime": "each minute of overtime",
                "worst_idle": "each idle minute of the idlest shift",
                "skipped": "each unit of skip_cost",
                "missed_breaks": "each break that is owed and not planned",
                "continuity": "each worker that a customer sees beyond those they must",
                "imbalance": "each minute between a worker's work and their fair share",
                "broken_rules": "each broken rule, in a plan that you have edited",
            }.items()
        },
    },
}


def guide_table(*, week: bool) -> Rows:
    opening = (
        "(all)",
        None,
        "The rows are synthetic: replace them. A column may be blank unless it is needed",
    )
    return [
        ("Sheet", "Column", "Meaning", "Example"),
        opening,
        *(
            (table, column, meaning, example or None)
            for table, columns in GUIDE.items()
            for column, (meaning, example) in columns.items()
            if week or not _OF_A_WEEK & {table, column}
        ),
    ]
