"""Plant small bugs, drawn at random, and list those that `make test` misses. Run by `make mutants`.

The bugs are Cosmic Ray's. To save time, each faces only the tests nearest to its line, so a
survivor may yet be caught by another. Many survivors change nothing, and need no test.
"""

import argparse
import ast
import difflib
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import accumulate
from pathlib import Path

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names
from coverage import CoverageData

ROOT = Path(__file__).parents[1]
# What decides plans, money and hand-outs.
PACKAGES = ["model", "evaluation", "exact", "lns", "solving", "explain", "report"]
# Slips that a person could make. The others, such as << for +, mostly just crash.
SLIPS = re.compile(
    r"_(Add_Sub|Sub_Add|Mul_Div|Div_Mul|BitAnd_BitOr|BitOr_BitAnd|Eq_NotEq|NotEq_Eq|Is_IsNot"
    r"|IsNot_Is|Lt_LtE|LtE_Lt|Gt_GtE|GtE_Gt|Lt_Gt|Gt_Lt|LtE_GtE|GtE_LtE|Delete_\w+)$"
    r"|With|NumberReplacer|ZeroIteration"
)
PYTEST = [sys.executable, "-m", "pytest", "--hypothesis-profile=brief", "-p", "no:cacheprovider"]


def annotations_in(source):
    """The start and end of each, as (line, column)."""
    for node in ast.walk(ast.parse(source)):
        if hint := getattr(node, "annotation", None) or getattr(node, "returns", None):
            yield (hint.lineno, hint.col_offset), (hint.end_lineno, hint.end_col_offset)


def every_mutant():
    """Each as (file, line, operator, which of that operator's places in the file)."""
    operators = [get_operator(name)() for name in sorted(operator_names()) if SLIPS.search(name)]
    for path in sorted(it for name in PACKAGES for it in (ROOT / "wsrp_jax" / name).rglob("*.py")):
        source = path.read_text("utf-8")
        nodes, hints = list(ast_nodes(get_ast(source))), list(annotations_in(source))
        for operator in operators:
            places = (start for node in nodes for start, _ in operator.mutation_positions(node))
            for occurrence, place in enumerate(places):
                if not any(start <= place < end for start, end in hints):
                    yield path, place[0], operator, occurrence


def survey(folder):
    """Run the quick set once, unless the folder has that: (each test's lines, its seconds)."""
    if not (log := folder / "durations.txt").exists():
        measuring = ["--cov=wsrp_jax", "--cov-context=test", "--cov-report=", "--durations=0"]
        quick = ["-m", "not slow and not optimised", "-nauto", "--dist=loadfile", "-vv"]
        os.environ["COVERAGE_FILE"] = str(folder / "coverage")
        log.write_bytes(subprocess.check_output([*PYTEST, *quick, *measuring], cwd=ROOT))
    seconds = defaultdict(float)
    for taken, test in re.findall(r"^([\d.]+)s \w+ +(.+::.+)$", log.read_text(), re.MULTILINE):
        seconds[test] += float(taken)
    (lines := CoverageData(folder / "coverage")).read()
    return lines, seconds


def nearest_tests(path, line, lines, seconds, limit):
    """Those that run the line, and first those that run most of its file in the least time."""
    by_line = {
        number: {context.rpartition("|")[0] for context in contexts} & seconds.keys()
        for number, contexts in lines.contexts_by_lineno(str(path)).items()
    }
    # A constant is run on import, so any test of its file could catch it.
    direct = by_line.get(line) or set().union(*by_line.values())
    reach = Counter(test for tests in by_line.values() for test in tests)
    # Traced code runs once for all the tests that share its program, so take its package's too.
    package = f"tests/{path.relative_to(ROOT).parts[1]}/"
    near = [test for test in seconds if test in direct or test.startswith(package)]
    near.sort(key=lambda test: (test not in direct, (seconds[test] + 0.1) / (reach[test] + 1) ** 2))
    before = accumulate((seconds[test] for test in near), initial=0)
    chosen = [test for test, spent in zip(near, before, strict=False) if spent < limit]
    files = [test.partition("::")[0] for test in chosen]  # A file's tests share its fixtures.
    return sorted(chosen, key=lambda test: files.index(test.partition("::")[0]))


def is_caught(mutant, lines, seconds, limit):
    path, line, operator, occurrence = mutant
    source = path.read_text("utf-8")
    mutated = mutate_code(source, operator, occurrence)
    with tempfile.TemporaryDirectory() as copy:
        bulky = shutil.ignore_patterns(".git", ".venv*", ".*_cache")
        shutil.copytree(ROOT, copy, ignore=bulky, dirs_exist_ok=True)
        (copy / path.relative_to(ROOT)).write_text(mutated, "utf-8")
        # A bug may never end. `timeout` then stops it, with a status of its own.
        run = ["timeout", "--kill-after=5", str(120 + 3 * limit), *PYTEST, "--exitfirst"]
        tests = nearest_tests(path, line, lines, seconds, limit)
        own = os.environ | {"PYTHONPATH": copy}
        ended = tests and subprocess.run([*run, *tests], cwd=copy, env=own, capture_output=True)
    caught = bool(ended and ended.returncode)
    change = [*difflib.unified_diff(source.splitlines(), mutated.splitlines(), n=0)][3:]
    verdict = "SURVIVED"
    if caught:
        failed = re.search(r"^(?:FAILED|ERROR) (\S+)", ended.stdout.decode(), re.MULTILINE)
        verdict = f"caught by {failed[1]}" if failed else f"ended with status {ended.returncode}"
    print("\n".join([f"{path.relative_to(ROOT)}:{line} {verdict}", *change]), flush=True)
    return caught


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seconds", type=int, default=40, help="of tests, for each mutant")
    parser.add_argument("--folder", type=Path, help="keeps the survey, for a draw on the same code")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        (folder := options.folder or Path(scratch)).mkdir(exist_ok=True)
        os.environ["WSRP_TEST_CACHE"] = str(folder / "compiled")
        lines, seconds = survey(folder)
        drawn = random.Random(options.seed).sample(list(every_mutant()), options.count)
        trial = partial(is_caught, lines=lines, seconds=seconds, limit=options.seconds)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            print(f"The tests caught {sum(pool.map(trial, drawn))} of {len(drawn)}.")


if __name__ == "__main__":
    main()
