"""How each sheet and column of a day was understood, as a person reads it."""

from wsrp_jax.cli.terminal import console, plain, show_aligned
from wsrp_jax.errors import quote
from wsrp_jax.formats.tables.headers import IGNORE
from wsrp_jax.formats.tables.survey import Survey

_NO_MEANING = {None: "(not read)", IGNORE: "(ignored, as you asked)"}


def show_survey(survey: Survey) -> None:
    for title, table in survey.titles.items():
        console().print(
            plain(f"{quote(title)}: {_NO_MEANING.get(table, table)}", "bold"), soft_wrap=True
        )
        columns = survey.columns.get(table or "", {})
        show_aligned(
            [(f" {heading}", _NO_MEANING.get(it) or str(it)) for heading, it in columns.items()]
        )
    if survey.titles:
        console().print()
