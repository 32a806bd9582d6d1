"""Customers and workers are known by their ids. A name is only shown."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wsrp_jax as wsrp
from wsrp_jax.formats.instance.column_mapping import OwnHeadings
from wsrp_jax.formats.new_visits import with_new_visits
from wsrp_jax.model.carry_over import carried_over

pytestmark = pytest.mark.filterwarnings("ignore:.*leaving out the cancelled")
MONDAY = "2027-01-11"
names = st.lists(
    st.sampled_from(["Mary Smith", "mary smith", "Jo", "C1", "W2"]), min_size=3, max_size=3
)


def week(customers, workers, *, has_a_table, first=MONDAY, order=(0, 1, 2)):
    """Each customer has a call on two days, and bars the worker of their own number."""
    homes = [{"Client ID": f"C{n}", "Client": customers[n], "x": n, "y": n * n} for n in order]
    rules = [{"Excluded carers": f"W{n}"} for n in order]
    calls = [
        home | {"Days": "mon-tue", "Start": "08:00", "Duration": 30} | ({} if has_a_table else rule)
        for home, rule in zip(homes, rules, strict=True)
    ]
    calls.append(calls[order.index(0)] | {"Days": None, "Date": first, "Status": "Cancelled"})
    table = pd.DataFrame([home | rule for home, rule in zip(homes, rules, strict=True)])
    staff = [{"id": f"W{n}", "name": workers[n], "x": 7 * n, "y": 0} for n in range(3)]
    return wsrp.from_frames(
        visits=pd.DataFrame(calls),
        workers=pd.DataFrame(staff),
        customers=table.drop(columns=["x", "y"]) if has_a_table else None,
        settings={"first_date": first},
    )


def teams(instance, plan):
    return {(v.whose, v.date.weekday()): plan.team(v.id) for v in instance.visits}


@pytest.mark.parametrize("has_a_table", [False, True])
@settings(max_examples=15)
@given(names, names)
def test_renaming_changes_neither_plan_nor_letters(
    tmp_path_factory, has_a_table, customers, workers
):
    found, path = [], tmp_path_factory.mktemp("letters") / "letters.html"
    for called in ((["A", "B", "C"], ["D", "E", "F"]), (customers, workers)):
        instance = week(*called, has_a_table=has_a_table)
        wsrp.write_letters(result := wsrp.solve(instance), path)
        found.append((teams(instance, result.plan), path.read_text().count("Dear ")))
    assert found[0] == found[1]
    assert (len(found[0][0]), ("C0", 0) in found[0][0], found[0][1]) == (5, False, 3)


@pytest.mark.parametrize("name", ["plan.csv", "plan.json"])
def test_next_week_each_namesake_keeps_their_own_worker(tmp_path, name):
    called = ["Mary Smith"] * 3, ["Ann"] * 3
    this = week(*called, has_a_table=False)
    wsrp.save(result := wsrp.solve(this), tmp_path / name)
    following = week(*called, has_a_table=False, first="2027-01-18", order=(2, 0, 1))
    carried = carried_over(wsrp.load_plan(tmp_path / name, following, is_earlier=True), following)
    assert teams(following, carried) == teams(this, result.plan)


@pytest.mark.parametrize("name", ["week.json", "week.xlsx"])
def test_a_saved_week_keeps_who_is_who(tmp_path, name):
    before = week(["Mary Smith", "Mary Smith", "Jo"], ["Ann"] * 3, has_a_table=False)
    wsrp.save(before, tmp_path / name)
    after = wsrp.load_instance(tmp_path / name)
    assert {(v.whose, v.customer_name) for v in after.visits} == {
        ("C0", "Mary Smith"),
        ("C1", "Mary Smith"),
        ("C2", "Jo"),
    }


def test_a_name_that_two_customers_have_does_not_say_whose_a_visit_is():
    call = {"Client": "Mary Smith", "Start": "08:00", "Duration": 30, "x": 0, "y": 0}
    visits = pd.DataFrame([call | {"Client ID": key} for key in ("C1", "C2", None)])
    with pytest.raises(wsrp.InputError, match="2 customers are called that; give the id"):
        wsrp.from_frames(visits=visits, workers=pd.DataFrame({"id": ["w"]}))


def test_new_visits_leave_each_customer_their_own_rules():
    this = week(["Jo", "Mary Smith", "Al"], ["Ann"] * 3, has_a_table=True)
    call = {"Date": MONDAY, "Start": "12:00", "Duration": 30, "y": 9}
    new = pd.DataFrame(
        [
            call | {"id": "again", "Client ID": "C0", "Client": "Jo", "x": 8},
            call | {"id": "namesake", "Client ID": "C9", "Client": "Mary Smith", "x": 9},
        ]
    )
    larger = with_new_visits(this, new, None, OwnHeadings())
    assert {(v.whose, v.customer_name, v.excluded_workers) for v in larger.visits} == {
        ("C0", "Jo", ("W0",)),
        ("C1", "Mary Smith", ("W1",)),
        ("C2", "Al", ("W2",)),
        ("C9", "Mary Smith", ()),
    }
