"""Matching the ids, skills and areas in a day's tables, whatever their case and spacing."""

from collections.abc import Iterable

from wsrp_jax.errors import quote
from wsrp_jax.formats.cells import folded


class Spellings:
    """Each name stands for the first spelling of it that was seen."""

    def __init__(self, kind: str, names: Iterable[str] = ()) -> None:
        self._kind, self._exact = kind, set(names)
        self._first: dict[str, str] = {}
        for name in names:
            self.settle(name)

    def __contains__(self, name: str) -> bool:
        return folded(name) in self._first

    def settle(self, name: str) -> str:
        return self._first.setdefault(folded(name), name)

    def find(self, name: str) -> str:
        if name in self._exact:
            return name
        if name in self:
            return self._first[folded(name)]
        # A spreadsheet turns 007 into 7 in some cells and not in others.
        if name.isdigit() and (
            alike := [n for n in self._first if n.lstrip("0") == name.lstrip("0")]
        ):
            raise ValueError(f"{quote(name)} is not {quote(alike[0])}; format both cells as text")
        raise ValueError(
            f"{quote(name)} is not among the {self._kind}; correct it, or add it there"
        )
