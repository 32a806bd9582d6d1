"""What the package raises and warns about when it is given bad input."""

import json
from collections.abc import Iterable, Sequence

_MOST_FAULTS_SHOWN = 25
_LONGEST_VALUE_SHOWN = 60


class InputError(ValueError):
    """Input that cannot be used. Each of `faults` gives a place, a value and the remedy."""

    advice: Sequence[str] = ()  # lines that follow the faults

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults: Sequence[str] = faults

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
    return ", ".join(every[:most]) + f" and {len(every) - most} more" * (len(every) > most)


def _holds_containers(values: Sequence[object]) -> bool:
    return any(isinstance(value, list | tuple | dict) for value in values)
