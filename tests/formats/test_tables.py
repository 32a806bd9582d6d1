"""Tables as people really save them give the same day as clean ones, or a clear message."""

import csv
import datetime as dt
import io
import re
import shutil
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wsrp_jax as wsrp
from tests.support.days import ROOT, SMALL_DAY, random_day, tiny_day, with_unlikely_figures

SAMPLE = ROOT / "tests" / "data" / "small-tables"


def sample():
    """{table: rows of text}"""
    return {path.stem: list(csv.reader(io.StringIO(path.read_text()))) for path in SAMPLE.iterdir()}


def edited(table, row, column, value, tables=None):
    tables = tables or sample()
    header, *rows = tables[table]
    if column not in header:
        tables[table] = [[*header, column], *([*cells, ""] for cells in rows)]
    tables[table][row - 1][tables[table][0].index(column)] = value
    return tables


def as_folder(tmp_path, tables, encoding="utf-8", **dialect):
    (folder := tmp_path / "small-day").mkdir(exist_ok=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", encoding=encoding, newline="") as file:
            csv.writer(file, **dialect).writerows(rows)
    return folder


def as_workbook(tmp_path, tables, tweak=lambda book: None):
    book = openpyxl.Workbook()
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    tweak(book)
    book.save(tmp_path / "small-day.xlsx")
    return tmp_path / "small-day.xlsx"


def each_cell(change):
    return {
        name: [[change(cell) for cell in row] for row in rows] for name, rows in sample().items()
    }


def with_decimal_commas():
    return each_cell(lambda cell: re.sub(r"(\d)\.(\d)", r"\1,\2", cell))


RESAVED = {
    "clean": sample,
    "decimal commas": with_decimal_commas,
    "stray spaces": lambda: each_cell(lambda cell: f" {cell}\u00a0"),
    "comma lists": lambda: each_cell(lambda cell: cell.replace(";", ",")),
    "lists on lines": lambda: each_cell(lambda cell: cell.replace("; ", "\n")),
    "title": lambda: {name: [["Monday's " + name], [], *rows] for name, rows in sample().items()},
    "empty rows": lambda: {
        n: [r for row in rows for r in (row, [], [""] * 3)] for n, rows in sample().items()
    },
    "empty first column": lambda: {n: [["", *row] for row in rows] for n, rows in sample().items()},
    "repeated header": lambda: {**sample(), "visits": [*sample()["visits"], sample()["visits"][0]]},
    "names in capitals": lambda: {f"{name.upper()} ": rows for name, rows in sample().items()},
    "headings in words": lambda: {
        name: [
            [
                {"start": "Start Time", "duration": "Duration (min)"}.get(
                    h, h.replace("_", " ").title()
                )
                for h in rows[0]
            ],
            *rows[1:],
        ]
        for name, rows in sample().items()
    },
    "values first": lambda: {**sample(), "settings": [row[::-1] for row in sample()["settings"]]},
    "values last": lambda: {
        **sample(),
        "settings": [[name, "any note", value] for name, value in sample()["settings"]],
    },
    "settings across": lambda: {
        **sample(),
        "settings": [["Speed", "Cost per distance", "Preset"], ["25", "£0.45", "None"]],
    },
}


@pytest.mark.parametrize("form", [as_folder, as_workbook])
@pytest.mark.parametrize("change", RESAVED)
def test_resaved_tables_give_the_same_day(tmp_path, small_day, change, form):
    assert wsrp.load_instance(form(tmp_path, RESAVED[change]())) == small_day


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_any_delimiter_and_unicode_encoding(tmp_path, small_day, delimiter, encoding):
    folder = as_folder(tmp_path, with_decimal_commas(), encoding, delimiter=delimiter)
    assert wsrp.load_instance(folder) == small_day


@pytest.mark.parametrize(("page", "name"), [("cp1252", "Zoë"), ("cp1251", "Мария Иванова")])
def test_a_windows_code_page_is_guessed_aloud_or_given(tmp_path, page, name):
    folder = as_folder(tmp_path, edited("visits", 2, "id", name), page)
    with pytest.warns(wsrp.InputWarning, match=f"read as {page}"):
        assert wsrp.load_instance(folder).visits[0].id == name
    assert wsrp.load_instance(folder, encoding=page).visits[0].id == name


@pytest.mark.parametrize(
    ("table", "row", "column", "spellings"),
    [
        (
            "visits",
            2,
            "start",
            [
                "7:30",
                "07:30:00",
                "7:30 am",
                "7.30AM",
                "7.30",
                "7:30 Uhr",
                "7:30\u202fa.m.",
                "7h30",
                "2026-03-02 07:30",
                "2/3/2026 7:30 AM",
                "2026-03-02T07:30:00",
            ],
        ),
        ("visits", 9, "start", ["9.45pm", "9:45 PM", "21:45:00"]),
        ("visits", 7, "start", ["12:15 pm"]),
        ("visits", 3, "start", ["495"]),
        (
            "visits",
            2,
            "duration",
            ["0:45", "00:45:00", "45 min", "45m", "45 Minutes", "45.0", "0.75 h"],
        ),
        ("visits", 6, "duration", ["2:30", "2h30", "2 hours 30 min", "2,5 h"]),
        ("visits", 2, "location", ["C1", " c1 "]),
        ("visits", 2, "area", ["CITY"]),
        ("visits", 2, "skills", ["Hoist", "hoist;", "\u200bhoist", "\uff48oist"]),
        ("visits", 2, "preferred_workers", ["W1; w3 : 50%", "w1:1,w3:0,5", "w1:1, w3:.5"]),
        ("visits", 5, "pay", ["w4:£9", "W4: 9,00 €"]),
        ("workers", 3, "hourly_cost", ["£13.50", "13,50 €", "$ 13.5", "EUR 13,5"]),
        ("workers", 2, "max_week_minutes", ["2,250", "2 250", "37:30", "37.5 h"]),
        (
            "workers",
            2,
            "availability",
            ["7am \u2013 2pm", "7:00 to 14:00", "07:00-12:00, 11:00-14:00"],
        ),
        ("locations", 2, "lon", ["\u22121.1505"]),
    ],
)
def test_spellings_of_one_value(tmp_path, small_day, table, row, column, spellings):
    for spelling in spellings:
        day = wsrp.load_instance(as_folder(tmp_path, edited(table, row, column, spelling)))
        assert day == small_day, spelling


@pytest.mark.parametrize(("cell", "minutes"), [("7:30:30", 450.5), ("07:30:07,5", 450.125)])
def test_seconds_are_sixtieths_of_a_minute(tmp_path, cell, minutes):
    day = wsrp.load_instance(as_folder(tmp_path, edited("visits", 2, "start", cell)))
    assert day.visits[0].start == minutes


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("start", dt.time(7, 30)),
        ("start", dt.datetime(2026, 3, 2, 7, 29, 59, 999_000)),
        ("start", dt.timedelta(hours=7.5)),
        ("duration", dt.time(0, 45)),
        ("duration", 45.0),
        ("end", dt.time(8, 15)),
    ],
)
def test_excels_own_cells(tmp_path, small_day, column, value):
    assert (
        wsrp.load_instance(as_workbook(tmp_path, edited("visits", 2, column, value))) == small_day
    )


def test_a_code_page_that_cannot_be_told_and_damaged_utf_8_are_refused(tmp_path):
    folder = as_folder(tmp_path, edited("visits", 2, "id", "訪問介護"), "cp932")
    with pytest.raises(wsrp.InputError, match="give its encoding"):
        wsrp.load_instance(folder)
    assert wsrp.load_instance(folder, encoding="cp932").visits[0].id == "訪問介護"
    visits = as_folder(tmp_path, edited("visits", 2, "id", "Zoë Façâde")) / "visits.csv"
    visits.write_bytes(visits.read_bytes().replace("ë".encode(), b"\xeb"))
    with pytest.raises(wsrp.InputError, match="line 2 has the byte 0xeb"):
        wsrp.load_instance(folder)


@with_unlikely_figures
def test_a_total_or_a_note_under_the_workers_does_not_pass_for_one_in_silence(tmp_path, small_day):
    tables = sample()
    tables["workers"].append(["Total:", "", "", "", "", "", "59"])
    with pytest.warns(wsrp.InputWarning, match="row 6: ignoring this row of totals"):
        assert wsrp.load_instance(as_folder(tmp_path, tables)) == small_day
    tables["workers"][-1] = ["Exported on Monday"]
    with pytest.raises(
        wsrp.InputError, match="row 6 of the workers, whose one cell could be a note"
    ):
        wsrp.load_instance(as_folder(tmp_path, tables))


def test_ids_are_kept_as_typed(tmp_path):
    ids = ["007", "NA", "null", "1e3", "1.50", "TRUE", "7"]
    tables = {
        "workers": [["id"], *([name] for name in ids)],
        "visits": [["id", "start", "duration", "x", "y"], ["v", "9:00", "5", "0", "0"]],
    }
    assert [worker.id for worker in wsrp.load_instance(as_folder(tmp_path, tables)).workers] == ids

    def typed_as_numbers(book):
        book["workers"]["A2"], book["workers"]["A8"] = 7, 7.0
        book["workers"]["A2"].number_format = "000"

    assert [
        w.id for w in wsrp.load_instance(as_workbook(tmp_path, tables, typed_as_numbers)).workers
    ] == ids


def test_a_row_may_give_its_own_coordinates_and_its_end(tmp_path):
    tables = {
        "workers": [["ID", "Latitude", "Longitude"], ["w", "52,953", "-1,150"]],
        "visits": [
            ["id", "start", "end", "location", "lat", "lon"],
            ["a", "23:30", "00:15", "", "53", "-1"],
            ["b", "8:00", "9:00", "Home", "54", "-1"],
            ["c", "10:00", "11:00", "home", "", ""],
        ],
    }
    day = wsrp.load_instance(as_folder(tmp_path, tables, delimiter=";"))
    assert [(at.id, at.lat) for at in day.locations] == [
        ("at w", 52.953),
        ("at a", 53),
        ("Home", 54),
    ]
    assert [(v.location, v.duration) for v in day.visits] == [
        ("at a", 45),
        ("Home", 60),
        ("Home", 60),
    ]
    assert day.workers[0].start_location == "at w"


@pytest.mark.parametrize("form", [as_folder, as_workbook])
def test_a_matrix_may_be_in_any_order_and_stand_for_the_locations(tmp_path, form):
    tables = {
        "workers": [["id"], ["w"]],
        "visits": [["id", "start", "duration", "location"], ["v", "9:00", "5", "b"]],
        "distance": [
            ["Road distances"],
            ["", "a", "b", "c"],
            ["C", "5", "6,5", ""],
            ["a", "0", "1", "2"],
            ["b", "3", "-", "4"],
        ],
    }
    day = wsrp.load_instance(form(tmp_path, tables))
    assert day.travel.distance.tolist() == [[0, 1, 2], [3, 0, 4], [5, 6.5, 0]]
    tables["distance"][3].pop()
    with pytest.raises(wsrp.InputError, match="row 4, column D is empty"):
        wsrp.load_instance(form(tmp_path, tables))


def test_a_cell_merged_down_belongs_to_each_of_its_rows(tmp_path, small_day):
    path = as_workbook(tmp_path, sample(), lambda book: book["visits"].merge_cells("E2:E3"))
    assert wsrp.load_instance(path) == small_day


def test_a_start_that_could_be_hhmm_is_refused(tmp_path):
    with pytest.raises(wsrp.InputError, match="730 could be 07:30 or 12:10"):
        wsrp.load_instance(as_folder(tmp_path, edited("visits", 2, "start", "730")))


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "message"),
    [
        ("visits", 2, "start", "7.5", 'visits.csv, row 2, column start is "7.5"; it could be'),
        ("visits", 2, "start", "0730", "it could be a time of day or a number of minutes"),
        ("visits", 2, "start", "9", "it could be a time of day"),
        ("visits", 2, "start", "-7:30", "write a time like 07:30"),
        ("visits", 2, "start", "13:30 pm", "write a time like 07:30"),
        ("visits", 2, "start", "", "row 2, column start is empty"),
        ("visits", 2, "duration", "45:00", "it could be hours or minutes"),
        ("visits", 2, "duration", "1.5", "row 2, column duration is 1.5; write a whole number"),
        ("visits", 2, "duration", "NaN", "write it like 45"),
        ("visits", 2, "end", "08:00", "30 min after the start, not the duration"),
        (
            "visits",
            2,
            "workers_required",
            "1e12",
            "row 2, column workers_required is 1000000000000",
        ),
        (
            "visits",
            3,
            "id",
            "V1",
            'row 3, column id is "V1"; row 2 has the same id, "v1", but for case',
        ),
        ("visits", 3, "id", "", "give the row an id"),
        ("visits", 2, "location", "c9", '"c9" is not among the locations'),
        ("visits", 2, "location", "", "name one, or give the row coordinates"),
        ("visits", 2, "lat", "50", "other coordinates elsewhere"),
        ("visits", 2, "preferred_workers", "w1:2", "row 2, column preferred_workers.w1 is 2.0"),
        ("visits", 2, "pay", "w1", "write each as worker:amount"),
        ("visits", 2, "skils", "hoist", 'NOT READ: the column "skils" of the visits'),
        ("visits", 2, "Skills", "hoist", "as is column F"),
        ("visits", 2, "End (days)", "", "put any unit in the cells"),
        ("workers", 2, "availability", "7-11am", "only one end of a span has am or pm"),
        ("workers", 2, "hourly_cost", "-3", "workers.csv, row 2, column hourly_cost is -3.0"),
        (
            "workers",
            2,
            "min_week_minutes",
            "9999",
            "workers.csv, row 2: min_week_minutes is 9999, above",
        ),
        ("settings", 2, "value", "0", "settings.csv, row 2: speed is 0"),
        ("settings", 2, "setting", "sped", 'write "speed"'),
    ],
)
def test_a_fault_names_its_file_row_column_and_cause(
    tmp_path, command, table, row, column, value, message
):
    status, _, err = command("check", as_folder(tmp_path, edited(table, row, column, value)))
    assert (status, err.count("error:")) == (2, 1), err
    assert message in err


@pytest.mark.parametrize(
    ("column", "values"),
    [("start", ["2026-03-02 07:30", "2026-03-03 08:15"]), ("Date", ["2/3/26", "3/3/26"])],
)
def test_among_several_dates_a_visit_with_none_is_refused(tmp_path, column, values):
    tables = edited("visits", 3, column, values[1], edited("visits", 2, column, values[0]))
    with pytest.raises(wsrp.InputError, match=r"row 4, column \w+ is empty; write a date"):
        wsrp.load_instance(as_folder(tmp_path, tables))


def test_a_number_that_could_be_read_two_ways_is_refused_unless_the_tables_show_which(tmp_path):
    tables = {
        "workers": [["id", "day_cost"], ["w", "1,250"]],
        "visits": [["id", "start", "duration", "x", "y"], ["v", "9:00", "5", "0", "0"]],
    }
    with pytest.raises(wsrp.InputError, match=r"could be 1250 or 1\.2500"):
        wsrp.load_instance(as_folder(tmp_path, tables))
    for other, expected in (("2,5", 1.25), ("2.5", 1250)):
        tables["workers"][2:] = [["other", other]]
        assert wsrp.load_instance(as_folder(tmp_path, tables)).workers[0].day_cost == expected


def test_all_faults_are_reported_together(tmp_path):
    tables = edited("visits", 2, "start", "7.5", edited("visits", 4, "duration", "-5"))
    tables = edited("workers", 3, "start_location", "nowhere", tables)
    with pytest.raises(wsrp.InputError) as refusal:
        wsrp.load_instance(as_folder(tmp_path, tables))
    assert sorted(re.findall(r"(\w+)\.csv, row (\d)", str(refusal.value))) == [
        ("visits", "2"),
        ("visits", "4"),
        ("workers", "3"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,skills\nw1,a,b\n", "has 3 cells under 2 headings"),
        ('id,skills\nw1,"a\nw2,b\nw3,c\n', "a quotation mark is never closed"),
        ("", "has no header"),
        ("id\n" + "w\n" * 60_000, "has over 50000 rows"),
    ],
    ids=["stray delimiter", "open quote", "empty", "too long"],
)
@pytest.mark.filterwarnings("ignore:.*not among the workers")
def test_a_broken_csv_file_is_refused(tmp_path, text, message):
    (shutil.copytree(SAMPLE, tmp_path / "day") / "workers.csv").write_text(text)
    with pytest.raises(wsrp.InputError, match=message):
        wsrp.load_instance(tmp_path / "day")


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("=B2", "it has no saved value"),
        ("#REF!", "correct the formula"),
        (dt.date(2026, 1, 2), "format the cell as text"),
    ],
)
def test_a_workbook_cell_of_unknown_value_is_refused(tmp_path, value, message):
    with pytest.raises(
        wsrp.InputError, match=f'sheet "visits", row 2, column skills is .*{message}'
    ):
        wsrp.load_instance(as_workbook(tmp_path, edited("visits", 2, "skills", value)))


def test_what_is_no_workbook_or_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    path = as_workbook(tmp_path, sample())
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 3 * 2**20)
    monkeypatch.setattr("wsrp_jax.formats.containers.xlsx.MAX_FILE_BYTES", 2**20)
    with pytest.raises(wsrp.InputError, match="unpacks to 3 MB"):
        wsrp.load_instance(path)
    path.write_text("id,start\n")
    with pytest.raises(wsrp.InputError, match="cannot be read as a workbook"):
        wsrp.load_instance(path)


@pytest.mark.parametrize("name", ["day.xlsx", "folder"])
@pytest.mark.parametrize("seed", range(4))
@with_unlikely_figures
def test_convert_loses_nothing(tmp_path, command, name, seed):
    day = random_day(seed) if seed else wsrp.load_instance(SMALL_DAY)
    wsrp.save(day, tmp_path / "day.json")
    assert command("convert", tmp_path / "day.json", tmp_path / name)[0] == 0
    assert command("convert", tmp_path / name, tmp_path / "again.json")[0] == 0
    assert wsrp.load_instance(tmp_path / "again.json") == day


awkward = st.text("=+-@'\";,:a1 é\n", min_size=1, max_size=5).filter(
    lambda name: name == name.strip()
)


@with_unlikely_figures
@given(awkward, awkward, st.floats(0, 3000), st.floats(0, 1e6))
def test_awkward_names_and_numbers_survive_both_kinds_of_table(
    tmp_path_factory, worker, skill, start, cost
):
    visit = {
        "id": skill,
        "start": start,
        "skills": [skill],
        "pay": {worker: cost},
        "excluded_workers": [worker],
    }
    day = tiny_day(
        [visit],
        [
            {
                "id": worker,
                "day_cost": cost,
                "max_week_minutes": start,
                "availability": [[start, 4000]],
            }
        ],
    )
    for name in ("day.xlsx", "folder"):
        wsrp.save(day, path := tmp_path_factory.mktemp("awkward") / name)
        assert wsrp.load_instance(path) == day


def test_a_day_that_tables_would_change_is_not_written(tmp_path):
    with pytest.raises(wsrp.InputError, match="keep it as JSON"):
        wsrp.save(tiny_day([{}], [{"id": "Ann"}, {"id": "ann"}]), tmp_path / "day.xlsx")
    assert list(tmp_path.iterdir()) == []


@with_unlikely_figures
def test_a_folder_is_replaced_whole_or_not_at_all(tmp_path, small_day, monkeypatch):
    wsrp.save(random_day(1), tmp_path)
    with pytest.raises(
        wsrp.InputError, match=r"distance\.csv: would be read as part of the new day"
    ):
        wsrp.save(small_day, tmp_path)
    flushes = iter(range(3))

    def until_the_disk_fills(_):
        if next(flushes, None) is None:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", until_the_disk_fills)
    with pytest.raises(wsrp.InputError, match="No space left"):
        wsrp.save(random_day(2), tmp_path)
    assert wsrp.load_instance(tmp_path) == random_day(1)


def test_the_template_is_a_day_that_can_be_covered_and_overwrites_nothing(tmp_path, command):
    workbook, folder = tmp_path / "day.xlsx", tmp_path / "folder"
    for path in (workbook, folder):
        assert command("template", path)[0] == 0
        assert command("template", path)[0] == 2
    assert wsrp.load_instance(workbook) == wsrp.load_instance(folder)
    assert command("solve", folder, "--time-limit=1e-9")[0] == 0


@with_unlikely_figures
def test_dataframes_give_the_same_day(small_day):
    frames = {
        name: pd.read_csv(SAMPLE / f"{name}.csv") for name in ("visits", "workers", "locations")
    }
    settings = {"name": "small-day", "speed": 25, "cost_per_distance": 0.45}
    assert wsrp.from_frames(**frames, settings=settings) == small_day

    day = random_day(1)
    data, ids = day.to_dict(), [location.id for location in day.locations]
    rebuilt = wsrp.from_frames(
        visits=pd.DataFrame(data["visits"]).set_index("id"),
        workers=pd.DataFrame(data["workers"]),
        **{name: pd.DataFrame(data["travel"][name], ids, ids) for name in ("distance", "minutes")},
        settings={"version": 1, "name": day.name, "cost_per_distance": 0.45, **dict(day.weights)},
    )
    assert rebuilt == day
