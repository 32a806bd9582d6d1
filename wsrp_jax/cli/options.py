"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from wsrp_jax.errors import InputError

InstanceFile = Annotated[
    Path,
    typer.Argument(
        metavar="INSTANCE",
        help="The day: JSON, an .xlsx workbook, a folder of CSV files, or HHCRSP or UHHC.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]
Report = Annotated[
    Path | None, typer.Option(metavar="PAGE", help="Write the plan as an HTML page.")
]
Encoding = Annotated[
    str | None, typer.Option(help="Of CSV files that are not Unicode, such as cp1251.")
]
Seed = Annotated[int, typer.Option(help="The same seed gives the same result.")]


def check_output(path: Path | None, *taken: Path | None, is_day: bool = False) -> None:
    """Refuse, before any work, a path that cannot be written or that would overwrite `taken`."""
    from wsrp_jax.formats.day_layout import table_named
    from wsrp_jax.formats.documents import output_kind
    from wsrp_jax.formats.files import check_writable

    if path is None:
        return
    kind, target = output_kind(path, is_day=is_day), path.resolve()
    for other in (other.resolve() for other in taken if other is not None):
        if target == other or (
            target.parent == other and kind == "csv" and table_named(path.stem, other)
        ):
            raise InputError(f"{path}: would overwrite another of this command's files; rename it")
    if kind != "folder":
        check_writable(path)
