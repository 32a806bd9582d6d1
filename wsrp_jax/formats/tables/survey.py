"""What became of each file, sheet and column of a day."""

import json
from dataclasses import dataclass, field

from wsrp_jax.formats.cells.text import Cell
from wsrp_jax.model.unread import Unread


@dataclass
class Survey:
    """The readers fill it in as they go, so it also tells of a day that is refused."""

    faults: list[str] = field(default_factory=list)
    titles: dict[str, str | None] = field(default_factory=dict)  # each one's table, if it is read
    # By table, each heading's column: None if it is not read.
    columns: dict[str, dict[str, str | None]] = field(default_factory=dict)
    unread: list[Unread] = field(default_factory=list)
    harmless: list[str] = field(default_factory=list)  # what is passed over for its name


def toml_line(name: str, likeliest: Cell, *others: Cell) -> str:
    """A line of a headings file, with the other readings in a comment."""
    comment = f"  # or {', '.join(map(as_toml, others))}" * bool(others)
    return f"{as_toml(name)} = {as_toml(likeliest)}{comment}"


def as_toml(value: Cell) -> str:
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return str(value)
