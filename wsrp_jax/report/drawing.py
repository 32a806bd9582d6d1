"""What the pages and figures share: the templates, the colours, and Matplotlib as SVG."""

import colorsys
import io
from base64 import b64encode
from typing import TYPE_CHECKING, Any

import jinja2

from wsrp_jax.model.clock import format_minutes
from wsrp_jax.model.dates import format_date
from wsrp_jax.model.terms import ALL_TERMS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "wsrp",  # the same figure gives the same file
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("wsrp_jax.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.globals["terms"] = ALL_TERMS
TEMPLATES.filters["base64"] = lambda text: b64encode(text.encode()).decode()
TEMPLATES.filters["date"] = format_date
TEMPLATES.filters["hours"] = lambda minutes: f"{minutes / 60:.1f} h"
TEMPLATES.filters["minutes"] = format_minutes


def worker_colour(index: int) -> str:
    """Dark enough for white text, and far from its neighbours'. No red, which means a violation."""
    hue = 0.09 + 0.76 * ((0.62 + index * 0.381966) % 1)
    lightness = (0.33, 0.2, 0.33, 0.48 if hue > 0.58 else 0.26)[index % 4]  # Blue can be lighter.
    parts = colorsys.hls_to_rgb(hue, lightness, 0.6)
    return "#" + "".join(f"{round(255 * part):02x}" for part in parts)


def as_svg(figure: "Figure") -> str:
    text = io.StringIO()
    left_out = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    figure.savefig(text, format="svg", metadata=left_out)
    return text.getvalue()
