"""A command replaces only a file that it wrote as the same kind of output, unless forced."""

import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Literal

from wsrp_jax.errors import InputError
from wsrp_jax.formats.benchmarks.files import is_solution
from wsrp_jax.formats.containers.csv import read_csv
from wsrp_jax.formats.containers.files import check_writable, read_text
from wsrp_jax.formats.containers.json_text import read_json
from wsrp_jax.formats.containers.xlsx import read_workbook
from wsrp_jax.formats.documents import kind_of, output_kind
from wsrp_jax.formats.instance.recognition import may_be_a_table
from wsrp_jax.formats.plan.schema import HEADINGS

Output = Literal["day", "plan", "payroll", "page", "letters", "solution"]


def check_output(path: Path | None, output: Output, *taken: Path | None, force: bool) -> None:
    """Refuse, before any work, a path that cannot be written or that would lose someone's data.

    taken: the command's other files, which not even `force` replaces.
    """
    if path is None:
        return
    kind, target = output_kind(path, is_day=output == "day"), path.resolve()
    for other in (other.resolve() for other in taken if other is not None):
        if target == other or (
            target.parent == other and kind == "csv" and may_be_a_table(path.stem)
        ):
            raise InputError(f"{path}: would overwrite another of this command's files; rename it")
    if kind != "folder":
        check_writable(path)
    files = [it for it in path.glob("*.csv") if may_be_a_table(it.stem)] or [path]
    if force or not any(file.is_file() and file.stat().st_size for file in files):
        return
    # People fill in a day's tables, so even one that we wrote may be the only copy of their work.
    if output == "day" or _written_as(path) != output:
        why = "" if output == "day" else f", and is no {output} that wsrp wrote"
        raise InputError(f"{path}: is there already{why}; choose another name, or give --force")


def _written_as(path: Path) -> str | None:
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        if (kind := kind_of(path)) != "json":
            is_csv = kind == "csv"
            grids = (
                [read_csv(path, None, HEADINGS.is_heading)]
                if is_csv
                else [*read_workbook(path, list).values()]
            )
            # A sheet that someone has added is theirs.
            stamp, *others = [grid.stamp for grid in grids if grid.rows] or [None]
            return stamp.removeprefix("wsrp-") if stamp and not others else None
        if page := re.search(r'"generator" content="wsrp-jax (\w+)"', read_text(path)[:1000]):
            return page[1]
        if is_solution(data := read_json(path)):  # A published one has its costs.
            return "solution" if data.get("cost_components") == {} else None
        return "plan" if isinstance(data, dict) and data.get("format") == "wsrp-plan" else None
    return None
