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
        f"{_each('_ visit care access', 'note notes')} instructions key_safe key_safe_code tasks "
        "notiz notizen hinweis hinweise"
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
_PHONE = "phone mobile telephone telefon handy"
_OF_A_CUSTOMER = {
    "skills": f"{_each('_ required benoetigte', _SKILLS)} {_each(_SKILLS, 'required needed')}",
    "excluded_workers": (
        f"{_each('excluded banned barred blocked', 'carer carers staff')} exclusions do_not_send "
        "ausgeschlossen ausgeschlossene_mitarbeiter"
    ),
    "preferred_workers": (
        f"{_each('preferred regular usual', 'carer carers staff')} bezugspflegekraft "
        "bezugspflege wunschmitarbeiter bevorzugte_mitarbeiter"
    ),
    "worker_gender": (
        f"{_each('_ preferred required', _WORKER, 'gender sex', '_ preference required')} "
        "gender_preference preferred_gender required_gender gender_required geschlechtswunsch"
    ),
    "phone": _each(f"_ home contact {_CUSTOMER}", f"{_PHONE} tel", "_ no number nummer"),
}
_OF_A_HOME = {
    "id": f"{_ID} {_each(_CUSTOMER, _ID)}",
    "name": f"{_each(_CUSTOMER, '_ name')} {_PERSON}",
    **_OF_A_CUSTOMER,
}
_AWAY = "_ absence leave"
FIRST_DATES = ("startdate", "startdatum")  # of a repeating visit, or the date of another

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
        "latest_end": "latest_end_time latest_finish end_by finish_by spaetestes_ende",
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
        "pinned_workers": (
            f"{_each('pinned fixed locked', '_ carer carers worker')} fester_mitarbeiter"
        ),
        "tolerance": "time_tolerance flexibility leeway toleranz spielraum",
        "preferred_start": "preferred_time wunschzeit",
        "min_gap": _each("min minimum", "gap", "_ since_last", "_ visit call meds medication"),
        "first_date": "valid_from effective_from starts_on from_date date_from gueltig_ab",
        "last_date": (
            "valid_to valid_until effective_to ends_on to_date date_to until_date repeat_until "
            "gueltig_bis"
        ),
        "except_dates": "except exceptions excluded_dates cancelled_dates skip_dates ausnahmen",
        "every_weeks": "frequency recurrence repeat repeats turnus rhythmus haeufigkeit",
        **_OF_A_CUSTOMER,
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
        "max_days": _each("max maximum", "days days_per_week days_a_week working_days"),
        "max_week_minutes": (
            f"{_each('max maximum', '_ week weekly', 'hours hrs minutes', '_ per_week')} "
            "weekly_hours hours_per_week max_stunden hoechststunden wochenstunden "
            "max_wochenstunden wochenarbeitszeit"
        ),
        "other_week_minutes": "hours_worked hours_so_far worked_hours ist_stunden",
        "break_minutes": "break break_length break_duration pause pausendauer",
        **_PLACE,
        "travel_factor": "transport mode_of_transport transport_mode travel_mode verkehrsmittel",
        "gender": "sex geschlecht",
        "mileage_rate": "mileage_allowance kilometergeld kilometerpauschale",
        "max_leg": "max_journey longest_journey",
        "phone": _PHONE,
    },
    "locations": _OF_A_HOME | _PLACE,
    "customers": _OF_A_HOME,
    "shifts": {"worker": f"name {_ID} {_each(_WORKER, f'_ name {_ID}')}", **_WHEN},
    "absences": {
        "worker": f"{_ID} {_each(_WORKER, f'_ {_ID}')}",
        "name": f"{_each(_WORKER, 'name')} {_PERSON}",
        "length": "days duration hours total_days tage dauer",
        "from": f"{_each(_AWAY, 'from start first', '_ date day')} date_from von ab beginn",
        "to": f"{_each(_AWAY, 'to until end last', '_ date day')} date_to bis ende",
        "date": "day datum tag",
        "from_time": "start_time time_from",
        "to_time": "end_time time_to",
        "kind": f"{_each(_AWAY, 'type reason')} art grund",
        "status": "state approval approved",
    },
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
    "absences": (
        "absences leave annual_leave holidays sickness time_off unavailability abwesenheit "
        "abwesenheiten urlaub krankmeldungen fehlzeiten"
    ),
    "distance": "entfernung entfernungen",
    "minutes": "travel_times travel_minutes fahrzeit fahrzeiten",
    "settings": "einstellungen",
}
SHIFT_TITLES = "shifts shift dienste schichten dienstplan"  # beside a table of workers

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
LAST_VISIT = {"last visit", "last call", "last client", "letzter besuch", "letzter einsatz"}
SICK = {"sick", "sickness", "ill", "krank"}
ON_LEAVE = {  # from a day on which they would have worked
    *SICK,
    *("leave", "a/l", "holiday", "vacation", "absent", "maternity"),
    *("urlaub", "abwesend", "elternzeit", "mutterschutz"),
}
AWAY = {
    *ON_LEAVE,
    *("off", "away", "unavailable", "not available", "not working", "rest day", "inactive"),
    *("left", "leaver", "terminated", "suspended"),
    *("frei", "dienstfrei", "inaktiv", "ausgeschieden", "nicht verfuegbar"),
}
GRANTED = {"approved", "granted", "authorised", "authorized", "taken", "genehmigt"}
NOT_GRANTED = {
    *("declined", "rejected", "refused", "denied", "withdrawn", "cancelled", "canceled", "deleted"),
    *("not approved", "abgelehnt", "storniert"),
}
TOTALS = {"total", "totals", "grandtotal", "subtotal", "sum", "summe", "gesamt"}
NOTHING = {"none", "n/a", "na", "nil", "-", "keine"}
NO_PREFERENCE = {*NOTHING, "any", "either", "both", "no", "no preference", "egal"}
NO_END = {*NOTHING, "ongoing", "open", "indefinite", "unbefristet", "offen"}
ONCE = {"once", "one-off", "one off", "single", "ad hoc", "ad-hoc", "none", "no", "einmalig"}
EVERY_WEEKS = {
    **dict.fromkeys(("weekly", "every week", "woechentlich", "jede woche"), 1),
    **dict.fromkeys(("fortnightly", "every fortnight", "biweekly", "bi-weekly"), 2),
    **dict.fromkeys(("every other week", "alternate weeks", "zweiwoechentlich", "14-taegig"), 2),
}
DAY_FIRST = {
    **dict.fromkeys(("dayfirst", "dmy", "ddmmyyyy"), True),
    **dict.fromkeys(("monthfirst", "mdy", "mmddyyyy"), False),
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
    **dict.fromkeys(("car", "drives", "drive", "driving", "driver", "auto", "pkw"), 1.0),
    **dict.fromkeys(("bike", "bicycle", "cycles", "cycling", "cyclist", "fahrrad", "rad"), 2.0),
    **dict.fromkeys(("bus", "public transport"), 2.0),
    **dict.fromkeys(("walk", "walks", "walker", "walking", "on foot", "zu fuss"), 5.0),
    **dict.fromkeys(("foot", "pedestrian", "fussgaenger"), 5.0),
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
