"""What a study's report calls things, and how it writes their figures."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from wsrp_jax.ga_common.operators import CROSSOVERS, MUTATIONS
from wsrp_jax.report.table import Table
from wsrp_jax.study.analysis.metrics import CONFIGURATION
from wsrp_jax.study.keys import Configuration

MEASURE_TITLES = {"satisfaction": "mean satisfaction", "objective": "mean f(S)"}

_TITLES = {
    "genga": "GenGA",
    "ssga": "SSGA",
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


def label(*levels: str | float) -> str:
    """As the paper writes them: GenGA, RSM-OX, 1/0.3. A user's operator keeps its name."""
    if not isinstance(levels[0], str):
        return "/".join(f"{level:g}" for level in levels)
    return "-".join(_TITLES.get(str(level), str(level)) for level in levels)


def describe(configuration: "Mapping[Any, Any] | pd.Series[Any]") -> str:
    """As in: GenGA with RSM-UX (Pc 1, Pm 0.3)."""
    if configuration["method"] == "lns":
        return label("lns")
    figures = [key for key in (*CONFIGURATION[3:], "population") if key in configuration]
    pair = label(configuration["mutation"], configuration["crossover"])
    rest = ", ".join(f"{_HEADINGS.get(key, key)} {configuration[key]:g}" for key in figures)
    return f"{label(configuration['method'])} with {pair} ({rest.replace('Pop', 'pop')})"


def make_table(name: str, title: str, note: str, frame: pd.DataFrame) -> Table:
    named = {column: frame[column].map(label) for column in CONFIGURATION[:3] if column in frame}
    frame, headings = frame.assign(**named), _HEADINGS
    if "method" in frame and (is_lns := frame["method"] == label("lns")).any():
        choices = frame.columns.intersection([*Configuration._fields[1:]])
        frame = frame.assign(**{column: frame[column].mask(is_lns) for column in choices})
        headings = headings | {"method": "Method"}
    return Table(name, title, note, frame.rename(columns=headings), _FORMATS)
