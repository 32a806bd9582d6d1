"""What the package raises and warns about when it is given bad input."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

_MOST_FAULTS_SHOWN = 25
_LONGEST_VALUE_SHOWN = 60


@dataclass(frozen=True)
class Fault:
    """Something wrong at a place in a day's JSON form. A reader of tables can find its cell."""

    words: str  # that follow the place, such as " is missing; add it"
    path: tuple[str | int, ...] = ()  # such as ("visits", 3, "start")
    row_id: str | int | None = None
    source: str = ""
    may_be_an_echo: bool = False  # A cell that was refused, and so left out, would cause it too.

    def __str__(self) -> str:
        place = ""
        for depth, step in enumerate(self.path):
            if isinstance(step, str):
                place += ("." if place else "") + (step if step.isidentifier() else quote(step))
            elif depth == 1 and self.row_id is not None:
                place += f"[{step}] ({quote(self.row_id)})"
            else:
                place += f"[{step}]"
        return (f"{self.source}: " if self.source else "") + place + self.words


class InputError(ValueError):
    """Input that cannot be used. Each of `faults` gives a place, a value and the remedy."""

    advice: Sequence[str] = ()  # lines that follow the faults

    def __init__(self, *faults: str | Fault) -> None:
        self.located = [each if isinstance(each, Fault) else Fault(each) for each in faults]
        self.faults: Sequence[str] = tuple(map(str, faults))
        super().__init__(*self.faults)

    def __str__(self) -> str:
        return "\n".join([*self.lines(), *self.advice])

    def lines(self) -> list[str]:
        """The faults, or the first of them if there are many."""
        lines = list(self.faults[:_MOST_FAULTS_SHOWN])
        if hidden := len(self.faults) - len(lines):
            lines.append(f"... and {hidden} more")
        return lines


class InputTypeError(InputError, TypeError):
    """An array of the wrong type, or a function that returns one."""


class InputWarning(UserWarning):
    """Input that was used, but may not mean what its author intended."""


class UnlikelyFigureWarning(InputWarning):
    """A figure that is legal, but that a real day of visits would hardly have."""


def quote(value: object) -> str:
    """A user's value as it would stand in JSON, cut short enough for a message."""
    if hasattr(value, "tolist") and getattr(value, "ndim", None) == 0:  # a NumPy scalar
        value = value.tolist()
    if isinstance(value, list | tuple) and (len(value) > 4 or _holds_containers(value)):
        return f"a list of {len(value)}"
    if isinstance(value, dict) and value:
        return "an object"
    try:
        text = json.dumps(value, ensure_ascii=False)
    except (TypeError, ValueError):
        text = repr(value)
    return text if len(text) <= _LONGEST_VALUE_SHOWN else text[:_LONGEST_VALUE_SHOWN] + "..."


def listed(items: Iterable[str], most: int = 6) -> str:
    """With commas, and a count in place of all but the first few."""
    every = list(items)
    others = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(every[:most]) + others


def counted(number: int, noun: str) -> str:
    """As in "1 day" and "1,200 runs"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def _holds_containers(values: Sequence[object]) -> bool:
    return any(isinstance(value, list | tuple | dict) for value in values)
