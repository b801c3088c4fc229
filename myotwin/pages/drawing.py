"""Matplotlib in the house style, and figures as inline SVG."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import StringIO
from typing import Any

import matplotlib
from markupsafe import Markup
from matplotlib.figure import Figure

from myotwin.pages.palette import INK, MUTED, RULE

MAX_LABEL = 22

_STYLE: Any = {
    "svg.fonttype": "none",  # text stays text: searchable, and in any script that the browser can show
    "svg.hashsalt": "myotwin",
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": INK,
    "font.size": 9,
    "figure.constrained_layout.use": True,
    "axes.formatter.use_mathtext": False,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": RULE,
    "axes.labelcolor": MUTED,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "grid.color": RULE,
    "grid.linewidth": 0.5,
    "xtick.color": RULE,
    "ytick.color": RULE,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
}


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text, not Matplotlib
        yield


def short(label: object) -> str:
    """A user's text, cut to fit beside an axis."""
    text = "".join(c if c.isprintable() else " " for c in str(label))
    return text if len(text) <= MAX_LABEL else text[: MAX_LABEL - 1] + "…"


def svg(figure: Figure) -> Markup:
    """Matplotlib has escaped the text. Coordinates are cut to a tenth of a point, which halves the size."""
    buffer = StringIO()
    figure.savefig(
        buffer, format="svg", transparent=True, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    text = buffer.getvalue()
    text = re.sub(r'<path [^>]*?\bd="[^"]*"', _compact, text[text.index("<svg") :])
    return Markup(re.sub(r'<g id="\w+_\d+"', "<g", text))


def _compact(path: re.Match[str]) -> str:
    return re.sub(r"(\.\d)\d+|\s+(?=[LMCz])", r"\1", path[0])
