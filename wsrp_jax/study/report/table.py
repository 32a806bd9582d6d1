"""A report's tables: what they call things, and their forms as Markdown, CSV and LaTeX."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from wsrp_jax.formats.cells.text import inert
from wsrp_jax.ga_common.stages import CROSSOVERS, GA_METHODS, MUTATIONS
from wsrp_jax.lns.steering import Params
from wsrp_jax.study.keys import STAGE_COLUMNS, Configuration, Variant
from wsrp_jax.study.metrics import CONFIGURATION, REFERENCE

_LATEX_WORDS = {
    "\\": "textbackslash",
    "~": "textasciitilde",
    "^": "textasciicircum",
    "<": "textless",
    ">": "textgreater",
    "|": "textbar",
}

MEASURE_TITLES = {"satisfaction": "mean satisfaction", "objective": "mean f(S)"}

_TITLES = {
    "genga": "GenGA",
    "ssga": "SSGA",
    "memetic": "Memetic",
    "lns": "LNS",
    **{name: name.upper() for name in (*CROSSOVERS, *MUTATIONS)},
}
_HEADINGS = {
    "instance": "Day",
    "method": "GA",
    "crossover": "Crossover",
    "mutation": "Mutation",
    "kind": "Kind",
    "crossover_rate": "Pc",
    "mutation_rate": "Pm",
    "population": "Population",
    "initial": "Initial",
    "first_repairs": "First repairs",
    "repairs": "Repairs",
    "repair_rate": "Repair rate",
    "selection": "Selection",
    "survival": "Survival",
    "adapt": "Adapt",
    "weights": "Weights",
    **{name: name.replace("_", " ").capitalize() for name in (*Params._fields, *REFERENCE)},
    "hypervolume": "Hypervolume",
    "cost": "Cost",
    "satisfaction": "Satisfaction",
    "sd": "SD",
    "ties": "Ties",
    "dev": "Dev",
    "best": "#Best",
    "score": "Score",
    "objective": "f(S)",
    "feasible": "Feasible",
    "best_generation": "Generation",
    "best_seconds": "Seconds",
    "median_gap": "Median gap",
    "mean_gap": "Mean gap",
    "max_gap": "Worst gap",
    "lower_bound": "Lower bound",
    "best_known": "Best by auto",
    "mean_rank": "Mean rank",
    "friedman_p": "Friedman p",
    "p_against_leader": "p against leader",
}
_FORMATS = {
    "Pc": "{:g}",
    "Pm": "{:g}",
    "Repair rate": "{:g}",
    **{_HEADINGS[name]: "{:g}" for name in Params._fields},
    **dict.fromkeys(("Cost", "Reference cost"), "{:.2f}"),
    **dict.fromkeys(("Satisfaction", "Reference satisfaction", "Hypervolume"), "{:.4f}"),
    "SD": "{:.3g}",
    **dict.fromkeys(("Population", "Ties", "Stage", "Runs", "Of", "Dropped", "Left"), "{:,.0f}"),
    "Dev": "{:.2f}%",
    "#Best": "{:.2f}",
    "Score": "{:.2f}",
    "f(S)": "{:.2f}",
    "Feasible": "{:.1%}",
    "Generation": "{:.0f}",
    "Seconds": "{:.3f}",
    **dict.fromkeys(("Median gap", "Mean gap", "Worst gap"), "{:.1%}"),
    **dict.fromkeys(("Lower bound", "Best by auto"), "{:.2f}"),
    "Mean rank": "{:.2f}",
    "Friedman p": "{:.2g}",
    "p against leader": "{:.2g}",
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


def label(*levels: str | float) -> str:
    """As the paper writes them: GenGA, RSM-OX, 1/0.3. A user's operator keeps its name."""
    if not isinstance(levels[0], str):
        return "/".join(f"{level:g}" for level in levels)
    return "-".join(_title(str(level)) for level in levels)


def _title(name: str) -> str:
    parts = name.split("+")
    return "+".join(map(_TITLES.__getitem__, parts)) if set(parts) <= _TITLES.keys() else name


def heading(column: str) -> str:
    """In the middle of a sentence."""
    return _HEADINGS[column] if column in CONFIGURATION else _HEADINGS[column].lower()


def describe(configuration: "Mapping[Any, Any] | pd.Series[Any]") -> str:
    """As in: GenGA with RSM-UX (Pc 1, Pm 0.3, repairs none)."""
    name, columns = label(configuration["method"]), ["weights", *Params._fields]
    if configuration["method"] in GA_METHODS:
        name += f" with {label(configuration['mutation'], configuration['crossover'])}"
        columns = [*CONFIGURATION[3:], "population", *Variant._fields]
    rest = settings_in_words(
        configuration["method"],
        {key: configuration[key] for key in columns if key in configuration},
    )
    return f"{name} ({rest})" if rest else name


def settings_in_words(method: str, levels: Mapping[str, Any]) -> str:
    """As in: Pc 1, repairs none. A stage that is the method's own goes without saying."""
    shown = {
        key: level if isinstance(level, str) else f"{level:g}"
        for key, level in levels.items()
        if level != getattr(Variant.usual(method), key, None)
    }
    return ", ".join(f"{heading(key)} {level}" for key, level in shown.items())


def make_table(name: str, title: str, note: str, frame: pd.DataFrame) -> Table:
    named = {column: frame[column].map(label) for column in CONFIGURATION[:3] if column in frame}
    headings = _HEADINGS
    shown = frame.assign(**named)
    if "method" in frame and (is_no_ga := ~frame["method"].isin(GA_METHODS)).any():
        choices = frame.columns.intersection([*Configuration._fields[1:], *STAGE_COLUMNS])
        shown = shown.assign(**{column: shown[column].mask(is_no_ga) for column in choices})
        headings = headings | {"method": "Method"}
    for column in frame.columns.intersection([*Params._fields]) if "method" in frame else ():
        shown[column] = shown[column].where(frame["method"] == "lns")
    return Table(name, title, note, shown.rename(columns=headings), _FORMATS)
