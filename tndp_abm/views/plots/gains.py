"""The map of who gains and who loses."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import FuncFormatter, MaxNLocator

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.errors import InputError, suggest
from tndp_abm.results.comparison import Comparison
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.result import Result
from tndp_abm.results.words.gains import gains_in_minutes
from tndp_abm.views.layout import MapLayout
from tndp_abm.views.palette import GAINS, INK, MUTED
from tndp_abm.views.plots import _axes
from tndp_abm.views.plots._map_artists import StopNames
from tndp_abm.views.plots.maps import MANY_STOPS, draw_tracks, map_axes


def gains_map(source: Result | Comparison | Proposal, other: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A dot at each origin. Its area is the passengers, and its colour what a trip gains, in minutes of travel.

    Args:
        source: a result of `optimize`, or a comparison.
        other: which of a comparison's scenarios to show. By default, the first after the base.
        ax: where to draw. By default, on a new figure.

    Returns:
        The Axes.

    Example:
        >>> found = tndp.compare("one-line", frequencies=12, seeds=2, days=2, engine="compiled")
        >>> tndp.plots.gains_map(found).get_title()
        'Who gains and who loses'
    """
    proposal = _proposal_of(source, other)
    layout = MapLayout(proposal.base)
    ax, xy = map_axes(ax, "Who gains and who loses", layout)
    is_large = len(xy) > MANY_STOPS
    draw_tracks(ax, layout, xy, width_pt=0.4 if is_large else 1.2)
    gains = gains_in_minutes(proposal)
    if gains.empty:
        return ax

    gains = gains.sort_values("passengers", ascending=False, kind="stable")  # small dots lie on top
    at = layout.place_xy(xy).reindex(gains["origin"]).to_numpy()
    area_pt = 6 + (70 if is_large else 200) * floats(gains["passengers"] / gains["passengers"].max())
    minutes = floats(gains["minutes"])
    is_lost = (gains["no_longer_carried"] > 0).to_numpy()
    most = _scale_minutes(minutes[~is_lost], floats(gains["passengers"])[~is_lost])
    colors = ScalarMappable(Normalize(-most, most), GAINS)
    faces = colors.to_rgba(np.nan_to_num(np.where(is_lost, -most, minutes)))
    dots = ax.scatter(
        at[:, 0], at[:, 1], area_pt, faces, edgecolors=MUTED, linewidths=0.2 if is_large else 0.5, zorder=3
    )
    dots.set_rasterized(len(at) > 1000)
    if is_lost.any():
        ax.scatter(
            at[is_lost, 0],
            at[is_lost, 1],
            22,
            INK,
            marker="x",
            linewidths=1,
            zorder=4,
            label="Some can no longer travel",
        )
        _axes.legend(ax, loc="best")

    scale = _axes.color_bar(
        ax, "Minutes that a trip loses (-) or gains (+)", colors, shrink=0.7, pad=0.02, extend="both"
    )
    scale.set_major_locator(MaxNLocator(4, symmetric=True, steps=[1, 2, 5, 10]))
    scale.set_major_formatter(FuncFormatter(lambda value, _: f"{value:+g}" if value else "0"))
    clear_pt = np.full(len(xy), 2.0)
    if proposal.base.zones.empty:
        clear_pt[layout.stop_ids.get_indexer(gains["origin"])] = np.sqrt(area_pt) / 2
    ax.add_artist(StopNames(ax, layout, xy, clear_pt, dense=is_large))
    if len(at) > 1 and proposal.base.zones[["lat", "x"]].notna().any(axis=None):  # lines may reach far beyond the zones
        ax.ignore_existing_data_limits = True
        ax.update_datalim(floats(layout.place_xy(xy)))
    ax.autoscale_view()
    return ax


def _proposal_of(source: Result | Comparison | Proposal, other: str | None) -> Proposal:
    if isinstance(source, Comparison):
        name = next(iter(source.proposals)) if other is None else other
        if name not in source.proposals:
            raise InputError(f"The comparison has no scenario '{name}'. {suggest(name, source.proposals)}")
        return source.proposals[name]
    proposal = Proposal.of(source) if isinstance(source, Result) else source
    if not isinstance(proposal, Proposal):
        raise InputError("There are no gains to show. Pass a result of optimize, or a comparison.")
    return proposal


def _scale_minutes(minutes: Floats, passengers: Floats) -> float:
    """Enough for 19 in 20 of those who are affected, so that one small place does not bleach the rest."""
    size = np.abs(np.nan_to_num(minutes))
    affected = size >= 0.5
    if not affected.any():
        return 1
    order = np.argsort(size)
    so_far = np.cumsum((passengers * affected)[order])
    return max(1, float(size[order][np.searchsorted(so_far, 0.95 * so_far[-1])]))
