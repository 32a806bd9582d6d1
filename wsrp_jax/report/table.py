"""A table of results, and its forms as Markdown, CSV and LaTeX."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from wsrp_jax.formats.cells.text import inert

_LATEX_WORDS = {
    "\\": "textbackslash",
    "~": "textasciitilde",
    "^": "textasciicircum",
    "<": "textless",
    ">": "textgreater",
    "|": "textbar",
}


@dataclass(frozen=True)
class Table:
    """`formats` are the format strings of the numeric columns. The CSV form keeps every digit."""

    name: str
    title: str
    note: str
    frame: pd.DataFrame
    formats: Mapping[str, str] = field(default_factory=dict)

    @property
    def columns(self) -> list[tuple[str, bool]]:
        """Each heading, and whether its column is numeric."""
        return [(heading, heading in self.formats) for heading in self.frame.columns]

    @property
    def rows(self) -> list[list[str]]:
        formats = [self.formats.get(heading, "{}") for heading in self.frame.columns]
        return [
            [
                "-" if pd.isna(cell) else form.format(cell)
                for form, cell in zip(formats, row, strict=True)
            ]
            for row in self.frame.itertuples(index=False)
        ]

    def to_csv(self) -> str:
        return self.frame.map(inert).to_csv(index=False, lineterminator="\n")

    def to_markdown(self) -> str:
        def line(cells: list[str]) -> str:
            return f"| {' | '.join(map(_for_markdown, cells))} |"

        rule = "|" + "".join("--:|" if is_numeric else "---|" for _, is_numeric in self.columns)
        body = [line(list(self.frame.columns)), rule, *map(line, self.rows)]
        return "\n".join([f"### {self.title}", "", _for_markdown(self.note), "", *body, ""])

    def to_latex(self) -> str:
        def line(cells: list[str]) -> str:
            # The empty group stops a leading [ or * from being read as an argument of \\.
            return "{}" + " & ".join(map(_for_latex, cells)) + r" \\"

        alignment = "".join("r" if is_numeric else "l" for _, is_numeric in self.columns)
        lines = [
            r"% Needs \usepackage{booktabs,longtable}",
            rf"\begin{{longtable}}{{{alignment}}}",
            rf"\caption{{{_for_latex(f'{self.title}. {self.note}')}}} \\",
            r"\toprule",
            line(list(self.frame.columns)),
            r"\midrule",
            *map(line, self.rows),
            r"\bottomrule",
            r"\end{longtable}",
        ]
        return "\n".join(lines) + "\n"


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def _for_markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&$~]", r"\\\g<0>", _one_line(text))


def _for_latex(text: str) -> str:
    def escape(found: re.Match[str]) -> str:
        return f"\\{_LATEX_WORDS[found[0]]}{{}}" if found[0] in _LATEX_WORDS else f"\\{found[0]}"

    return re.sub(r"[\\~^<>|&%$#_{}]", escape, _one_line(text))
