"""Writing what a command was asked for, so that one failure loses nothing else."""

import datetime as dt
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import wsrp_jax
from wsrp_jax.cli.terminal import printing, tell
from wsrp_jax.errors import InputError


class Handouts(NamedTuple):
    """What both `solve` and `check` may be asked to write of a plan."""

    report: Path | None
    sheets: Path | None
    payroll: Path | None
    letters: Path | None
    date: dt.date | str | None
    with_notes: bool

    def checked(self, day: "wsrp_jax.Instance", *taken: Path | None, force: bool) -> "Handouts":
        """With the date of the sheets settled. taken: the command's other files."""
        from wsrp_jax.cli.overwriting import check_output

        check_output(self.report, "page", *taken, force=force)
        check_output(self.payroll, "payroll", *taken, self.report, force=force)
        check_output(self.letters, "letters", *taken, self.report, self.payroll, force=force)
        if self.payroll is not None:
            from wsrp_jax.report.payroll import check_payroll_path

            check_payroll_path(self.payroll)
        if self.sheets is None:
            if self.date is not None:
                raise InputError("--date is the date of the sheets; give --sheets too")
            return self
        from wsrp_jax.report.sheets import check_holds_only_sheets, prepare_sheets

        if not force:
            check_holds_only_sheets(day, self.sheets)
        return self._replace(date=prepare_sheets(day, self.sheets, self.date))


class Outputs:
    def __init__(self) -> None:
        self._faults: list[str] = []

    def write(self, path: Path | None, writer: Callable[[Path], None], what: str = "") -> bool:
        """Whether it was asked for, and written."""
        if path is None:
            return False
        try:
            writer(path)
        except InputError as error:
            self._faults += error.faults
            return False
        tell(f"Wrote {what}{path}")
        return True

    def write_handouts(
        self, asked: Handouts, plan: "wsrp_jax.Result | wsrp_jax.Plan", day: "wsrp_jax.Instance"
    ) -> None:
        notes = asked.with_notes
        self.write(
            asked.report, lambda to: wsrp_jax.write_page(plan, to, instance=day, with_notes=notes)
        )
        self.write(
            asked.sheets,
            lambda to: wsrp_jax.write_sheets(
                plan, to, instance=day, date=asked.date, with_notes=notes
            ),
            "each worker's page and calendar in ",
        )
        self.write(asked.payroll, lambda to: wsrp_jax.write_payroll(plan, to, instance=day))
        self.write(asked.letters, lambda to: wsrp_jax.write_letters(plan, to, instance=day))

    def show(self, printer: Callable[[], None]) -> None:
        try:
            with printing():
                printer()
        except InputError as error:
            self._faults += error.faults

    def finish(self, unsaved: "wsrp_jax.Result | None" = None) -> None:
        """Raise any failures. unsaved: a result that is then to be kept somewhere else."""
        if not self._faults:
            return
        if kept := unsaved and _keep(unsaved):
            self._faults[-1] += f". The plan is kept in {kept}"
        raise InputError(*self._faults)


def _keep(result: "wsrp_jax.Result") -> Path | None:
    """Here if there is room, and on a full disk without its figures."""
    from wsrp_jax.formats.containers.json_text import format_json

    for folder in (os.getcwd, tempfile.gettempdir, Path.home):
        for document in (result, result.plan):
            with suppress(OSError, RuntimeError):
                # It has names and addresses, so only its owner may read it, as with any mkstemp.
                handle, name = tempfile.mkstemp(".json", "wsrp-plan-", folder())
                try:
                    with open(handle, "w", encoding="utf-8") as file:
                        file.write(format_json(document.to_dict()))
                    return Path(name)
                except OSError:
                    os.unlink(name)
    return None
