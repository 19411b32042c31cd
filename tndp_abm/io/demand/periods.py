"""The part of a table that falls in the window, also where the table is a whole day's."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from tndp_abm.core.errors import InputError
from tndp_abm.core.units import DAY_S, HOUR_S, format_clock
from tndp_abm.io.demand.clocks import TIME_HEADINGS, clock_column, spans_s
from tndp_abm.io.demand.columns import Table
from tndp_abm.io.demand.source import DemandFile
from tndp_abm.io.windows import Window

_WHOLE_DAY_S = 18 * HOUR_S  # a span this long is a day's service
_LONG_SPAN_S = 4 * HOUR_S
_SHARE_NAMES = ["share", "percent", "percentage", "pct", "fraction", "proportion", "weight", "factor"]
_PROFILE_HEADINGS = TIME_HEADINGS | {"share": [_SHARE_NAMES]}
_REMEDY = "give the window's part of it with --share, or each hour's with --profile"


def in_window(
    source: DemandFile,
    rows: pd.DataFrame,
    amounts: Sequence[str],
    window: Window,
    hours: Window,
    *,
    repeats_daily: bool = True,
) -> tuple[pd.DataFrame, list[str]]:
    """What the rows hold for the `hours`, which are the window and its shoulders; and warnings.

    `rows` has from_s and until_s, and the columns of `amounts`, which are scaled. Each row comes back with
    `in_period`, which is false in a shoulder. Rows with no time are in the window, and keep NaN for their times.
    """
    span_s = rows["until_s"] - rows["from_s"]
    is_untimed = span_s.isna()
    is_daily = is_untimed | (span_s >= _WHOLE_DAY_S)
    warnings = []
    if not source.is_a_whole_day:
        set_apart = is_untimed
        parts = [rows[is_untimed]]
        warnings += _assumptions(rows, window)
    elif not is_daily.any():
        raise InputError(f"{source.name} gives its own times, so it needs no --share or --profile.")
    elif source.share is not None:
        set_apart = is_daily
        parts = [_scaled(rows[is_daily], amounts, source.share).assign(from_s=np.nan, until_s=np.nan)]
    else:
        set_apart = is_daily
        parts = [
            _scaled(rows[is_daily], amounts, slot.share).assign(from_s=slot.from_s, until_s=slot.until_s)
            for slot in _profile_in(DemandFile(source.profile), window, hours).itertuples()
        ]
    parts.append(_cut(rows[~set_apart], amounts, hours, repeats_daily))
    kept = _in_parts(pd.concat(parts, ignore_index=True), amounts, window)
    if not kept["in_period"].any():
        raise _nothing_in(source.name, rows, window)
    return kept, warnings


def hours_covered(rows: pd.DataFrame, period: Window) -> Window:
    """What the data speaks of. Single moments leave gaps, so those are taken to cover the whole period."""
    if rows["from_s"].isna().any():
        return period
    from_s, until_s = math.floor(rows["from_s"].min()), math.ceil(rows["until_s"].max())
    if (rows["from_s"] == rows["until_s"]).any():
        return min(from_s, period[0]), max(until_s, period[1])
    return from_s, until_s


def _scaled(rows: pd.DataFrame, amounts: Sequence[str], factor: float | pd.Series) -> pd.DataFrame:
    return rows.assign(**{name: rows[name] * factor for name in amounts})


def _in_parts(rows: pd.DataFrame, amounts: Sequence[str], period: Window) -> pd.DataFrame:
    """The rows, with `in_period`. A span across an end of the period is split there, and shares its `amounts`."""
    for edge_s in period:
        crossing = (rows["from_s"] < edge_s) & (edge_s < rows["until_s"])
        across = rows[crossing]
        share = (edge_s - across["from_s"]) / (across["until_s"] - across["from_s"])
        early = _scaled(across, amounts, share).assign(until_s=edge_s)
        late = _scaled(across, amounts, 1 - share).assign(from_s=edge_s)
        rows = pd.concat([rows[~crossing], early, late], ignore_index=True) if len(across) else rows
    return rows.assign(in_period=~((rows["from_s"] < period[0]) | (rows["until_s"] > period[1])))


def _assumptions(rows: pd.DataFrame, window: Window) -> list[str]:
    start_s, end_s = window
    span_s = rows["until_s"] - rows["from_s"]
    warnings = []
    if span_s.isna().any():
        subject = "It gives no times, so all of it is" if span_s.isna().all() else "Rows with no time are"
        warnings.append(
            f"{subject} taken to be from {format_clock(start_s)} to {format_clock(end_s)}. "
            f"If it is a whole day's, {_REMEDY}."
        )
    longest_s = span_s.max()
    if longest_s > max(_LONG_SPAN_S, end_s - start_s):
        remedy = f" For a whole day's, {_REMEDY}." if longest_s >= _WHOLE_DAY_S else ""
        warnings.append(f"A period of {longest_s / HOUR_S:g} hours is spread evenly, with no peak.{remedy}")
    return warnings


def _cut(rows: pd.DataFrame, amounts: Sequence[str], window: Window, repeats_daily: bool) -> pd.DataFrame:
    """A span that is partly in the window keeps that share. It may also reach it from the day before or after."""
    start_s, end_s = window
    parts = []
    for shift_s in (0, DAY_S, -DAY_S) if repeats_daily else (0,):
        from_s = rows["from_s"] + shift_s
        until_s = rows["until_s"] + shift_s
        kept = rows.assign(from_s=from_s.clip(lower=start_s), until_s=until_s.clip(upper=end_s))
        is_instant = until_s == from_s
        share = (kept["until_s"] - kept["from_s"]) / (until_s - from_s)
        share = share.mask(is_instant, from_s.between(start_s, end_s).astype(float))
        parts.append(_scaled(kept, amounts, share)[share > 0])
        rows = rows[~(is_instant & (share > 0))]  # an instant at one end of a 24-hour window is not at both
    return pd.concat(parts)


def _nothing_in(file: str, rows: pd.DataFrame, window: Window) -> InputError:
    return InputError(
        f"{file} has nothing between {format_clock(window[0])} and {format_clock(window[1])}. Its times run from "
        f"{format_clock(rows['from_s'].min())} to {format_clock(rows['until_s'].max())}. Choose a window there."
    )


def _profile_in(source: DemandFile, window: Window, hours: Window) -> pd.DataFrame:
    """from_s, until_s and the share of the day, for each slot of a profile that is in the hours."""
    table = Table.read(source, _PROFILE_HEADINGS)
    if "share" not in table.roles and len(table.unused) == 1:
        table.roles["share"] = table.unused[0]
    clock = clock_column(table)
    if clock is None or "share" not in table.roles:
        raise InputError(f"{table.file}, header row: a profile needs the columns hour and share. Name them so.")
    table.rows = table.rows[table.rows[clock].str.contains(r"\d")]  # the rest are totals and notes
    if table.rows.empty:
        raise InputError(f"{table.file} has no hours below its header. Add a row such as 7,0.1")
    column = table.roles["share"]
    is_percent = bool(re.search("%|perc|pct", column)) or table["share"].str.endswith("%").any()
    table.rows = table.rows.assign(**{column: table["share"].str.rstrip("% \N{NO-BREAK SPACE}")})
    from_s, until_s = spans_s(table)
    shares = table.amounts("share") / (100 if is_percent else 1)
    if shares.sum() > 1.02:  # then they are weights, such as passengers counted
        if (until_s - from_s).sum() < DAY_S / 2:
            raise InputError(
                f"{Path(table.file).name}: the shares add up to more than 1, and cover only part of the day. "
                "Write them as 0.1 or 10%, or list every hour."
            )
        shares = shares / shares.sum()
    slots = pd.DataFrame({"from_s": from_s, "until_s": until_s, "share": shares})
    if not _cut(slots, ["share"], window, repeats_daily=True)["share"].sum() > 0:
        raise _nothing_in(table.file, slots, window)
    return _cut(slots, ["share"], hours, repeats_daily=True)
