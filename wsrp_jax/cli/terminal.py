"""Writing to the terminal so that users' text stays text."""

import re
import sys
from collections.abc import Mapping
from typing import Any

from rich.console import Console
from rich.text import Text

BAD_INPUT, INFEASIBLE, INTERRUPTED = 2, 3, 130

# Control characters, line and paragraph separators, bidirectional overrides, lone surrogates.
_NOT_TEXT = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def console(*, stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def plain(text: object, style: str = "") -> Text:
    """Text that can neither be read as markup nor drive the terminal."""
    return Text(_NOT_TEXT.sub(lambda found: ascii(found[0])[1:-1], str(text)), style=style)


def tell(message: str) -> None:
    """A line on standard error."""
    console(stderr=True).print(plain(message), soft_wrap=True)


def complain(kind: str, *messages: str) -> None:
    label = Text(f"{kind}: ", "bold red" if kind == "error" else "bold yellow")
    for message in messages:
        console(stderr=True).print(label + plain(message), soft_wrap=True)


def print_json(data: Mapping[str, Any]) -> None:
    from wsrp_jax.formats.containers.json_text import format_json

    sys.stdout.write(format_json(data, ascii_only=True))
