"""What a crash, an odd file system or a script's habits must not break."""

import errno
import os
import pickle
import shutil
import subprocess
import sys
from contextlib import closing
from functools import partial

import jax
import numpy as np
import psutil
import pytest

import wsrp_jax as wsrp
from tests.support.days import ROOT, SMALL_DAY, VERSION_1_STUDY, random_day
from tests.support.lowering import study_batch
from tests.support.stages import EVERY_STAGE
from tests.support.studies import STUDY, is_running, wait_until
from wsrp_jax import ga
from wsrp_jax.ga.lanes import advance_lanes
from wsrp_jax.study.definition import load_study
from wsrp_jax.study.storage import folder, schema, store

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and flock")


def python(script, *arguments, **environment):
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.run(
        command, env=os.environ | environment, cwd=ROOT, capture_output=True, text=True, timeout=300
    )


LOCK_HOLDER = """
import fcntl, os, pathlib, socket, sys
def refuse(*_):
    raise OSError(int(sys.argv[2]), "no locks")
fcntl.flock, socket.gethostname = refuse, lambda: "another-node"
from wsrp_jax.study.storage import store
store._LEASE_SECONDS = 1.0
with store.locked(pathlib.Path(sys.argv[1])):
    print("held", flush=True)
    input()
"""


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize("error", [errno.ENOSYS, errno.ENOLCK])
def test_without_flock_a_live_sweep_holds_the_folder_and_a_dead_one_does_not(
    tmp_path, monkeypatch, error
):
    def refuse(*_):
        raise OSError(error, "no locks")

    monkeypatch.setattr("fcntl.flock", refuse)
    monkeypatch.setattr(store, "_LEASE_SECONDS", 1.0)
    command = [sys.executable, "-c", LOCK_HOLDER, tmp_path, str(error)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        try:
            assert holder.stdout.readline() == b"held\n"
            with pytest.raises(wsrp.InputError, match="another sweep is"), store.locked(tmp_path):
                pass
        finally:
            holder.kill()
    with store.locked(tmp_path) as check:
        check()
        (tmp_path / "study.lease").unlink()  # as a sweep that takes it over does
        with pytest.raises(wsrp.InputError, match="took it over"):
            wait_until(check)


@pytest.mark.slow
def test_a_worker_ends_with_its_sweep_where_an_orphan_keeps_its_parents_id():
    worker = (
        "import os, sys; from wsrp_jax.study.running.workers import end_with;"
        "os.getppid = lambda: int(sys.argv[1]); print(flush=True); end_with(int(sys.argv[1]))"
    )
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as sweep:
        command = [sys.executable, "-c", worker, str(sweep.pid)]
        with psutil.Popen(command, stdout=subprocess.PIPE) as follower:
            try:
                assert follower.stdout.readline() == b"\n"
                with pytest.raises(psutil.TimeoutExpired):
                    follower.wait(1)
                sweep.kill()
                wait_until(lambda: not is_running(follower))
            finally:
                follower.kill()


def test_a_migration_that_fills_the_disk_leaves_the_old_folder_whole(tmp_path):
    old = shutil.copytree(VERSION_1_STUDY, tmp_path / "old")
    runs = wsrp.StudyFolder(old).runs()
    with closing(folder.connect(old)) as database:
        [pages] = database.execute("PRAGMA page_count").fetchone()
        database.execute(f"PRAGMA max_page_count = {pages + 5}")
        schema.show_as_current(database, old)
        with pytest.raises(wsrp.InputError, match="disk is full"), folder.storage_errors(old):
            schema.migrate(database)
    assert wsrp.StudyFolder(old).manifest()["version"] == 1
    assert wsrp.StudyFolder(old).runs().equals(runs)


FORKING = """
import multiprocessing, sys
import jax, wsrp_jax as wsrp
day = wsrp.load_instance(sys.argv[1])

def outcome(settings):
    try:
        return type(wsrp.solve(day, **settings)).__name__
    except wsrp.InputError as error:
        return "spawn" in str(error)

def in_a_fork(**settings):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        print(pool.apply_async(outcome, [settings]).get(100))

in_a_fork(time_limit=0.1)
jax.numpy.ones(1).block_until_ready()
in_a_fork(time_limit=0.1)
in_a_fork(generations=1)
in_a_fork(generations=1, backend="numpy")
"""


@pytest.mark.slow
@posix_only
def test_a_process_forked_after_jax_started_gets_an_error_and_not_a_hang():
    assert python(FORKING, SMALL_DAY).stdout.split() == ["Result", "True", "True", "Result"]


@pytest.mark.parametrize("form", ["map", "vmap"])
@pytest.mark.slow
def test_strict_promotion_rules_break_no_way_into_the_library(form):
    day, key = random_day(0, slots=11), jax.random.key(0)
    problem, genes = ga.make_problem(day), np.zeros(11, np.int32)
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        for method in ("genga", "ssga"):
            batch = study_batch(method, problem, runs=1, population=6, batching=form)
            advance_lanes.eval_shape(*batch, np.int32(1))
        for piece in (ga.tcr, ga.wsr):
            jax.eval_shape(partial(piece, batching=form), key, problem, genes)
        jax.eval_shape(partial(ga.evaluate, batching=form), problem, genes)
        jax.eval_shape(partial(ga.tournament, batching=form), key, np.zeros((6, 2), np.uint32))
        for stages in EVERY_STAGE:
            algorithm = ga.GeneticAlgorithm(population=6, batching=form, **stages)
            state = jax.eval_shape(algorithm.init, key, problem)
            jax.eval_shape(algorithm.step_with_info, key, state, problem)
        for operators, parents in ((ga.CROSSOVERS, 2), (ga.MUTATIONS, 1)):
            for operator in operators.values():
                jax.eval_shape(operator, key, problem, *[genes] * parents)
        ga.objective(problem, np.zeros((3, 2), np.uint32))
        ga.random_below(key, np.arange(3), 5)
        strict = wsrp.solve(day, generations=2, population=6, batching=form)
    assert strict.plan == wsrp.solve(day, generations=2, population=6, backend="numpy").plan


@pytest.mark.slow
def test_auto_runs_under_strict_promotion_rules():
    strict = {"JAX_NUMPY_RANK_PROMOTION": "raise", "JAX_NUMPY_DTYPE_PROMOTION": "strict"}
    script = (
        "import sys, wsrp_jax as w; print(w.solve(w.load_instance(sys.argv[1])).run['stopped_by'])"
    )
    assert python(script, SMALL_DAY, **strict).stdout == "proof\n"


def in_numpy(value, lists):
    """Every number and text as NumPy's, and with `lists` every plain list as an array."""
    if isinstance(value, dict):
        return {in_numpy(key, lists): in_numpy(each, lists) for key, each in value.items()}
    if isinstance(value, list):
        is_plain = not any(isinstance(each, dict) for each in value)
        return np.array(value) if lists and is_plain else [in_numpy(each, lists) for each in value]
    return np.array(value)[()]


@pytest.mark.parametrize("lists", [False, True])
def test_numpys_values_are_read_as_pythons(lists):
    data = random_day(3).to_dict()
    data["travel"]["minutes"] = np.ones((6, 6), int).tolist()
    data["workers"] += [{"id": 7, "skills": [1, 2], "availability": [[60, 90]]}]
    data["visits"][0] |= {"id": 8, "preferred_workers": [7], "excluded_workers": [7]}
    day = wsrp.Instance.from_dict(in_numpy(data, lists))
    assert day == wsrp.Instance.from_dict(data)
    assert b"numpy" not in pickle.dumps((day.workers, day.visits, day.locations, day.weights))

    plan = {"format": "wsrp-plan", "version": 1, "assignments": {8: [7]}}
    assert wsrp.Plan.from_dict(in_numpy(plan, lists), day) == wsrp.Plan(day.name, {"8": ("7",)})
    study = STUDY | {"population": [6, 8], "race": True}
    grids = (
        load_study(each | {"instances": [day]}).grid for each in (study, in_numpy(study, lists))
    )
    assert next(grids).to_dict() == next(grids).to_dict()
    sizes = {"visits": 9, "workers": 5, "seed": 1}
    assert wsrp.generate(**in_numpy(sizes, lists)) == wsrp.generate(**sizes)
