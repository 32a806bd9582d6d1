"""The `wsrp` command. It imports the library only when a command runs, for a quick start."""

import warnings
from typing import Annotated

import typer

from wsrp_jax import __version__
from wsrp_jax.cli import check, generate, solve, study
from wsrp_jax.cli.terminal import BAD_INPUT, complain
from wsrp_jax.errors import InputError, InputWarning

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command()(solve.solve)
app.command()(check.check)
app.command()(generate.generate)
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

    Exit status: 0 done; 2 bad input or usage; 3 the plan is infeasible.
    """


def main(arguments: list[str] | None = None) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_, **__: complain("warning", str(message))
        try:
            app(arguments, prog_name="wsrp")
        except InputError as error:
            complain("error", *error.lines())
            raise SystemExit(BAD_INPUT) from None
