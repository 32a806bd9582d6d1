"""What rostering systems call things, in English and German.

Headings and titles are compared by `heading_key`, so case, spaces and punctuation do not count.
"""

from itertools import product


def _each(*parts: str) -> str:
    """Every way to take one word from each part, in order. A _ stands for none."""
    return " ".join("".join(words) for words in product(*map(str.split, parts)))


_VISIT = "visit call booking appointment job einsatz einsatz_s besuch besuch_s termin auftrag_s"
_WORKER = (
    "worker carer caregiver care_worker staff staff_member employee nurse "
    "mitarbeiter mitarbeiterin mitarbeitende pflegekraft personal ma"
)
_CUSTOMER = (
    "customer client patient service_user resident kunde kunden kundin klient klienten patienten"
)
_ID = "id no number ref reference code nr nummer"
_PLANNED = "_ planned scheduled booked visit call soll plan geplanter geplantes geplante einsatz"
_SHIFT = "shift duty work dienst schicht arbeit_s"
_SKILLS = "skill skills qualification qualifications competencies qualifikation qualifikationen"
_AREA = "area zone region district gebiet bezirk"

_WEEKDAY_WORDS = {
    "mon": "monday montag mo",
    "tue": "tuesday tues dienstag di",
    "wed": "wednesday mittwoch mi",
    "thu": "thursday thur thurs donnerstag do",
    "fri": "friday freitag fr",
    "sat": "saturday samstag sonnabend sa",
    "sun": "sunday sonntag so",
}
_PLACE = {
    "lat": f"breite breitengrad {_each(f'home gps {_CUSTOMER}', 'lat latitude')}",
    "lon": f"laenge laengengrad {_each(f'home gps {_CUSTOMER}', 'lon lng long longitude')}",
    "address": (
        f"{_each(f'_ home {_CUSTOMER}', 'address', '_ 1 2 3 line1 line2 line3')} street town city "
        "postcode postal_code zip zip_code adresse anschrift strasse hausnummer plz postleitzahl "
        "ort wohnort stadt"
    ),
    "notes": (
        f"{_each('_ visit care access', 'note notes')} comment comments remarks instructions "
        "key_safe notiz notizen bemerkung bemerkungen hinweis hinweise kommentar"
    ),
}
_WHEN = {
    "day": f"days weekday {_each(f'_ {_SHIFT}', 'date datum')} day_of_week tag wochentag",
    "availability": "available working_hours verfuegbarkeit verfuegbar dienstzeit arbeitszeit",
    "available_from": (
        f"{_each(f'_ {_SHIFT}', 'start start_time from beginn anfang von')} verfuegbar_ab "
        "verfuegbar_von startzeit"
    ),
    "available_to": (
        f"{_each(f'_ {_SHIFT}', 'end end_time finish finish_time to until ende bis')} "
        "available_until verfuegbar_bis endzeit"
    ),
    "status": _each(f"_ employment {_WORKER}", "status"),
    "off": "absent absence sick on_leave day_off abwesend abwesenheit krank urlaub",
    "active": "working on_duty aktiv anwesend",
}
_PERSON = "first_name forename surname last_name full_name vorname nachname"

USUAL_HEADINGS = {
    "visits": {
        "id": f"{_ID} {_each(_VISIT, _ID)}",
        "customer": _each(_CUSTOMER, f"_ name {_PERSON}"),
        "customer_id": _each(_CUSTOMER, _ID),
        "name": f"{_each('visit call', 'name type')} service leistung einsatzart bezeichnung",
        "location": "standort einsatzort",
        "start": (
            f"{_each(_PLANNED, 'start start_time beginn')} time from time_from earliest_start "
            "von uhrzeit startzeit anfang fruehester_beginn"
        ),
        "latest_start": "latest_start_time start_by spaetester_beginn spaetestens",
        "duration": (
            f"{_each(_PLANNED, 'duration length dauer')} minutes mins hours minuten stunden"
        ),
        "end": f"{_each(_PLANNED, 'end end_time finish ende')} to until time_to bis endzeit",
        "date": f"{_each(f'_ planned scheduled service {_VISIT}', 'date datum')} startdatum",
        "end_date": "finish_date enddatum",
        "days": "day weekday weekdays tage wochentage day_of_week visit_day tag wochentag",
        "status": _each(f"_ {_VISIT}", "status state"),
        "cancelled": "canceled cancel is_cancelled cancellation storniert storno abgesagt",
        "active": "aktiv",
        "workers_required": (
            f"{_each('carers staff caregivers', 'required needed')} "
            f"{_each('number_of no_of num required', 'carers staff workers')} double_up "
            f"double_handed {_each('anzahl', _WORKER + ' pflegekraefte')} personalbedarf"
        ),
        "area": _AREA,
        "skills": f"{_each('_ required benoetigte', _SKILLS)} {_each(_SKILLS, 'required needed')}",
        "excluded_workers": (
            f"{_each('excluded banned barred blocked', 'carer carers staff')} exclusions "
            "ausgeschlossen ausgeschlossene_mitarbeiter"
        ),
        "preferred_workers": (
            f"{_each('preferred regular usual', 'carer carers staff')} bezugspflegekraft "
            "bezugspflege wunschmitarbeiter bevorzugte_mitarbeiter"
        ),
        "pinned_workers": (
            f"{_each('pinned fixed locked', '_ carer carers worker')} fester_mitarbeiter"
        ),
        "priority": "rag rag_rating rag_status urgency prioritaet prio dringlichkeit",
        **_PLACE,
    },
    "workers": {
        "id": f"{_ID} {_each(_WORKER, _ID)} payroll_no payroll_number pers_nr kuerzel",
        "name": f"{_each(_WORKER, '_ name')} {_PERSON}",
        "skills": f"{_SKILLS} training",
        "start_location": "base standort startort",
        **_WHEN,
        **_WEEKDAY_WORDS,
        "areas": f"{_AREA} zones gebiete",
        "hourly_cost": "pay_rate hourly_pay rate_per_hour stundenlohn stundensatz",
        "min_week_minutes": (
            f"{_each('min minimum guaranteed', '_ week weekly', 'hours hrs')} mindeststunden "
            "min_stunden"
        ),
        "max_week_minutes": (
            f"{_each('max maximum', '_ week weekly', 'hours hrs minutes', '_ per_week')} "
            "weekly_hours hours_per_week max_stunden hoechststunden wochenstunden "
            "max_wochenstunden wochenarbeitszeit"
        ),
        "other_week_minutes": "hours_worked hours_so_far worked_hours ist_stunden",
        "break_minutes": "break break_length break_duration pause pausendauer",
        **_PLACE,
        "notes": f"{_PLACE['notes']} phone mobile telephone telefon handy",
    },
    "locations": {
        "id": f"{_ID} {_each(_CUSTOMER, _ID)}",
        "name": f"{_each(_CUSTOMER, '_ name')} {_PERSON}",
        **_PLACE,
    },
    "shifts": {"worker": f"name {_ID} {_each(_WORKER, f'_ name {_ID}')}", **_WHEN},
    "plan": {"visit": _each(_VISIT, f"_ {_ID}"), "worker": _each("_ assigned", _WORKER, "_ s id")},
}

# The first that a file has is taken.
USUAL_TITLES = {
    "visits": (
        "bookings calls appointments care_calls jobs einsaetze besuche termine einsatzplan "
        "einsatzliste schedule rota touren tourenplan"
    ),
    "workers": (
        "carers caregivers care_workers staff employees nurses mitarbeiter mitarbeitende "
        "pflegekraefte personal shifts dienstplan dienste schichten"
    ),
    "locations": "orte standorte",
    "customers": "customers clients patients service_users kunden klienten patienten addresses",
    "distance": "entfernung entfernungen",
    "minutes": "travel_times travel_minutes fahrzeit fahrzeiten",
    "settings": "einstellungen",
}
SHIFT_TITLES = "shifts shift dienste schichten dienstplan"  # beside a table of workers
BINDING_TITLES = (
    "absence absences leave holidays sickness availability cancellations rules exclusions "
    "abwesenheit abwesenheiten urlaub krankmeldungen verfuegbarkeit stornierungen regeln"
)

# Whole cells, or for those that stop something also any one word of a cell. As `word_key` has them.
YES = {"yes", "y", "true", "1", "x", "ja", "j", "wahr", "✓"}
NO = {"no", "n", "false", "0", "nein", "falsch", "-"}
NEGATIONS = {"not", "no", "nicht", "kein", "keine"}
GOING_AHEAD = {
    *("booked", "confirmed", "planned", "scheduled", "active", "ok", "open", "new", "published"),
    *("allocated", "unallocated", "assigned", "unassigned", "in progress", "completed", "done"),
    *("available", "working", "on duty", "on", "present", "employed", "not cancelled"),
    *("geplant", "gebucht", "bestaetigt", "aktiv", "offen", "erledigt", "zugewiesen"),
    *("verfuegbar", "anwesend", "im dienst"),
}
CALLED_OFF = {
    *("cancelled", "canceled", "cancel", "cancellation", "deleted", "void", "suspended"),
    *("on hold", "hospital", "inactive", "not required", "deceased"),
    *("storniert", "storno", "abgesagt", "ausgefallen", "entfaellt", "geloescht", "pausiert"),
    *("krankenhaus", "inaktiv", "verstorben"),
}
AWAY = {
    *("off", "sick", "sickness", "ill", "leave", "holiday", "vacation", "absent", "away"),
    *("maternity", "unavailable", "not available", "not working", "rest day", "inactive"),
    *("left", "leaver", "terminated", "suspended"),
    *("krank", "urlaub", "frei", "dienstfrei", "abwesend", "inaktiv", "elternzeit"),
    *("mutterschutz", "ausgeschieden", "nicht verfuegbar"),
}
ALWAYS = {"any", "always", "any time", "anytime", "all day", "immer", "jederzeit", "ganztags"}
NO_ROUTE_WORDS = {"no route", "none", "x", "inf", "unreachable", "keine route", "kein weg"}

# Ten visits of one priority weigh as much as one of the next.
PRIORITIES = {
    **dict.fromkeys(("critical", "kritisch"), 1000.0),
    **dict.fromkeys(("red", "high", "urgent", "rot", "hoch", "dringend"), 100.0),
    **dict.fromkeys(("amber", "yellow", "orange", "medium", "gelb", "mittel"), 10.0),
    **dict.fromkeys(("green", "normal", "standard", "routine", "gruen"), 1.0),
    **dict.fromkeys(("low", "niedrig"), 1.0),
}
TRAVEL_FACTORS = {
    **dict.fromkeys(("car", "drives", "driver", "auto", "pkw"), 1.0),
    **dict.fromkeys(("bike", "bicycle", "cycles", "bus", "fahrrad", "rad"), 2.0),
    **dict.fromkeys(("walk", "walks", "walker", "walking", "on foot", "zu fuss"), 5.0),
}
RUNS_OF_DAYS = {
    **dict.fromkeys(("daily", "every day", "everyday", "taeglich", "jeden tag"), "mon-sun"),
    **dict.fromkeys(("weekdays", "wochentags"), "mon-fri"),
    **dict.fromkeys(("weekend", "weekends", "wochenende"), "sat-sun"),
}
WEEKDAYS = {
    word: number
    for number, (name, others) in enumerate(_WEEKDAY_WORDS.items())
    for word in (name, *others.split())
}
