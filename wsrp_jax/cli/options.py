"""Arguments that several commands share."""

import datetime as dt
from pathlib import Path
from typing import Annotated

import typer

import wsrp_jax
from wsrp_jax.errors import InputError

InstanceFile = Annotated[
    Path,
    typer.Argument(
        metavar="INSTANCE",
        help="The day or week: JSON, an .xlsx workbook, a folder of CSV files, or HHCRSP or UHHC.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]
Report = Annotated[Path | None, typer.Option(metavar="PAGE", help="Write the plan as a web page.")]
Encoding = Annotated[
    str | None, typer.Option(help="Of CSV files that are not Unicode, such as cp1251.")
]
HeadingsFile = Annotated[
    Path | None,
    typer.Option("--headings", metavar="FILE", help="Your own names for sheets and columns."),
]
Sheets = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="Write each worker a page and a calendar of their own visits."
    ),
]
SheetDate = Annotated[
    str | None,
    typer.Option("--date", metavar="YYYY-MM-DD", help="Of the sheets, if the day has none."),
]
WithNotes = Annotated[
    bool,
    typer.Option(
        "--with-notes", help="Put notes, such as key-safe codes, in calendars and lists to ring."
    ),
]
Dates = Annotated[
    str | None,
    typer.Option(metavar="FIRST..LAST", help="Keep the visits of one date, or of up to seven."),
]
Week = Annotated[bool, typer.Option("--week", help="Make a week, and not a day.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same result.")]


def check_sheets(
    instance: "wsrp_jax.Instance", folder: Path | None, date: str | None
) -> dt.date | None:
    """Their date, if there are to be any."""
    if folder is None:
        if date is not None:
            raise InputError("--date is the date of the sheets; give --sheets too")
        return None
    from wsrp_jax.report.sheets import prepare_sheets

    return prepare_sheets(instance, folder, date)


def check_output(path: Path | None, *taken: Path | None, is_day: bool = False) -> None:
    """Refuse, before any work, a path that cannot be written or that would overwrite `taken`."""
    from wsrp_jax.formats.containers.files import check_writable
    from wsrp_jax.formats.documents import output_kind
    from wsrp_jax.formats.instance.sheet_names import may_be_a_table

    if path is None:
        return
    kind, target = output_kind(path, is_day=is_day), path.resolve()
    for other in (other.resolve() for other in taken if other is not None):
        if target == other or (
            target.parent == other and kind == "csv" and may_be_a_table(path.stem)
        ):
            raise InputError(f"{path}: would overwrite another of this command's files; rename it")
    if kind != "folder":
        check_writable(path)
