"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

Preset = Literal["care", "none"]  # as in model/expansion/presets.py, which --help need not load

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
    typer.Option("--headings", metavar="FILE", help="Your own names, if not in headings.toml."),
]
IgnoreUnread = Annotated[
    bool, typer.Option("--ignore-unread", help="Go on without the data that is not understood.")
]
Force = Annotated[bool, typer.Option("--force", help="Replace files, whatever they hold.")]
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
PlanFile = Annotated[Path, typer.Argument(metavar="PLAN", help="Its plan.")]
Payroll = Annotated[
    Path | None, typer.Option(metavar="TABLE", help="Write each worker's hours, travel and pay.")
]
Letters = Annotated[
    Path | None, typer.Option(metavar="PAGE", help="Write a letter to print for each customer.")
]
PresetName = Annotated[
    Preset | None,
    typer.Option(
        help="Rules and weights for what the file leaves unset.",
        show_default="the plan's, or care for your own tables",
    ),
]
Postcodes = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A CSV file of postcode, lat and lon, to place addresses."),
]
Week = Annotated[bool, typer.Option("--week", help="Make a week, and not a day.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same result.")]


def preset_for(given: Preset | None, plan: Path | None, encoding: str | None) -> Preset | None:
    """A plan is read by the rules that it was made with, unless others are asked for."""
    from wsrp_jax.formats.documents import preset_of_plan

    return preset_of_plan(plan, encoding) if plan and not given else given
