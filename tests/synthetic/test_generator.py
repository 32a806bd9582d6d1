import pytest
from hypothesis import given
from hypothesis import strategies as st

import wsrp_jax as wsrp
from experiments.generators.bundled_days import TABLE_3, write_instances
from experiments.generators.tuning_days import write_tuning_days
from tests.support.days import ROOT

BUNDLED = ROOT / "instances"


def sizes(day):
    areas = {visit.area for visit in day.visits}.union(*(worker.areas for worker in day.workers))
    return len(day.visits), len(day.workers), len(areas)


@pytest.mark.parametrize("label", TABLE_3)
def test_a_bundled_day_has_its_sizes_from_table_3_and_a_feasible_plan(label):
    day = wsrp.load_instance(BUNDLED / f"synthetic-{label}.json")
    assert sizes(day) == TABLE_3[label]
    assert wsrp.score(day, wsrp.load_plan(BUNDLED / "plans" / f"{day.name}.json", day)).feasible


@pytest.mark.slow
@pytest.mark.parametrize(
    ("write", "folder"),
    [(write_instances, BUNDLED), (write_tuning_days, ROOT / "experiments" / "tuning-days")],
)
def test_the_bundled_days_are_what_the_generator_makes(write, folder, tmp_path):
    write(tmp_path)
    made = sorted(path.relative_to(tmp_path) for path in tmp_path.rglob("*.json"))
    assert made == sorted(path.relative_to(folder) for path in folder.rglob("*.json"))
    assert [
        path for path in made if (tmp_path / path).read_bytes() != (folder / path).read_bytes()
    ] == []


@given(st.integers(1, 15), st.integers(1, 6), st.integers(1, 15), st.integers(0, 2**32 - 1))
def test_any_day_has_the_sizes_asked_for_and_a_plan_that_breaks_no_rule(workers, each, areas, seed):
    asked = (workers * each, workers, min(areas, workers))
    day, plan = wsrp.generate(visits=asked[0], workers=workers, areas=asked[2], seed=seed)
    assert sizes(day) == asked
    assert day.name.startswith("synthetic")
    assert wsrp.score(day, plan).violations == ()


@given(st.integers(1, 12), st.integers(0, 2**32 - 1), st.booleans(), st.booleans(), st.booleans())
def test_an_extended_day_has_a_plan_that_breaks_no_rule(workers, seed, windows, links, breaks):
    features = {"windows": windows, "links": links, "breaks": breaks}
    day, plan = wsrp.generate(visits=5 * workers, workers=workers, areas=1, seed=seed, **features)
    assert wsrp.score(day, plan).violations == ()


def test_a_planned_break_leaves_time_for_the_travel():
    day, plan = wsrp.generate(visits=600, workers=70, breaks=True)
    assert len(plan.breaks) > 30
    assert wsrp.score(day, plan).violations == ()


@pytest.mark.parametrize(
    ("flag", "field"),
    [("--windows", "latest_start"), ("--links", "after"), ("--breaks", "break_minutes")],
)
def test_each_flag_adds_its_fields(tmp_path, command, flag, field):
    assert command("generate", "--visits=60", "--workers=15", flag, "--out", tmp_path / "d")[0] == 0
    fields = {"latest_start", "after", "break_minutes"}
    assert fields.intersection(wsrp.load_instance(tmp_path / "d").extensions) == {field}


def test_a_day_looks_like_home_care():
    day = wsrp.load_instance(BUNDLED / "synthetic-b3.json")
    assert {visit.id.split("-")[1] for visit in day.visits} == {"morning", "lunch", "tea", "bed"}
    assert len({visit.location for visit in day.visits}) < 0.7 * len(day.visits)
    assert any(visit.workers_required == 2 for visit in day.visits)
    assert any(len(worker.availability) > 1 for worker in day.workers)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"visits": 200, "workers": 2, "areas": 1}, "ask for more workers"),
        ({"visits": 5, "workers": 2, "areas": 3}, "each needs a worker"),
        ({"visits": 0, "workers": 5}, "visits is 0"),
    ],
)
def test_impossible_sizes_are_refused(asked, message):
    with pytest.raises(wsrp.InputError, match=message):
        wsrp.generate(**asked)


def test_a_generated_week_has_its_size_and_a_feasible_plan():
    for seed in range(4):
        week, plan = wsrp.generate(
            visits=200 + seed,
            workers=9,
            seed=seed,
            week=True,
            windows=True,
            links=True,
            breaks=True,
        )
        assert (len(week.visits), len(week.workers), len(week.dates)) == (200 + seed, 9, 7)
        assert wsrp.score(week, plan).feasible
