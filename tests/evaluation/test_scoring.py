"""The checker, the JAX score and the reference's score, against known values and each other."""

import csv
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wsrp_jax as wsrp
from tests.support.days import HEADER, SCORED_PLANS, random_day, tiny_day
from wsrp_jax import ga
from wsrp_jax.ga_common.fixed_point import fixed_point_tables
from wsrp_jax.reference import objective as reference


def by_name(terms):
    return dict(zip(ga.TERMS, terms.tolist(), strict=True))


def by_checker(day, genes):
    score = wsrp.score(day, wsrp.Plan.from_genes(day, genes))
    return score.objective, dict(score.terms)


def by_reference(day, genes):
    tables = fixed_point_tables(day)
    terms = np.array(reference.count_terms(tables, genes.tolist())) * tables.units
    return reference.fitness(tables, genes.tolist()) * reference.tick(tables), by_name(terms)


def by_jax(batching):
    def scorer(day, genes):
        evaluation = ga.evaluate(ga.make_problem(day), genes, batching=batching)
        return float(evaluation.objective), by_name(evaluation.terms)

    return scorer


@pytest.mark.parametrize(
    ("scorer", "precision"),
    [(by_checker, 1e-12), (by_reference, 1e-7), (by_jax("map"), 2e-7), (by_jax("vmap"), 2e-7)],
    ids=["checker", "reference", "jax-map", "jax-vmap"],
)
def test_plans_score_as_an_independent_implementation_scored_them(small_day, scorer, precision):
    assert len(SCORED_PLANS) == 40
    for known in SCORED_PLANS:
        genes = wsrp.Plan(small_day.name, known["assignments"]).to_genes(small_day)
        objective, terms = scorer(small_day, genes)
        assert terms == pytest.approx(known["terms"], rel=precision)
        assert objective == pytest.approx(known["objective"], rel=precision)


def test_feasibility_and_satisfaction_of_the_known_plans(small_day):
    for known in SCORED_PLANS:
        score = wsrp.score(small_day, wsrp.Plan(small_day.name, known["assignments"]))
        assert score.feasible == known["feasible"]
        assert score.satisfaction == pytest.approx(1 - known["terms"]["preference"] / 27)


@given(st.integers(0, 10**6), st.lists(st.integers(-1, 4), min_size=40, max_size=40))
def test_the_three_scorers_agree_on_random_days(seed, genes):
    day, genes = random_day(seed, slots=40), np.array(genes)
    objective, terms = by_checker(day, genes)
    evaluation = ga.evaluate(ga.make_problem(day), genes)
    assert by_name(evaluation.terms) == pytest.approx(terms, rel=1e-6, abs=1e-4)
    assert float(evaluation.objective) == pytest.approx(objective, rel=1e-6, abs=1e-3)
    high, low = evaluation.fitness.tolist()
    assert high << 32 | low == reference.fitness(fixed_point_tables(day), genes.tolist())


def test_check_gives_every_public_plan_its_reference_value(public_data, command):
    checked = 0
    for row in csv.DictReader((public_data / "reference.csv").read_text().splitlines()):
        for folder, column in (("best-plans", "best_known"), ("published-plans", "published_plan")):
            if row[column]:
                day, plan = (public_data / part / f"{row['day']}.json" for part in ("days", folder))
                status, out, _ = command("check", day, plan, "--json")
                assert status == 0
                assert json.loads(out)["objective"] == pytest.approx(float(row[column]), abs=0.0051)
                checked += 1
    assert checked == len(list(public_data.glob("*-plans/*.json"))) > 0


def test_a_penny_counts_beside_a_million_in_penalties():
    day = tiny_day([{"start": 0}] * 60, [{"hourly_cost": 10.0}, {"hourly_cost": 10.01}])
    problem = ga.make_problem(day)
    cheaper, dearer = (
        ga.evaluate(problem, np.array([0] * n + [1] * (60 - n))).fitness.tolist() for n in (31, 30)
    )
    assert cheaper < dearer


def test_a_clash_with_any_earlier_visit_counts_not_only_with_the_previous():
    day = tiny_day([{"duration": 300}, {"duration": 10}, {}], [{}])
    assert by_checker(day, np.zeros(3, int))[1]["conflicts"] == 2


@pytest.mark.parametrize(("travel", "conflicts"), [(60, 0), (60 + 5e-7, 0), (60 + 2e-6, 1)])
def test_arriving_on_the_minute_is_no_clash(travel, conflicts):
    day = tiny_day([{}, {}], [{}], travel={"minutes": [[travel]]})
    for scorer in (by_checker, by_reference):
        assert scorer(day, np.zeros(2, int))[1]["conflicts"] == conflicts


@pytest.mark.parametrize(
    ("spans", "start", "outside"),
    [
        ([["22:00", "06:00"]], "25:30", 0),
        ([["22:00", "06:00"]], "01:30", 1),
        ([["09:30", "11:00"], ["07:00", "09:30"]], "09:00", 0),
        ([["07:00", "09:30"], ["09:31", "11:00"]], "09:00", 1),
    ],
)
def test_availability_spans(spans, start, outside):
    day = tiny_day([{"start": start}], [{"availability": spans}])
    for scorer in (by_checker, by_reference):
        assert scorer(day, np.zeros(1, int))[1]["availability"] == outside


def test_zero_weights_on_the_last_two_terms_leave_the_papers_five(small_day):
    known = SCORED_PLANS[3]
    plan = wsrp.Plan(small_day.name, known["assignments"])
    score = wsrp.score(small_day.with_weights(unqualified=0, hours=0), plan)
    assert score.objective == pytest.approx(known["objective"] - 3 * 20_000)
    assert not score.feasible


def test_a_distance_that_dwarfs_the_rest_is_warned_of():
    data = {
        **HEADER,
        "locations": [{"id": name} for name in "abc"],
        "travel": {"distance": [[0, 1, 1e11], [1, 0, 1], [1, 1, 0]]},
        "workers": [{"id": "w", "start_location": "b"}],
        "visits": [{"id": name, "location": name, "start": 0, "duration": 5} for name in "abc"],
    }
    with pytest.warns(wsrp.InputWarning, match="dwarf"):
        ga.make_problem(wsrp.Instance.from_dict(data))


def test_violations_say_who_which_visit_and_by_how_much(small_day):
    teams = {"v1": ["w1", "w1"], "v2": ["w3"], "v3": ["w1"], "v5": ["w1"], "v8": ["w3"]}
    messages = [v.message for v in wsrp.score(small_day, wsrp.Plan("small-day", teams)).violations]
    assert messages == [
        "v4 (10:45-11:15) has no worker",
        "v6 (12:15-12:45) has no worker",
        "v7 (12:45-13:00) has no worker",
        "w1 is on v1 (07:30-08:15) more than once",
        "w1 would reach v5 (08:00-10:30) 29 min late, coming from v1 (07:30-08:15)",
        "w1 would reach v3 (09:00-09:30) 96.5 min late, coming from v5 (08:00-10:30)",
        "w1 is on v3 (09:00-09:30) but is excluded from it",
        "w3 is on v2 (08:15-08:45) but lacks medication",
        "w1 works 270 min, 120 min over today's maximum of 150 min",
        "w1 is on v5 (08:00-10:30) in area east, but works only in city, west",
        "w1 is on v3 (09:00-09:30) in area east, but works only in city, west",
    ]
