"""A sweep's tables and plots."""

from __future__ import annotations

import json
from collections.abc import Mapping
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.files import PathLike
from tndp_abm.results.outputs import write_plot
from tndp_abm.sweeps.plan import Plan
from tndp_abm.sweeps.points import variables_of
from tndp_abm.sweeps.runner import Outcomes
from tndp_abm.sweeps.variables import PARTS, by_name, labelled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEADING = ("total_cost", "user_cost", "operating_cost", "equilibrium_gap", "path_gap", "denied_boardings")
_NOT_FIGURES = ("format", "version", "job", "scenario", "seed", "custom", "cautions")


class SweepResult:
    """`runs` has a row for each run that has ended, and `summary` one for each point and figure.

    Args:
        manifest, ended: a folder's sweep.json and journal. Get a result from `sweep` or `load_sweep` instead.
        reused: how many of the runs `sweep` found in its folder.

    Example:
        >>> result = tndp.sweep("one-line", replications=3, days=2, engine="compiled", workers=1)
        >>> result.runs["seed"].tolist()
        [1, 2, 3]
        >>> result.summary.query("figure == 'total_cost'")["runs"].tolist()
        [3]
    """

    def __init__(self, manifest: Mapping[str, Any], ended: Outcomes, reused: int = 0) -> None:
        self._manifest = manifest
        self._ended = ended
        self.reused = reused
        self.variables: list[str] = variables_of(manifest["points"])  #: the names of what varies

    @property
    def missing(self) -> int:
        """How many runs have not ended yet."""
        return int(len(self._manifest["points"]) * self._manifest["replications"] - len(self._ended))

    @property
    def failed(self) -> pd.DataFrame:
        """The rows of `runs` that have an `error`."""
        return self.runs[self.runs["status"] == "failed"]

    @cached_property
    def runs(self) -> pd.DataFrame:
        rows = []
        for (point, replication), outcome in sorted(self._ended.items()):
            row = {"point": point, "replication": replication, "seed": self._manifest["seed"] + replication}
            row |= {name: _cell(value) for name, value in self._manifest["points"][point].items()}
            row |= {"status": "failed" if outcome.summary is None else "ok", "error": outcome.error}
            rows.append(row | self._figures(outcome.summary or {}))
        first = ["point", "replication", "seed", *self.variables, "status", *_LEADING]
        names = dict.fromkeys([*first, *(name for row in rows for name in row if name != "error"), "error"])
        return pd.DataFrame(rows, columns=list(names))

    def _figures(self, summary: Mapping[str, Any]) -> dict[str, Any]:
        figures = {key: value for key, value in summary.items() if key not in _NOT_FIGURES}
        if "warnings" in figures:
            figures["warnings"] = " ".join(figures["warnings"])
        taken = {*self.variables, "point", "replication", "status", "error"} - {*PARTS}
        return {
            f"result.{name}" if name in taken else name: _cell(value)
            for name, value in by_name(figures).items()
            if value != {}
        }

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Each figure's mean over the replications that succeeded, with Student's 95% interval, `low` to `high`."""
        from scipy.special import stdtrit

        runs = self.runs[self.runs["status"] == "ok"]
        numbers = runs.drop(columns=["point", "replication", "seed", *self.variables]).select_dtypes("number")
        by_point = numbers.astype(float).groupby(runs["point"])
        count = by_point.count().to_numpy(float).ravel()
        mean = by_point.mean().to_numpy(float).ravel()
        sd = by_point.std().to_numpy(float).ravel()
        half_width = stdtrit(count - 1, 0.975) * sd / np.sqrt(np.maximum(count, 1))
        points = runs.drop_duplicates("point")[["point", *self.variables]]
        table = points.loc[points.index.repeat(numbers.shape[1])].assign(
            figure=list(numbers.columns) * len(points),
            runs=count.astype(int),
            mean=mean,
            sd=sd,
            low=mean - half_width,
            high=mean + half_width,
        )
        return table[table["runs"] > 0].reset_index(drop=True)

    @property
    def without_effect(self) -> list[str]:
        """Variables that could have mattered, but whose values all gave the same figures: too wide a limit, say."""
        runs = self.runs[self.runs["status"] == "ok"]
        figures = runs.drop(columns=["point", "replication", "seed", *self.variables]).select_dtypes("number")
        names = []
        for name in self.variables if figures.size else ():
            others = [runs[other].astype(str).fillna("") for other in ["replication", *self.variables] if other != name]
            alike = pd.util.hash_pandas_object(figures, index=False).groupby(others)
            if alike.size().max() > 1 and alike.nunique().max() == 1:
                names.append(name)
        return names

    def plot(self, figure: str = "total_cost", *, kind: str | None = None, x: str | None = None) -> Figure:
        """Draw one figure's means.

        Args:
            figure: a numeric column of `runs`.
            kind: "lines" or "heat-map" for a grid, or "scatter" for any points; by default the first that suits.
            x: the variable along the bottom; by default the one with the most values.

        Returns:
            A matplotlib figure.
        """
        from tndp_abm.views.sweep_plots import draw_sweep

        known = self.summary["figure"].unique().tolist()
        if figure not in known:
            raise InputError(f"This sweep has no figure '{figure}'. {suggest(figure, known)}")
        means = self.summary[self.summary["figure"] == figure]
        kind = kind or next(iter(self._kinds()), "scatter")
        return draw_sweep(means, self._points(), figure, kind=kind, x=x, title=self._manifest["scenario"])

    def save_plots(self, folder: PathLike) -> list[Path]:
        """Write the main figures in each kind of plot that suits, as FIGURE-KIND.png."""
        plots = [(figure, kind) for figure in main_figures(self.runs) for kind in self._kinds() if len(self.summary)]
        return [write_plot(self.plot(name, kind=kind), Path(folder, f"{name}-{kind}.png")) for name, kind in plots]

    def _points(self) -> pd.DataFrame:
        return pd.DataFrame([{name: _cell(v) for name, v in point.items()} for point in self._manifest["points"]])

    def _kinds(self) -> list[str]:
        from tndp_abm.views.sweep_plots import suitable_kinds

        return ["scatter"] if self._manifest["sampled"] else suitable_kinds(self._points())

    def __repr__(self) -> str:
        reused = f", {self.reused:,} reused from its folder" if self.reused else ""
        idle = "".join(f"; {name} changed nothing" for name in self.without_effect)
        return (
            f"<Sweep of {self._manifest['job']} on {self._manifest['scenario']!r}: {len(self._ended):,} runs, "
            f"{len(self.failed):,} failed, {self.missing:,} missing{reused}{idle}>"
        )

    def _repr_html_(self) -> str:
        return f"<p>{escape(repr(self)[1:-1])}</p>{self.runs.to_html(index=False, max_rows=10, max_cols=14)}"


def main_figures(runs: pd.DataFrame) -> list[str]:
    """Those that are printed and plotted. Without fares welfare only repeats Z, and fixed demand keeps its riders."""
    figures = ["total_cost", "user_cost", "equilibrium_gap", "denied_boardings"]
    if "revenue" in runs and runs["revenue"].any():
        figures.append("welfare")
    if "riders" in runs and runs[["passengers.stayed_away", "passengers.new"]].any(axis=None):
        figures.append("riders")
    return figures


def _cell(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, list | dict) else value


def manifest_of(plan: Plan) -> dict[str, Any]:
    """What the tables and plots need to know of a plan."""
    return {
        "scenario": plan.title,
        "job": plan.job.name,
        "seed": plan.seed,
        "replications": plan.replications,
        "sampled": plan.sampled,
        "points": [labelled(point) for point in plan.points],
    }
