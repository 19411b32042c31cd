"""Picking from a result's tables what a plot needs."""

import numpy as np
import pandas as pd

from tndp_abm.assignment.windows import interval_edges_ms
from tndp_abm.core.arrays import Floats
from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.units import SECOND_MS
from tndp_abm.results.result import Result


def weight(result: Result) -> float:
    """Real passengers for each simulated one."""
    return result.facts.passenger_weight


def percent_full(calls: pd.DataFrame) -> pd.Series:
    return 100 * calls["on_board"] / calls["capacity"]


def interval_edges_s(result: Result) -> Floats:
    return np.asarray(interval_edges_ms(result.scenario.settings, result.facts.interval_phase) / SECOND_MS)


def known_id(given: object, ids: pd.Series, kind: str) -> str:
    if str(given) not in set(ids):
        raise InputError(f"There is no {kind} '{given}'. {suggest(str(given), ids)}")
    return str(given)


def busiest_directions(result: Result) -> list[tuple[str, int]]:
    """Each line with its busier direction. The lines that carry most come first."""
    boarded = result.loads.groupby(["line_id", "direction"], sort=False)["boarded"].sum()
    ranked = boarded.sort_values(ascending=False, kind="stable").reset_index().drop_duplicates("line_id")
    return list(zip(ranked["line_id"], ranked["direction"].tolist(), strict=True))


def calls_of(result: Result, line: str | None, direction: int | None) -> pd.DataFrame:
    """The rows of `loads` for one line direction: by default, the busiest. Empty if it ran no trip."""
    calls = result.loads
    if line is None and not calls.empty:
        line = busiest_directions(result)[0][0]
    if line is not None:
        calls = calls[calls["line_id"] == known_id(line, result.scenario.lines["line_id"], "line")]
    if calls.empty:
        return calls
    boarded = calls.groupby("direction")["boarded"].sum()
    if direction is not None and direction not in boarded.index:
        have = " or ".join(map(str, boarded.index))
        raise InputError(f"Line '{line}' ran no trip in direction {direction!r}. Choose {have}.")
    return calls[calls["direction"] == (boarded.idxmax() if direction is None else direction)]
