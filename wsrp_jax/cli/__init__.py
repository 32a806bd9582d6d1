"""The `wsrp` command. It imports the library only when a command runs, for a quick start."""

import gc
import os
import sys
import warnings
from typing import Annotated

import typer

from wsrp_jax.cli import check, convert, offer, solve, study
from wsrp_jax.cli.terminal import BAD_INPUT, complain, printing, tell
from wsrp_jax.errors import InputError, InputWarning
from wsrp_jax.formats.containers.files import remove_own_drafts
from wsrp_jax.runtime.budget import is_any_thread_running
from wsrp_jax.runtime.process import end_quietly
from wsrp_jax.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
# The extra arguments are the second and later names after --without.
app.command(context_settings={"allow_extra_args": True})(solve.solve)
app.command()(check.check)
app.command()(check.explain)
app.command()(offer.offer)
app.command()(convert.roads)
app.command()(convert.template)
app.command()(convert.convert)
app.command()(convert.generate)
app.command()(study.sweep)
app.command()(study.report)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        typer.echo(f"wsrp-jax {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Plan a day of home-care visits: which worker makes which, at least cost.

    Exit status: 0 done; 2 bad input or usage, or a failed write; 3 the plan is infeasible.
    """


def main(arguments: list[str] | None = None) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_, **__: complain("warning", str(message))
        try:
            with printing():
                app(arguments, prog_name="wsrp")
        except InputError as error:
            complain("error", *error.lines())
            for line in error.advice:
                tell(line)
            raise SystemExit(BAD_INPUT) from None


def _report_unless_of_a_full_disk(failure: "sys.UnraisableHookArgs") -> None:
    """After a failed write, openpyxl and zipfile fail again as they are tidied away."""
    if not isinstance(failure.exc_value, OSError | ValueError):
        sys.__unraisablehook__(failure)


def run() -> None:
    """`main` as a program, which after Ctrl-C does not wait for a compile to end."""
    # Importing and tracing make many objects and little garbage, which Python looks for too often.
    gc.set_threshold(50_000)
    end_quietly(remove_own_drafts)
    sys.unraisablehook = _report_unless_of_a_full_disk
    try:
        main()
    except SystemExit as ending:
        if is_any_thread_running():
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(int(ending.code or 0))
        raise
