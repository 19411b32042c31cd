"""A plot as SVG that can stand inside an HTML page."""

import io
import re
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib.style
from markupsafe import Markup
from matplotlib.figure import Figure

#: Widths in inches.
WIDE = 10.0
HALF = 4.4  # on a phone its small print is still 10 px high

# Text stays text, so that it can be searched and the browser finds glyphs for any script.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "tndp", "font.sans-serif": ["DejaVu Sans"]}
_STYLE |= {"axes.titlelocation": "left"}


def svg(plot: Callable[..., Any], *arguments: Any, size: tuple[float, float], **options: Any) -> Markup:
    """A wide plot is drawn twice, as its print would be too small on a phone. The style sheet shows one of them."""
    width, height = size
    sizes = {"": size} if width <= HALF else {"wide": size, "phone": (HALF, min(height, 5.2))}
    return Markup("").join(_drawn(partial(plot, *arguments, **options), *each) for each in sizes.items())


def _drawn(plot: Callable[..., Any], kind: str, size: tuple[float, float]) -> Markup:
    file = io.StringIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=size, layout="constrained")
        plot(ax=figure.add_subplot())
        figure.savefig(file, format="svg", dpi=170, metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    text = file.getvalue()
    box = re.search(r'<svg [^>]*(viewBox="[^"]*")[^>]*>', text)
    assert box is not None
    body = re.sub(r'<g id="[^"]*"', "<g", text[box.end() :])  # these ids would repeat from plot to plot
    return Markup(f'<svg class="{kind}" {box[1]}>{body}')  # matplotlib has escaped all text
