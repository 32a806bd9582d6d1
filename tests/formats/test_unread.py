"""Every file, sheet and column with data is read or named, and workbooks are read as saved."""

import datetime as dt
import warnings

import openpyxl
import pytest

import wsrp_jax as wsrp
from tests.formats.test_exports import read

VISITS = [["id", "start", "duration", "x", "y"], ["v", "08:00", 30, 0, 0]]
WORKERS = [["id", "name", "skills"], ["S1", "Tom Askew", "hoist"]]


def load(path, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        day = wsrp.load_instance(path, **options)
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


@pytest.mark.parametrize(
    ("heading", "cell", "bears"),
    [
        *(("Zed", cell, True) for cell in ("away from 14/01/2027", "3rd Feb", dt.date(2027, 1, 4))),
        *(("Zed", cell, True) for cell in ("not before 9am", dt.timedelta(hours=1), "7-14")),
        *(("Zed", cell, True) for cell in ("Never tom askew.", "S1", "hoist", "Not Fridays")),
        *(("Zed", cell, True) for cell in ("Women only", "Monthly")),
        *((heading, "q", True) for heading in ("Tue", "Mon 11/01", "2027-01-11", "11 Jan")),
        *(("Zed", cell, False) for cell in ("Blue door", 12.5, "Tomatoes", "Sunflower Ward")),
    ],
)
def test_an_unknown_column_is_named_and_loudly_if_it_could_bear_on_the_plan(heading, cell, bears):
    worker = {"id": "S1", "name": "Tom Askew", "skills": "hoist"}
    day, warned = read([{heading: None}, {heading: cell}], [worker])
    assert (f'"{heading}"' in warned, "NOT READ" in warned) == (True, bears)
    assert day.provenance.unread == (f'the column "{heading}" of the visits',) * bears


@pytest.mark.parametrize("save", [folder, workbook])
@pytest.mark.parametrize(
    ("rows", "bears"),
    [
        ([["Who", "Why"], ["Tom Askew", "course"]], True),
        ([["Staff", "Day"], [7, "2027-01-04"]], True),
        ([["", "a", "b"], ["a", 0, 60], ["b", 60, 0]], True),
        ([["Call"], ["v"]], True),
        ([["Item", "Price"], ["gloves", 4]], False),
    ],
)
def test_another_sheet_or_file_is_named_and_loudly_if_it_could_bear(tmp_path, save, rows, bears):
    day, warned = load(save(tmp_path, Extra=rows, Empty=[]))
    assert ('"Extra' in warned, "Empty" in warned) == (True, False)
    assert ("NOT READ" in warned, bool(day.provenance.unread)) == (bears, bears)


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
    result = wsrp.solve(day, without=[])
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
