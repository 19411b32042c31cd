"""Plots of a sweep: one figure's means, and their 95% intervals, over the variables."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, FuncFormatter, PercentFormatter

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.views.palette import SERIES

KINDS = ("lines", "heat-map", "scatter")
_MOST_PANELS = 12
_MOST_LINES = 10
_MOST_LABELLED_CELLS = 80


def suitable_kinds(points: pd.DataFrame) -> list[str]:
    """Lines and heat maps need a full grid of few variables. `points` has a column for each variable."""
    names = _by_detail(points)
    if not names:
        return []
    sizes = [points[name].nunique(dropna=False) for name in names]
    if math.prod(sizes) != len(points) or points.isna().any().any() or math.prod(sizes[2:]) > _MOST_PANELS:
        return ["scatter"]
    if len(names) > 1 and sizes[1] > _MOST_LINES:
        return ["heat-map"]
    return ["lines", "heat-map"] if len(names) > 1 and sizes[1] > 2 else ["lines"]


def draw_sweep(
    means: pd.DataFrame, points: pd.DataFrame, figure: str, *, kind: str, x: str | None, title: str
) -> Figure:
    """`means` has the variables, `mean`, `low` and `high` of the points that have results."""
    names = _by_detail(points)
    if kind not in KINDS:
        raise InputError(f"There is no kind of plot '{kind}'. {suggest(kind, KINDS)}")
    if x is not None:
        if x not in points:
            raise InputError(f"This sweep has no variable '{x}'. {suggest(x, points.columns)}")
        names = [x, *(name for name in names if name != x)]
    if len(names) < (2 if kind == "heat-map" else 1):
        raise InputError(f"Too little varies in this sweep for a plot of kind '{kind}'.")
    if kind == "scatter":
        drawn = _scatter(means, [x] if x else names, figure)
    elif len(points[names[2:]].drop_duplicates()) > _MOST_PANELS and len(names) > 2:
        raise InputError(f"That plot would need more than {_MOST_PANELS} panels. Use kind='scatter'.")
    else:
        drawn = (_lines if kind == "lines" else _heat_map)(means, points, names, figure)
    intervals = kind != "heat-map" and means["low"].notna().any()
    drawn.suptitle(_text(f"{title}: mean {_label(figure)}{', with 95% intervals' if intervals else ''}"), wrap=True)
    return drawn


def _lines(means: pd.DataFrame, points: pd.DataFrame, names: list[str], figure: str) -> Figure:
    x = names[0]
    by = names[1] if len(names) > 1 else None
    levels = _levels(points[by]) if by else [None]
    ordered = by and (_is_number(points[by]) or len(levels) > len(SERIES))
    colors = colormaps["viridis"](np.linspace(0, 0.88, len(levels))) if ordered else SERIES
    panels = list(_panels(means, names[2:]))
    drawn, axes = _canvas(len(panels))
    handles = {}
    for ax, (heading, panel) in zip(axes, panels, strict=True):
        for level, color in zip(levels, colors, strict=False):
            rows = panel[panel[by] == level] if by else panel
            if _is_number(points[x]):
                rows = rows.sort_values(x)
                (handles[level],) = ax.plot(rows[x], rows["mean"], "o-", color=color, markersize=4)
                ax.fill_between(rows[x], rows["low"], rows["high"], color=color, alpha=0.2, linewidth=0)
            else:
                shift = 0.5 * ((levels.index(level) + 0.5) / len(levels) - 0.5)  # side by side
                handles[level] = _dots(ax, rows, x, _levels(points[x]), color, shift)
        ax.set(title=heading, xlabel=_text(x))
        _value_axis(ax, figure)
    if by:
        drawn.legend(handles.values(), map(_text, handles), title=_text(by), loc="outside right center", frameon=False)
    return drawn


def _heat_map(means: pd.DataFrame, points: pd.DataFrame, names: list[str], figure: str) -> Figure:
    x, y = names[:2]
    columns = _levels(points[x])
    rows = _levels(points[y])
    least = means["mean"].min()
    most = means["mean"].max()
    panels = list(_panels(means, names[2:]))
    drawn, axes = _canvas(len(panels))
    for ax, (heading, panel) in zip(axes, panels, strict=True):
        cells = panel.groupby([y, x])["mean"].mean().unstack().reindex(index=rows, columns=columns).to_numpy(float)
        image = ax.imshow(cells, origin="lower", aspect="auto", vmin=least, vmax=most)
        for axis, levels in ((ax.xaxis, columns), (ax.yaxis, rows)):
            every = math.ceil(len(levels) / 12)
            axis.set_ticks(range(0, len(levels), every), [_text(level) for level in levels[::every]])
        ax.set(title=heading, xlabel=_text(x), ylabel=_text(y))
        if cells.size <= _MOST_LABELLED_CELLS and len(columns) <= 8:
            for row, column in np.argwhere(np.isfinite(cells)).tolist():
                value = cells[row, column]
                text = f"{value:.1%}" if figure.endswith("_gap") else _number(value)
                color = "black" if value > least + 0.6 * (most - least) else "white"
                ax.text(column, row, text, ha="center", va="center", fontsize=8, color=color)
    drawn.colorbar(image, ax=axes, label=_text(_label(figure)), format=_formatter(figure))
    return drawn


def _scatter(means: pd.DataFrame, names: list[str], figure: str) -> Figure:
    """A panel for each variable, and in each a dot for every point."""
    drawn, axes = _canvas(len(names))
    for ax, name in zip(axes, names, strict=True):
        rows = means if _is_number(means[name]) else means.assign(**{name: means[name].astype(object).fillna("unset")})
        _dots(ax, rows, name, None if _is_number(rows[name]) else _levels(rows[name]), SERIES[0])
        ax.set_xlabel(_text(name))
        _value_axis(ax, figure)
    return drawn


def _dots(ax: Axes, rows: pd.DataFrame, x: str, levels: list[Any] | None, color: Any, shift: float = 0) -> Any:
    if levels is not None:
        ax.set_xticks(range(len(levels)), map(_text, levels))
        ax.set_xlim(-0.5, len(levels) - 0.5)
    places = rows[x] if levels is None else [levels.index(value) + shift for value in rows[x]]
    errors = (rows["high"] - rows["mean"]).fillna(0)
    return ax.errorbar(places, rows["mean"], errors, fmt="o", color=color, markersize=4, alpha=0.8)


def _canvas(panels: int) -> tuple[Figure, list[Axes]]:
    columns = 2 if panels == 4 else min(panels, 3)
    rows = math.ceil(panels / columns)
    drawn = Figure(figsize=(3 + 4.2 * columns, 1 + 3.5 * rows), layout="constrained")
    first = drawn.add_subplot(rows, columns, 1)
    return drawn, [first, *(drawn.add_subplot(rows, columns, n + 1, sharey=first) for n in range(1, panels))]


def _panels(means: pd.DataFrame, names: list[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    for values, panel in means.groupby(names, sort=False, dropna=False) if names else [((), means)]:
        yield "\n".join(f"{_text(name)} = {_text(value)}" for name, value in zip(names, values, strict=True)), panel


def _value_axis(ax: Axes, figure: str) -> None:
    ax.set_ylabel(_text(_label(figure)))
    ax.yaxis.set_major_formatter(_formatter(figure))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", alpha=0.3)


def _formatter(figure: str) -> Formatter:
    return PercentFormatter(1) if figure.endswith("_gap") else FuncFormatter(lambda value, _: _number(value))


def _by_detail(points: pd.DataFrame) -> list[str]:
    """The variables that do vary: numbers first, and of those the one with the most values."""
    varying = [name for name in points if points[name].nunique(dropna=False) > 1]
    return sorted(varying, key=lambda name: (not _is_number(points[name]), -points[name].nunique()))


def _is_number(column: pd.Series) -> bool:
    return bool(column.dtype.kind in "iuf" and column.notna().all())


def _levels(column: pd.Series) -> list[Any]:
    levels: list[Any] = column.drop_duplicates().tolist()
    return sorted(levels) if _is_number(column) else levels


def _label(figure: str) -> str:
    return figure if "." in figure else figure.replace("_", " ")


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _text(value: object) -> str:
    """Users' text stays text: matplotlib would read what lies between dollar signs as mathematics."""
    return (f"{value:g}" if isinstance(value, float) else str(value)).replace("$", r"\$")
