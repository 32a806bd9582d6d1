"""Every file, sheet and column with data is read or refused, and workbooks are read as saved."""

import datetime as dt
import warnings
from string import ascii_letters, digits

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wsrp_jax as wsrp
from tests.formats.test_exports import read
from tests.support.days import small_day_data

VISITS = [["id", "start", "duration", "x", "y"], ["v", "08:00", 30, 0, 0]]
WORKERS = [["id", "name", "skills"], ["S1", "Tom Askew", "hoist"]]


def load(path, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        day = wsrp.load_instance(path, ignore_unread=True, **options)
    return day, "\n".join(str(each.message) for each in caught)


def folder(path, **tables):
    for name, rows in ({"visits": VISITS, "workers": WORKERS} | tables).items():
        (path / f"{name}.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    return path


def workbook(path, merges=(), hidden=(), **tables):
    book = openpyxl.Workbook()
    for name, rows in ({"visits": VISITS, "workers": WORKERS} | tables).items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    for name, cells in merges:
        book[name].merge_cells(cells)
    book.save(path / "day.xlsx")
    return path / "day.xlsx"


TABLES = {
    "visits": [
        ["id", "location", "date", "start", "duration"],
        ["v", "a", "2027-01-04", "8:00", 30],
    ],
    "workers": [["id", "availability"], ["S1", "7-14"]],
    "locations": [["id", "x", "y"], ["a", 0, 0]],
    "customers": [["id", "phone"], ["a", "0111"]],
    "shifts": [["worker", "day", "availability"], ["S1", "mon", "7-12"]],
    "absences": [["worker", "from", "to"], ["S1", "2027-01-05", "2027-01-05"]],
}
unknown_names = st.text(ascii_letters + " ", max_size=8).map("Zq{}qz".format)
data = st.one_of(
    st.text(ascii_letters + digits + ":/.-", min_size=1, max_size=8),
    st.integers(-5, 5000),
    st.dates(dt.date(2000, 1, 1), dt.date(2030, 1, 1)),
    st.booleans(),
)


@given(
    st.sampled_from([folder, workbook]), st.sampled_from([*TABLES]), unknown_names, data, st.data()
)
def test_a_column_of_unknown_name_never_gets_a_plan(
    tmp_path_factory, save, table, name, cell, draw
):
    at = draw.draw(st.integers(0, len(TABLES[table][0])))
    rows = [
        [*row[:at], new, *row[at:]] for row, new in zip(TABLES[table], (name, cell), strict=True)
    ]
    path = save(here := tmp_path_factory.mktemp("day"), **TABLES | {table: rows})
    with pytest.raises(wsrp.InputError, match=f'the column "{name}" of the {table}'):
        wsrp.solve(wsrp.load_instance(path))
    (here / "headings.toml").write_text(f'[{table}]\n"{name}" = "ignore"')
    assert len(wsrp.load_instance(path).visits) == 1


@given(st.sampled_from(["visits", "workers", "locations", "travel", None]), unknown_names, data)
def test_a_field_of_unknown_name_never_gets_a_plan(table, name, value):
    day = small_day_data()
    part = day if table is None else day[table] if table == "travel" else day[table][-1]
    part[name] = value
    with pytest.raises(wsrp.InputError, match=f'the field "{name}"'):
        wsrp.solve(wsrp.Instance.from_dict(day))


def test_one_message_has_everything_however_much_there_is(tmp_path):
    visits = [[*VISITS[0], *(f"Zq{n}" for n in range(40)), "Status"], [*VISITS[1], *"q" * 41]]
    settings = [["setting", "value"], ["Zq", 1]]
    with pytest.raises(wsrp.InputError) as refusal:
        wsrp.load_instance(folder(tmp_path, visits=visits, settings=settings, Extra=[["a"], ["b"]]))
    assert str(refusal.value).count("NOT READ") == 43
    (tmp_path / "headings.toml").write_text(str(refusal.value).partition("headings.toml:")[2])
    assert load(tmp_path)[1] == ""


def test_harmless_and_empty_columns_need_nothing_but_convert_does_not_lose_them(tmp_path, command):
    visits = [[*VISITS[0], "E-mail", "Invoice Ref", "Zq"], [*VISITS[1], "a@example.org", 7, ""]]
    day, warned = load(folder(tmp_path, visits=visits))
    assert (day.provenance.unread, warned) == ((), "")
    status, _, said = command("convert", tmp_path, out := tmp_path / "out.json")
    assert (status, '"Invoice Ref"' in said, out.exists()) == (2, True, False)
    assert command("convert", tmp_path, out, "--ignore-unread")[0] == 0


def test_settings_may_have_a_title_units_and_a_total(tmp_path):
    rows = [["Details", "Values"], ["setting", "value"], ["", "-"], ["speed", 25], ["Total", 25]]
    assert wsrp.load_instance(folder(tmp_path, settings=rows)).travel.speed == 25


def test_the_headings_of_an_export_do_not_change_a_day_converted_beside_it(tmp_path):
    path = workbook(tmp_path, visits=[VISITS[0], ["v", "08:00", 0.5, 0, 0]])
    (tmp_path / "headings.toml").write_text('[visits]\nDuration = "duration (hours)"')
    wsrp.save(wsrp.load_instance(path), tmp_path / "converted.xlsx")
    assert wsrp.load_instance(tmp_path / "converted.xlsx").visits[0].duration == 30


@pytest.mark.parametrize("save", [folder, workbook])
def test_another_sheet_or_file_stops_unless_it_is_empty(tmp_path, save):
    with pytest.raises(wsrp.InputError, match='NOT READ: "Extra') as refusal:
        wsrp.load_instance(save(tmp_path, Extra=[["Item", "Price"], ["gloves", 4]], Empty=[]))
    assert "Empty" not in str(refusal.value)


def test_a_file_that_is_no_table_is_named_and_our_own_are_not(tmp_path):
    day = wsrp.load_instance(folder(tmp_path))
    for name in ("plan.csv", "plan.xlsx", "plan.json"):
        wsrp.save(wsrp.Plan(day.name, {"v": ["S1"]}), tmp_path / name, instance=day)
    wsrp.save(day, tmp_path / "copy.xlsx")
    assert load(tmp_path) == (day, "")
    (tmp_path / "Leave.ods").write_bytes(b"PK")
    assert load(tmp_path)[0].provenance.unread == ('"Leave.ods"',)


def test_the_headline_and_the_page_say_what_was_not_read(tmp_path):
    day, _ = load(folder(tmp_path, Courses=[["Who"], ["Tom Askew"]]))
    result = wsrp.solve(day, without=[], time_limit=1e-9)
    wsrp.write_page(result, tmp_path / "plan.html")
    assert 'NOT READ, and so not heeded: "Courses.csv"' in result.to_dict()["headline"]
    page = (tmp_path / "plan.html").read_text()
    assert ("Courses.csv" in page, '<span class="soft">feasible' in page) == (True, True)


def test_columns_with_no_heading_or_the_same_one_and_rows_above_the_header_are_named(tmp_path):
    workers = [["Bob", "7-14", "7-9"], ["id", "Mon", "Mon"], ["Ann", "7-14", "16-20", None, "Fri"]]
    day, _ = load(workbook(tmp_path, workers=workers), dates="2027-01-04")
    assert set(day.provenance.unread) == {
        f"{what} of the workers" for what in ("row 1", 'the column "Mon [C]"', 'the column "[E]"')
    }
    (tmp_path / "headings.toml").write_text('[workers]\n"Mon [C]" = "ignore"\n"[E]" = "ignore"')
    day, _ = load(tmp_path / "day.xlsx", dates="2027-01-04")
    assert (day.provenance.unread, day.workers[0].availability) == (
        ("row 1 of the workers",),
        ((420, 840),),
    )


@pytest.mark.parametrize(
    "row",
    [
        ["Ann", "off", "off", "off"],
        ["Ann", "no", "sick", "available"],
        ["Ann", "Carer", "Town", "07700 900000"],
    ],
)
def test_a_row_of_data_is_never_the_header(tmp_path, row):
    workers = [["Staff list"], ["Name", "Zed", "Queue", "Jay"], row, ["Bob"]]
    assert [each.id for each in load(folder(tmp_path, workers=workers))[0].workers] == [
        "Ann",
        "Bob",
    ]


def test_a_merged_block_belongs_to_each_cell_and_a_merged_title_is_one(tmp_path):
    workers = [["Name"], ["id", "Mon", "Tue", "Wed"], ["Ann", "7-14", None, "off"], ["Bob"]]
    path = workbook(tmp_path, [("workers", "A1:D1"), ("workers", "B3:C4")], workers=workers)
    day, warned = load(path, dates="2027-01-05")
    assert ([worker.availability for worker in day.workers], warned) == ([((420, 840),)] * 2, "")


def test_a_hidden_sheet_is_read_only_for_want_of_a_visible_one(tmp_path):
    day, warned = load(workbook(tmp_path, hidden=["workers"]))
    assert (day.workers[0].id, 'from a hidden sheet, "workers"' in warned) == ("S1", True)
    day, warned = load(workbook(tmp_path, hidden=["workers"], Staff=[["id"], ["new"]]))
    assert (day.workers[0].id, 'the hidden sheet "workers"' in warned) == ("new", True)


def test_ids_held_as_floats_are_whole_unless_their_column_has_fractions():
    day, _ = read([{"id": "1.0", "excluded_workers": "12"}, {"id": "1.1"}], [{"id": "12.0"}])
    assert ([v.id for v in day.visits], day.visits[0].excluded_workers) == (["1.0", "1.1"], ("12",))
    day, _ = read([{"pinned_workers": "12.0"}], [{"id": 12}])
    assert day.visits[0].pinned_workers == ("12",)
