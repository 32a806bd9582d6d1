"""A small study, and ways to run and watch it."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import pandas as pd
import psutil

import wsrp_jax as wsrp
from tests.support.days import random_day
from wsrp_jax.study.outcomes import KEY_COLUMNS
from wsrp_jax.study.running.batches import stages

STUDY = {
    "instances": ["days/*.json"],
    "methods": ["genga"],
    "crossovers": ["ux", "hx"],
    "mutations": ["rsm", "cbm"],
    "crossover_rates": [0.5, 1.0],
    "mutation_rates": [0.3],
    "seeds": 3,
    "population": 20,
    "generations": 40,
}
RUN_COUNT = 2 * 2 * 2 * 2 * 3
# Of each entrant in a small race. By the manual there are five blocks, and then 40% more each time.
RUNS_BY_STAGE = {1: 5, 2: 7, 3: 10, 4: 14, 5: 20}
TIME_COLUMNS = ["seconds", "best_seconds"]


def write_study(folder, **changes):
    (folder / "days").mkdir(exist_ok=True)
    for seed, slots in ((1, 12), (2, 35)):
        wsrp.save(random_day(seed, slots, workers=6), folder / "days" / f"{seed}.json")
    fields = {key: value for key, value in (STUDY | changes).items() if value is not None}
    (folder / "study.toml").write_text(
        "".join(f"{k} = {json.dumps(v)}\n" for k, v in fields.items())
    )
    return folder / "study.toml"


def first_stage(study):
    """Of a study that is no race, with nothing done."""
    return next(stages(study, SimpleNamespace(trials=lambda _: ())))


def assert_same_runs(runs, expected):
    ours, theirs = (each.drop(columns=TIME_COLUMNS) for each in (runs, expected))
    pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


def assert_same_results(folder, expected_folder, only="seed == seed"):
    """Time aside: the same runs.csv, the same curves and the same plans. only: a query."""

    def results(path):
        study = wsrp.StudyFolder(path)
        runs = pd.read_csv(path / "runs.csv").drop(columns=TIME_COLUMNS).query(only)
        plans = [study.plan(**keys) for keys in runs[[*KEY_COLUMNS]].to_dict("records")]
        tables = runs.assign(plan=plans), study.curves().drop(columns="seconds").query(only)
        return [table.reset_index(drop=True) for table in tables]

    for ours, expected in zip(results(folder), results(expected_folder), strict=True):
        pd.testing.assert_frame_equal(ours, expected, check_exact=True)


def stored_runs(folder):
    try:
        return len(wsrp.StudyFolder(folder).runs())
    except wsrp.InputError:
        return 0


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(is_so, process=None):
    deadline = time.monotonic() + 300
    while not is_so():
        assert process is None or process.poll() is None, "it ended too soon"
        assert time.monotonic() < deadline
        time.sleep(0.02)


def kill_tree(process):
    with suppress(psutil.NoSuchProcess):
        for member in (*process.children(recursive=True), process):
            with suppress(psutil.NoSuchProcess):
                member.kill()


@contextmanager
def background(module, *arguments, **environment):
    """`python -m module`, killed with all its children when the block ends."""
    # A suite that a shell runs with & ignores SIGINT, and its children would too.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    process = psutil.Popen(
        [sys.executable, "-m", module, *map(str, arguments)],
        env=os.environ | environment,
        stdin=subprocess.DEVNULL,
    )
    try:
        yield process
    finally:
        kill_tree(process)
        process.wait()


def sweep_in_background(study, out, *flags, **environment):
    return background("wsrp_jax", "sweep", study, "--out", out, *flags, **environment)
