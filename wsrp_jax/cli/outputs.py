"""Writing what a command was asked for, so that one failure loses nothing else."""

import datetime as dt
import os
import secrets
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import wsrp_jax
from wsrp_jax.cli.terminal import printing, tell
from wsrp_jax.errors import InputError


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

    def write_page_and_sheets(
        self,
        plan: "wsrp_jax.Result | wsrp_jax.Plan",
        day: "wsrp_jax.Instance",
        report: Path | None,
        sheets: Path | None,
        date: dt.date | None,
        with_notes: bool,
    ) -> None:
        self.write(
            report, lambda to: wsrp_jax.write_page(plan, to, instance=day, with_notes=with_notes)
        )
        self.write(
            sheets,
            lambda to: wsrp_jax.write_sheets(
                plan, to, instance=day, date=date, with_notes=with_notes
            ),
            "each worker's page and calendar in ",
        )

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
    name = f"wsrp-plan-{secrets.token_hex(3)}.json"
    for folder in (os.getcwd, tempfile.gettempdir, Path.home):
        for document in (result, result.plan):
            with suppress(InputError, OSError, RuntimeError):
                wsrp_jax.save(document, path := Path(folder(), name))
                return path
    return None
