"""The look that all plots share. It is set on each Axes, so the user's own rcParams stay as they are."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator
from matplotlib.transforms import ScaledTranslation

from tndp_abm.core.units import format_clock
from tndp_abm.views.palette import CROWDING, FAINT, GREY, INK, MUTED
from tndp_abm.views.wording import clock_step_s

SMALL = 8.5  # points
TITLE_STYLE: dict[str, Any] = {"fontsize": 10.5, "fontweight": "bold", "color": INK, "parse_math": False}
PERCENT_FULL = Normalize(0, 100)


def prepare(
    ax: Axes | None,
    title: str,
    xlabel: str = "",
    ylabel: str = "",
    *,
    size: tuple[float, float] = (7, 4),
    grid: Literal["x", "y"] | None = "y",
) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size, layout="constrained")[1]
    ax.set_title(title, **TITLE_STYLE)
    ax.set_xlabel(xlabel, fontsize=9, color=MUTED)
    ax.set_ylabel(ylabel, fontsize=9, color=MUTED)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=SMALL)
    ax.set_axisbelow(True)
    if grid:
        ax.grid(axis=grid, color=FAINT, linewidth=0.8)
    return ax


def is_narrow(ax: Axes) -> bool:
    """Whether the figure is of a phone's width, where labels must be fewer and shorter."""
    return bool(ax.figure.bbox.width / ax.figure.dpi < 5)


def name_length(ax: Axes) -> int:
    """The most characters of a name beside an axis."""
    return 17 if is_narrow(ax) else 26


def say(ax: Axes, text: str) -> Axes:
    """A sentence in place of a plot that would be empty."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=MUTED, parse_math=False)
    ax.set(xticks=[], yticks=[])
    return ax


def clock_axis(ax: Axes, from_s: float, to_s: float) -> None:
    to_s = max(to_s, from_s + 60)
    ax.set_xlim(from_s, to_s)
    ax.xaxis.set_major_locator(MultipleLocator(clock_step_s(to_s - from_s, 5 if is_narrow(ax) else 7)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda s, _: format_clock(s % 86_400 if s < 0 else s)))


def number_axis(axis: Any, *, whole: bool = False) -> None:
    axis.set_major_locator(
        MaxNLocator(
            4 if axis.axis_name == "x" and is_narrow(axis.axes) else 6,
            integer=whole,
            steps=[1, 2, 5, 10],
            min_n_ticks=1,
        )
    )
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))


def name_ticks(axis: Any, positions: Any, names: Sequence[str], most: int, **text: Any) -> None:
    """Label rising positions with users' text, leaving out what would collide if `most` fill the axis."""
    least_gap = float(np.ptp(positions)) / most
    kept = [0]
    for i in range(1, len(names)):
        is_last = i == len(names) - 1
        if is_last or min(positions[i] - positions[kept[-1]], positions[-1] - positions[i]) >= least_gap:
            kept.append(i)
    axis.set_ticks([positions[i] for i in kept], [names[i] for i in kept], parse_math=False, **text)


def legend(ax: Axes, *handles_and_labels: Any, **options: Any) -> None:
    options = {"fontsize": SMALL, "labelcolor": INK, "edgecolor": "none", "framealpha": 0.85, **options}
    for text in ax.legend(*handles_and_labels, **options).get_texts():
        text.set_parse_math(False)


def legend_outside(ax: Axes, *handles_and_labels: Any, **options: Any) -> None:
    """To the right of the Axes, or below them where the figure is narrow."""
    if not is_narrow(ax):
        legend(ax, *handles_and_labels, loc="upper left", bbox_to_anchor=(1, 1), **options)
        return
    below = ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans)  # inches, to clear the axis's labels
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": ax.transAxes + below}
    legend(ax, *handles_and_labels, **place, ncols=2, columnspacing=1, handlelength=1.2, **options)


def legend_on_top(ax: Axes, columns: int, *, rows: float = 1) -> None:
    """A legend inside the Axes, in room made for it above the data."""
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + (high - low) * (0.04 + 0.1 * rows))
    legend(ax, loc="upper left", ncols=columns, borderaxespad=0.1, columnspacing=1.2, handlelength=1.4)


def color_bar(ax: Axes, label: str, colors: ScalarMappable | None = None, **options: Any) -> Any:
    """Returns the bar's axis of values."""
    if is_narrow(ax):
        options |= {"location": "bottom", "shrink": 0.9, "aspect": 28, "pad": 0.03}
    bar = ax.figure.colorbar(colors or ScalarMappable(PERCENT_FULL, CROWDING), ax=ax, **{"aspect": 28, **options})
    bar.set_label(label, fontsize=9, color=MUTED)
    bar.ax.tick_params(color=GREY, labelcolor=INK, labelsize=SMALL)
    bar.ax.spines["outline"].set_visible(False)
    axis = bar.ax.xaxis if is_narrow(ax) else bar.ax.yaxis
    number_axis(axis, whole=True)
    return axis
