import json
import os
import signal
import subprocess
import sys

import pytest

import wsrp_jax as wsrp
from tests.support.days import ROOT, SMALL_DAY, tiny_day
from tests.support.matrices import first_is_quick

QUICK = ("--backend", "numpy", "--generations", "3", "--population", "10")


def test_solve_writes_what_it_prints_and_check_agrees(tmp_path, command):
    plan = tmp_path / "plan.json"
    status, out, err = command("solve", SMALL_DAY, "--method", "genga", "--out", plan, "--json")
    solved = json.loads(out)
    assert (status, solved) == (0, json.loads(plan.read_text()))
    assert "generation" in err
    assert solved["lower_bound"] is None
    assert {"method", "settings", "seed", "versions", "device", "seconds"} <= solved["run"].keys()
    status, out, err = command("check", SMALL_DAY, plan, "--json")
    assert (status, err) == (0, "")
    assert json.loads(out).items() <= solved.items()


def test_solve_passes_every_setting_on(command):
    settings = {"mutation": "sm", "crossover_rate": 0.5, "mutation_rate": 0.1}
    settings |= {"crossover": "pmx+ux", "initial": "greedy", "first_repairs": "none"}
    settings |= {"repairs": "tcr+insertion", "repair_rate": 0.9, "selection": "tournament-4"}
    settings |= {"survival": "parent", "adapt": "pursuit", "evaluations": 999}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
    _, out, _ = command("solve", SMALL_DAY, "--method=ssga", "--seed=4", *flags, *QUICK, "--json")
    run = json.loads(out)["run"]
    assert (run["method"], run["seed"], run["generations"]) == ("ssga", 4, 3)
    assert settings.items() <= run["settings"].items()


def test_solve_shows_the_plan_by_worker_and_the_cost_by_term(command):
    _, out, _ = command("solve", SMALL_DAY, *QUICK)
    for expected in ("Worker", "07:30-08:15", "v8", "operational", "unqualified", "f(S)"):
        assert expected in out


def test_an_infeasible_day_exits_3_and_check_foresees_it(tmp_path, command):
    wsrp.save(tiny_day([{"skills": ["flying"]}], [{}]), day := tmp_path / "day.json")
    status, out, _ = command("solve", day, *QUICK)
    assert status == 3
    assert "w0 is on v0 (00:00-01:00) but lacks flying" in out
    status, _, err = command("check", day)
    assert status == 0
    assert "v0 (00:00-01:00) needs 1 qualified and the day has 0" in err


def test_users_text_stays_text(tmp_path, command):
    day = tiny_day([{"id": "[/x]:smile:", "skills": ["\x1b[2J"]}], [{"id": "[red]é"}], name="a\nb")
    wsrp.save(day, tmp_path / "day.json")
    _, out, _ = command("solve", tmp_path / "day.json", *QUICK)
    assert "[red]é is on [/x]:smile: (00:00-01:00) but lacks \\x1b[2J" in out
    assert "a\\nb" in out
    _, out, _ = command("solve", tmp_path / "day.json", *QUICK, "--json")
    assert json.loads(out)["assignments"] == {"[/x]:smile:": ["[red]é"]}


@pytest.mark.parametrize(
    ("out", "message"),
    [("no/plan.json", "cannot be written"), (".", "is a folder"), ("day.json", "would overwrite")],
)
def test_a_bad_output_is_refused_before_the_search(tmp_path, command, small_day, out, message):
    wsrp.save(small_day, day := tmp_path / "day.json")
    status, _, err = command("solve", day, "--out", tmp_path / out)
    assert status == 2
    assert message in err
    assert "gap" not in err
    assert wsrp.load_instance(day) == small_day


@pytest.mark.parametrize("flag", ["--population=3", "--crossover=zx", "--seed=-1", "--nonsense"])
def test_bad_usage_exits_2(command, flag):
    assert command("solve", SMALL_DAY, flag)[:2] == (2, "")


@pytest.mark.parametrize(
    ("method", "signals"),
    first_is_quick(
        [
            ("auto", [signal.SIGINT]),
            ("genga", [signal.SIGINT]),
            ("lns", [signal.SIGINT]),
            ("auto", [signal.SIGTERM] * 2),
        ]
    ),
)
def test_ctrl_c_or_sigterm_writes_the_best_plan_so_far(tmp_path, method, signals):
    day, plan = ROOT / "instances" / "synthetic-c1.json", tmp_path / "plan.json"
    arguments = ["solve", day, "--method", method, "--time-limit=9999", "--out", plan, "--json"]
    with subprocess.Popen(
        [sys.executable, "-m", "wsrp_jax", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        try:
            assert any(b"%" in line for line in process.stderr)
            for each in signals:
                process.send_signal(each)
            out, err = process.communicate(timeout=120)
        finally:
            process.kill()
    assert b"Interrupted" in err
    assert json.loads(out)["run"]["stopped_by"] == "request"
    instance = wsrp.load_instance(day)
    score = wsrp.score(instance, wsrp.load_plan(plan, instance))
    assert score.terms["unassigned"] == 0
    assert process.returncode == (0 if score.feasible else 3)


def test_generate_writes_a_day_and_a_plan_that_check_accepts(tmp_path, command):
    day, plan = tmp_path / "day.json", tmp_path / "plan.json"
    assert command("generate", "--visits=25", "--out", day, "--plan-out", plan)[0] == 0
    assert command("check", day, plan)[0] == 0
    assert json.loads(command("generate", "--visits=25")[1]) == json.loads(day.read_text())


def test_importing_starts_no_backend_and_keeps_the_users_flags():
    flags = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=7"
    script = (
        "import os, sys, wsrp_jax.cli; print({'jax', 'numpy', 'pandas'} & sys.modules.keys());"
        "import wsrp_jax.ga, jax; jax.config.update('jax_num_cpu_devices', 3);"
        "print(jax.device_count(), os.environ['XLA_FLAGS'])"
    )
    environment = os.environ | {"XLA_FLAGS": flags, "JAX_PLATFORMS": "cpu"}
    out = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert out.splitlines() == ["set()", f"3 {flags}"]
