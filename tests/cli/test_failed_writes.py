"""A write that fails gives one line and loses nothing, and no signal gives a traceback."""

import errno
import os
import subprocess
import sys

import pytest

import wsrp_jax as wsrp
from tests.support.days import SMALL_DAY
from wsrp_jax.formats.containers import files

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and limits")


def process(folder, *arguments, before="", **options):
    """The command, after some Python."""
    script = f"import os, sys\n{before}\nfrom wsrp_jax.cli import run\nrun()"
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True} | options
    return subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)], cwd=folder, **options
    )


@pytest.mark.parametrize(
    ("lock", "words"),
    [(None, "write-protected"), ("~$plan.xlsx", "is open"), (".~lock.plan.xlsx#", "is open")],
)
def test_a_file_that_may_not_be_replaced_is_refused_before_the_search(
    tmp_path, command, lock, words
):
    (path := tmp_path / "plan.xlsx").write_text("old")
    path.chmod(0o644 if lock else 0o444)
    if lock:
        (tmp_path / lock).touch()
    status, out, err = command("solve", SMALL_DAY, "--out", path)
    assert (status, out, err.count("\n"), words in err, path.read_text()) == (2, "", 1, True, "old")


def test_any_protected_sheet_is_found_before_the_search(tmp_path, command):
    (tmp_path / "w3.ics").touch(0o444)
    status, out, err = command("solve", SMALL_DAY, "--sheets", tmp_path, "--date", "2027-01-04")
    assert (status, out, "w3.ics: cannot be written" in err) == (2, "", True)


def test_after_a_failed_write_the_plan_is_kept_and_the_rest_is_written(
    tmp_path, command, monkeypatch, small_day
):
    def fill_up(source, target):
        if target.name == "plan.csv":
            raise OSError(errno.ENOSPC, "No space left on device")
        os.replace(source, target)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pathlib.Path.replace", fill_up)
    status, out, err = command("solve", SMALL_DAY, "--out", "plan.csv", "--report", "plan.html")
    page, kept = sorted(tmp_path.iterdir())
    assert (status, err.count("error:"), f"kept in {kept}" in err, page.name) == (
        2,
        1,
        True,
        "plan.html",
    )
    assert f"{wsrp.score(small_day, wsrp.load_plan(kept, small_day)).objective:.2f}" in out


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize("arguments", [("solve", SMALL_DAY, "--out", "plan.xlsx"), ("template",)])
def test_a_workbook_with_no_room_gives_no_traceback(tmp_path, arguments):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2048, 2048))"
    ended = process(tmp_path, *arguments, before=limit)
    assert (ended.returncode, ended.stderr.count("error:"), "Traceback" in ended.stderr) == (
        2,
        1,
        False,
    )
    assert [path.suffix for path in tmp_path.iterdir()] == [".json"] * ("solve" in arguments)


@pytest.mark.slow
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize(
    "arguments", [("solve", SMALL_DAY), ("check", SMALL_DAY, "--json"), ("--help",)]
)
def test_output_with_no_room_gives_one_line(tmp_path, arguments):
    with open("/dev/full", "w") as full:
        ended = process(tmp_path, *arguments, stdout=full)
    assert (ended.returncode, "Traceback" in ended.stderr) == (2, False)
    assert ended.stderr.splitlines()[-1].startswith("error: the output: cannot be written")


@posix_only
def test_ctrl_c_during_the_first_import_ends_in_silence(tmp_path):
    (tmp_path / "lazy_loader.py").write_text("import signal; signal.raise_signal(signal.SIGINT)")
    # A run in the background inherits an ignored SIGINT, and preexec_fn would fork under JAX.
    heeding = "import os, signal, sys; signal.signal(signal.SIGINT, signal.SIG_DFL)"
    heeding += "; os.execv(sys.argv[1], sys.argv[1:])"
    command = [sys.executable, "-c", heeding, sys.executable, "-m", "wsrp_jax", "--version"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert (ended.returncode, ended.stderr) == (130, b"")


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGKILL"])
def test_no_draft_outlasts_a_signal_and_the_next_run(tmp_path, command, small_day, name):
    wsrp.save(wsrp.Plan(small_day.name, {}), plan := tmp_path / "plan.json")
    before = f"""
import itertools, signal
signal.signal(signal.SIGHUP, signal.SIG_DFL)
flushes = itertools.count()
os.fsync = lambda _: next(flushes) == 3 and signal.raise_signal(signal.{name})"""
    arguments = "check", SMALL_DAY, plan, "--sheets", tmp_path, "--date", "2027-01-04"
    assert process(tmp_path, *arguments, before=before).stderr == ""
    assert any(tmp_path.glob(".*.draft")) == (name == "SIGKILL")
    command(*arguments)
    assert [*tmp_path.glob(".*.draft")] == []


def test_a_draft_that_another_process_is_writing_is_left_alone(tmp_path):
    (draft := tmp_path / f".{os.getppid():08x}00000000.draft").touch()
    files.check_writable(tmp_path / "plan.json")
    assert draft.exists()
