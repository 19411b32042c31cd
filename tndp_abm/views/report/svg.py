"""A plot as SVG that can stand inside an HTML page."""

import io
import re
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib.style
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from tndp_abm.views.plots._axes import TITLE_STYLE
from tndp_abm.views.wording import shorten

#: Widths in inches.
WIDE = 10.0
HALF = 4.4  # on a phone its small print is still 10 px high

# Text stays text, so that it can be searched and the browser finds glyphs for any script.
_STYLE: dict[str, Any] = {"svg.fonttype": "none", "svg.hashsalt": "tndp", "font.sans-serif": ["DejaVu Sans"]}
_STYLE |= {"axes.titlelocation": "left", "axes.titley": 1}


def svg(plot: Callable[..., Any], *arguments: Any, size: tuple[float, float], **options: Any) -> Markup:
    """A wide plot is drawn twice, as its print would be too small on a phone. The style sheet shows one of them."""
    width, height = size
    sizes = {"": size} if width <= HALF else {"wide": size, "phone": (HALF, min(height + 0.7, 5.6))}
    return Markup("").join(_drawn(partial(plot, *arguments, **options), *each) for each in sizes.items())


def _drawn(plot: Callable[..., Any], kind: str, size: tuple[float, float]) -> Markup:
    file = io.StringIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        layout = ConstrainedLayoutEngine()
        figure = FigureCanvasSVG(Figure(figsize=size, dpi=72, layout=layout)).figure  # SVG's own unit is the point
        ax = figure.add_subplot()
        plot(ax=ax)
        if size[0] <= HALF:
            _move_title_to_the_edge(figure, ax)
        layout.execute(figure)
        figure.set_layout_engine(None)  # or saving would draw it twice
        figure.savefig(file, format="svg", dpi=170, metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    text = file.getvalue()
    box = re.search(r'<svg [^>]*(viewBox="[^"]*")[^>]*>', text)
    assert box is not None
    body = re.sub(r'<g id="[^"]*"', "<g", text[box.end() :])  # these ids would repeat from plot to plot
    return Markup(f'<svg class="{kind}" {box[1]}>{body}')  # matplotlib has escaped all text


def _move_title_to_the_edge(figure: Figure, ax: Axes) -> None:
    """Beside long labels, the Axes alone would be too narrow for it."""
    title = ax.get_title("left")
    ax.set_title("", loc="left")
    figure.suptitle(shorten(title, 44) if "\n" not in title else title, x=0.01, ha="left", **TITLE_STYLE)
