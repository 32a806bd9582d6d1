"""Cells of a CSV file that a spreadsheet may open."""

from typing import Any

_FORMULA_OPENERS = ("=", "+", "-", "@", "\t", "\r", "\n")


def inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    is_risky = isinstance(cell, str) and cell.lstrip("' ").startswith(_FORMULA_OPENERS)
    return f"'{cell}" if is_risky else cell
