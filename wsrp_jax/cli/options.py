"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from wsrp_jax.errors import InputError

InstanceFile = Annotated[Path, typer.Argument(metavar="INSTANCE", help="The day, as a JSON file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same result.")]


def check_output(path: Path | None, *taken: Path | None) -> None:
    """Refuse, before any work, a path that cannot be written or that is one of `taken`."""
    from wsrp_jax.formats.files import check_writable

    if path is None:
        return
    if any(other is not None and path.resolve() == other.resolve() for other in taken):
        raise InputError(f"{path}: would overwrite the day itself; choose another name")
    check_writable(path)
