"""A user's operator is known by what it does, so no stale program or run stands in for it."""

import os
import random
import shutil
import subprocess
import sys
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import wsrp_jax as wsrp
from tests.support.days import ROOT, SMALL_DAY, VERSION_1_STUDY, random_day
from tests.support.studies import assert_same_runs, stored_runs
from wsrp_jax import ga
from wsrp_jax.ga.pinning import identify
from wsrp_jax.study.definition import load_study
from wsrp_jax.study.storage import folder

SHIFT = 1
SETTINGS = {"mutation_rate": 1, "population": 6, "generations": 3}


def study_of(*mutations, **changes):
    same = {
        "methods": ["ssga"],
        "crossovers": ["ux"],
        "crossover_rates": [0],
        "mutation_rates": [1],
    }
    same |= {"instances": [SMALL_DAY], "seeds": 1, "population": 6, "generations": 3}
    return same | {"mutations": mutations} | changes


def rolled(key, problem, genes, shift):
    return jnp.roll(genes, shift)


def by_a_global(key, problem, genes):
    return rolled(key, problem, genes, SHIFT)


def by_an_array(shift):
    table = np.zeros(5000, np.int32)
    table[2500] = shift  # where a printed array has its dots
    inner = jax.jit(lambda genes: jnp.roll(genes, jnp.asarray(table)[genes[0]]))
    return lambda key, problem, genes: jax.lax.fori_loop(0, 2, lambda _, each: inner(each), genes)


def by_a_key(seed):
    own = jax.random.key(seed)
    return lambda key, problem, genes: jax.random.permutation(own, genes)


@dataclass
class Roll:
    shift: int

    def __call__(self, key, problem, genes):
        return jnp.roll(genes, self.shift)


def fingerprint(function):
    problem = ga.make_problem(wsrp.load_instance(SMALL_DAY))
    return identify("mine", function, "mutation", problem).fingerprint


@pytest.mark.parametrize(
    "make",
    [
        lambda shift: partial(rolled, shift=shift),
        lambda shift: lambda key, problem, genes: jnp.roll(genes, shift),
        lambda shift: lambda key, problem, genes, by=shift: jnp.roll(genes, by),
        lambda n: lambda key, problem, genes: genes * jax.random.bernoulli(key, 0.5 + n * 1e-6),
        lambda shift: Roll(shift).__call__,
        Roll,
        by_an_array,
        by_a_key,
    ],
)
def test_the_fingerprint_covers_arguments_captured_values_and_fields(make):
    first = fingerprint(make(1))
    jax.clear_caches()
    assert first == fingerprint(make(1)) != fingerprint(make(2))


@pytest.mark.slow
def test_a_changed_operator_is_refused_even_on_other_days_and_the_same_one_resumes(
    tmp_path, monkeypatch
):
    runs = wsrp.sweep(study_of(by_a_global), tmp_path, jobs=1)
    assert wsrp.sweep(study_of(by_a_global), tmp_path, jobs=1).equals(runs)
    monkeypatch.setitem(globals(), "SHIFT", 2)
    for days in ([SMALL_DAY], [random_day(0)]):
        with pytest.raises(wsrp.InputError, match='"by_a_global" has changed since it was run'):
            wsrp.sweep(study_of(by_a_global, instances=days), tmp_path, jobs=1)
    assert stored_runs(tmp_path) == 1


@pytest.mark.slow
def test_an_object_that_cannot_be_hashed_runs_and_follows_its_fields(small_day):
    operator = Roll(1)
    for operator.shift in (1, 2):

        def twin(draws, tables, genes):
            return np.roll(genes, operator.shift).tolist()

        ours = wsrp.solve(small_day, mutation=operator, **SETTINGS)
        theirs = wsrp.solve(small_day, mutation=twin, backend="numpy", **SETTINGS)
        assert ours.history["mean"].tolist() == theirs.history["mean"].tolist()
    with pytest.raises(wsrp.InputError, match="frozen=True"):
        ga.GeneticAlgorithm(mutation=operator)


@pytest.mark.slow
def test_operators_of_one_name_are_told_apart_by_their_arguments():
    operators = partial(rolled, shift=1), partial(rolled, shift=2), Roll(1), Roll(2)
    day = random_day(1, slots=20)
    runs = wsrp.sweep(study_of(*operators, instances=[day], seeds=6), jobs=1)
    results = runs.groupby("mutation")["objective"].apply(list)
    for shift in (1, 2):
        settings = SETTINGS | {"method": "ssga", "crossover_rate": 0, "backend": "numpy"}
        settings["mutation"] = lambda draws, tables, genes, by=shift: genes[-by:] + genes[:-by]
        expected = [wsrp.solve(day, seed=seed, **settings).score.objective for seed in range(6)]
        assert results[f"rolled(shift={shift})"] == results[f"Roll(shift={shift})"] == expected
    assert results["Roll(shift=1)"] != results["Roll(shift=2)"]


@pytest.mark.slow
def test_an_operator_that_calls_out_of_jax_runs_but_is_not_resumed(tmp_path):
    def outside(key, problem, genes):
        like = jax.ShapeDtypeStruct(genes.shape, genes.dtype)
        return jax.pure_callback(np.flip, like, genes, vmap_method="sequential")

    assert len(wsrp.sweep(study_of(outside), tmp_path, jobs=1)) == 1
    with pytest.raises(wsrp.InputError, match="calls out of JAX"):
        wsrp.sweep(study_of(outside), tmp_path, jobs=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "draw",
    [lambda: random.randrange(1), lambda: np.random.randint(2), random.Random(0).random],
)
def test_pythons_random_numbers_are_warned_of_once_on_every_way_in(small_day, draw):
    def erratic(key, problem, genes):
        return genes.at[0].set(int(draw() * 10**6) % problem.worker_count)

    problem, key = ga.make_problem(small_day), jax.random.key(0)
    algorithm = ga.GeneticAlgorithm(mutation=erratic, population=6)
    state = jax.eval_shape(ga.GeneticAlgorithm(population=6).init, key, problem)
    for use in (
        lambda: jax.eval_shape(algorithm.step, key, state, problem),
        lambda: wsrp.first_difference(
            small_day, mutation=erratic, reference_mutation="rsm", generations=0
        ),
        lambda: load_study(study_of(erratic, instances=[small_day, random_day(0)])).own_operators,
    ):
        with pytest.warns(wsrp.InputWarning, match="same change for a whole run") as caught:
            use()
        assert len(caught) == 1


def test_tracing_an_operator_leaves_the_scripts_generator_as_it_was():
    before = random.getstate()
    fingerprint(lambda key, problem, genes: genes + random.randrange(9))
    assert random.getstate() == before


def reversed_genes(key, problem, genes):
    return jnp.flip(genes)


def test_a_folder_with_no_fingerprint_of_an_operator_takes_no_more_of_its_runs(tmp_path):
    old = shutil.copytree(VERSION_1_STUDY, tmp_path / "old")
    with closing(folder.connect(old)) as database, database:
        database.execute("INSERT INTO conditions VALUES ('source of reversed_genes', '\"ab\"')")
    before, budget = (old / "study.sqlite").read_bytes(), wsrp.StudyFolder(old).manifest()
    with pytest.raises(wsrp.InputError, match="cannot tell if the operator"):
        wsrp.sweep(study_of(reversed_genes, generations=budget["generations"]), old, jobs=1)
    assert (old / "study.sqlite").read_bytes() == before


def repaired(key, problem, genes):
    return ga.wsr(key, problem, jnp.roll(genes, SHIFT))


def test_a_fingerprint_knows_our_own_functions_by_name_and_not_by_their_code():
    by_tcr, in_lockstep = (
        fingerprint(
            lambda key, problem, genes, repair=repair: repair(key, problem, jnp.roll(genes, 1))
        )
        for repair in (ga.tcr, partial(ga.wsr, batching="vmap"))
    )
    assert by_tcr != fingerprint(repaired) == in_lockstep


def drawing(key, problem, genes):
    return jax.random.randint(key, genes.shape, 0, problem.worker_count).astype(genes.dtype)


@pytest.mark.slow
def test_a_study_takes_the_jax_settings_of_its_block_and_keeps_to_them(tmp_path, small_day):
    with jax.enable_x64(True):
        runs = wsrp.sweep(study_of(drawing), tmp_path, jobs=1)
        alone = wsrp.solve(small_day, method="ssga", crossover_rate=0, mutation=drawing, **SETTINGS)
    stored = wsrp.StudyFolder(tmp_path)
    assert runs["objective"].tolist() == [alone.score.objective]
    assert stored.curves()["best"].tolist() == alone.history["best"].tolist()
    assert stored.manifest()["sweeps"][0]["jax_settings"]["jax_enable_x64"]
    with pytest.raises(wsrp.InputError, match="jax_enable_x64 is false, but its runs have true"):
        wsrp.sweep(study_of(drawing), tmp_path, jobs=1)


@pytest.mark.slow
def test_worker_processes_get_the_scripts_jax_settings():
    study = study_of(drawing, seeds=4)
    with jax.enable_x64(True), jax.threefry_partitionable(False):
        one, two = (wsrp.sweep(study, jobs=jobs) for jobs in (1, 2))
    assert_same_runs(two, one)
    assert not one["objective"].equals(wsrp.sweep(study, jobs=1)["objective"])


@pytest.mark.slow
def test_a_worker_that_imports_another_operator_than_the_script_has_is_refused(monkeypatch):
    monkeypatch.setitem(globals(), "SHIFT", 2)
    with pytest.raises(wsrp.InputError, match="does something else in a worker"):
        wsrp.sweep(study_of(by_a_global), jobs=2)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME moves the cache on Linux")
def test_workers_use_the_compile_cache_although_the_operator_loads_jax(tmp_path):
    script = (
        "import wsrp_jax; from tests.ga.test_user_operators import drawing, study_of;"
        "wsrp_jax.sweep(study_of(drawing), jobs=2)"
    )
    environment = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    environment["XDG_CACHE_HOME"] = str(tmp_path)
    subprocess.run([sys.executable, "-c", script], env=environment, cwd=ROOT, check=True)
    assert [*tmp_path.glob("wsrp-jax/xla/jit_advance_lanes*-cache")]
