"""A demand file becomes a scenario's demand table: read, cut to the window, and matched to stops."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.csv_files import read_text
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike
from tndp_abm.core.units import DAY_S, MINUTE_MS, format_clock
from tndp_abm.io.demand import long_table, matrices, sheets
from tndp_abm.io.demand.gravity import SYNTHETIC_LABEL, SYNTHETIC_SENTENCE
from tndp_abm.io.demand.matching import Matcher
from tndp_abm.io.demand.source import DemandFile, DemandSource, Flows
from tndp_abm.io.imported import ImportedScenario, read_window, window_of
from tndp_abm.network import Network
from tndp_abm.paths import PathFinder
from tndp_abm.scenario import Scenario, load_scenario

_MOST_SUGGESTIONS = 100  # unmatched labels that get their nearest matches, which is slow
_SIGNATURES = {b"PK\x03\x04": "workbook", b"\x89HDF": "omx", b"\xd0\xcf\x11\xe0": "old workbook"}

Window = tuple[int, int]


def import_demand(
    scenario: Scenario | PathLike, demand: DemandSource, *, start: str | None = None, end: str | None = None
) -> ImportedScenario:
    """A copy of a scenario with the demand of a file, a DataFrame or a `DemandFile`, and a `report`.

    Only trips from `start` to `end` are kept. The default is the window that the scenario was imported for,
    or else its span of departures.
    """
    scenario = load_scenario(scenario)
    window = read_window(*window_of(scenario, start, end))
    changed, report = with_demand(
        scenario, demand, window, spread=bool(start or end or "window_to" in scenario.settings.source)
    )
    return ImportedScenario.of(
        changed, {"from": format_clock(window[0]), "to": format_clock(window[1]), "demand": report}
    )


def with_demand(
    scenario: Scenario, demand: DemandSource, window: Window, *, spread: bool = True
) -> tuple[Scenario, dict[str, Any]]:
    """Trips with no time are `spread` over the window, or else left to the scenario's desired arrival."""
    source = demand if isinstance(demand, DemandFile) else DemandFile(demand)
    matcher = Matcher(scenario, source.match)
    flows = _read(source, matcher, scenario.settings.source.get("gtfs_date"))
    table = flows.table[flows.table["passengers"] > 0].reset_index(drop=True)
    if source.transpose:
        table = table.rename(columns={"origin": "destination", "destination": "origin"})
    if table.empty:
        raise InputError(f"{source.name} holds no trips. It was read as {flows.layout}.")
    read = _total(table)
    table = _within(source.name, table, window, spread)
    in_window = _total(table)
    table, matching = _matched(source.name, table, matcher)
    same_stop = table["origin"] == table["destination"]
    if same_stop.all():
        raise InputError(f"{source.name}: every trip that is left ends where it starts. Check its columns.")
    file_name = Path(source.name).name
    report = {
        "file": file_name,
        "synthetic": False,
        "layout": flows.layout,
        "read": read,
        "outside_window": round(read - in_window, 6),
        "unmatched_trips": round(in_window - _total(table), 6),
        "same_stop": _total(table[same_stop]),
        "passengers": _total(table[~same_stop]),
        **matching,
        "warnings": flows.warnings,
    }
    table = table[~same_stop]
    if source.times == "departure" or (source.times is None and flows.times_are_departures):
        table = _as_arrivals(scenario, table)
        report["layout"] += ", with times of departure"
    settings = scenario.settings
    changes = {
        "name": settings.name.removesuffix(SYNTHETIC_LABEL),
        "description": settings.description.removesuffix(SYNTHETIC_SENTENCE),
        "source.demand": file_name,
    }
    rows = _demand_rows(source.name, table, set(settings.classes))
    return scenario.with_tables(demand=rows).with_settings(changes), report


def _total(table: pd.DataFrame) -> float:
    total = round(float(table["passengers"].sum()), 6)
    return int(total) if total.is_integer() else total


def _read(source: DemandFile, matcher: Matcher, day: str | None) -> Flows:
    if isinstance(source.path, pd.DataFrame):
        sheet = sheets.frame_sheet(source.name, source.path)
    elif (kind := _kind(path := Path(source.path))) == "omx":
        return matrices.read_omx(path, source.table, matcher)
    elif kind == "workbook":
        sheet = sheets.workbook_sheet(path, source.table)
    elif kind == "old workbook":
        raise InputError(f"{path} is an old .xls workbook, or has a password. Save it as .xlsx or CSV.")
    elif matrices.is_tntp(text := read_text(path)):
        return matrices.read_tntp(path, text)
    else:
        sheet = sheets.text_sheet(path, text, long_table.known_headings(source))
    header = long_table.header_row(sheet, source, matcher)
    if header is not None:
        return long_table.read_long_table(sheet, header, source, matcher, day)
    flows = matrices.read_matrix(sheet, matcher)
    return replace(
        flows, layout=f"{flows.layout}, with origins {'along the top' if source.transpose else 'down the side'}"
    )


def _kind(path: Path) -> str:
    """By its first bytes, as a name may mislead."""
    try:
        with path.open("rb") as file:
            return _SIGNATURES.get(file.read(4), "text")
    except OSError:
        return "text"  # whose reader explains the fault


def _within(file: str, table: pd.DataFrame, window: Window, spread: bool) -> pd.DataFrame:
    """The trips in the window. A span that is partly in it keeps that share of its trips."""
    start_s, end_s = window
    table = table.reindex(columns=table.columns.union(["from_s", "until_s"], sort=False))
    untimed = table["from_s"].isna()
    next_day_s = DAY_S * ((table["until_s"] <= start_s) & (table["from_s"] + DAY_S < end_s))
    from_s, until_s = (table["from_s"] + next_day_s).fillna(start_s), (table["until_s"] + next_day_s).fillna(end_s)
    kept_from_s, kept_until_s = from_s.clip(lower=start_s), until_s.clip(upper=end_s)
    share = ((kept_until_s - kept_from_s) / (until_s - from_s)).where(until_s > from_s, 1.0 * from_s.between(*window))
    if not (share > 0).any():
        raise InputError(
            f"{file} has no trips between {format_clock(start_s)} and {format_clock(end_s)}. Its times run from "
            f"{format_clock(from_s.min())} to {format_clock(until_s.max())}. Choose a window there."
        )
    timed = ~untimed | spread
    return table.assign(
        passengers=table["passengers"] * share, from_s=kept_from_s.where(timed), until_s=kept_until_s.where(timed)
    )[share > 0]


def _matched(file: str, table: pd.DataFrame, matcher: Matcher) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The trips whose two ends each match one zone, and an account of the labels."""
    arriving = table[table["origin"] != table["destination"]]
    trips = (
        table.groupby("origin")["passengers"]
        .sum()
        .add(arriving.groupby("destination")["passengers"].sum(), fill_value=0)
    )
    matches = matcher.match(list(trips.index))
    zone_of = {label: next(iter(zones)) for label, (_, zones) in matches.items() if len(zones) == 1}
    unmatched = []
    for rank, (label, total) in enumerate(
        trips.drop(list(zone_of)).sort_values(ascending=False, kind="stable").items()
    ):
        candidates = sorted(matches[label][1])
        nearest = candidates or (matcher.nearest(label) if rank < _MOST_SUGGESTIONS else [])
        reason = "fits several stops" if candidates else "not found"
        unmatched.append(
            {"id": label, "trips": round(total, 6), "reason": reason, "nearest": [*map(matcher.describe, nearest)]}
        )
    table = table.assign(origin=table["origin"].map(zone_of), destination=table["destination"].map(zone_of))
    table = table.dropna(subset=["origin", "destination"])
    if table.empty:
        examples = "; ".join(
            f"'{item['id']}' ({item['reason']}; nearest: {', '.join(item['nearest']) or 'none'})"
            for item in unmatched[:5]
        )
        raise InputError(
            f"{file}: no trip has both its ends at stops or zones of the scenario. Use their ids, codes or names. "
            f"Unmatched: {examples}."
        )
    return table, {
        "matched_by": dict(Counter(matches[label][0] for label in zone_of)),
        "matched": {label: zone for label, zone in zone_of.items() if label != zone},
        "unmatched": unmatched,
    }


def _as_arrivals(scenario: Scenario, table: pd.DataFrame) -> pd.DataFrame:
    """The model knows when people want to arrive, so add each pair's time on its best path, in whole minutes."""
    network = Network(scenario.with_settings({"learning.paths": 1}))
    pair, ends = pd.MultiIndex.from_frame(table[["origin", "destination"]]).factorize()
    origin, destination = (network.zone_numbers(list(ends.get_level_values(i))) for i in (0, 1))
    paths = PathFinder(network).for_pairs(origin, destination)
    travel_s = np.zeros(len(ends))
    travel_s[paths.pair] = 60 * np.rint(paths.free_flow_ms() / MINUTE_MS)
    return table.assign(from_s=table["from_s"] + travel_s[pair], until_s=table["until_s"] + travel_s[pair])


def _demand_rows(file: str, table: pd.DataFrame, classes: set[str]) -> pd.DataFrame:
    def clocks(times_s: pd.Series) -> pd.Series:
        return times_s.map({s: format_clock(s) for s in times_s.dropna().unique()}).astype(object).fillna("")

    rows = table.assign(
        desired_arrival=clocks(table["from_s"]),
        desired_until=clocks(table["until_s"].where(table["until_s"] > table["from_s"])),
    ).drop(columns=["from_s", "until_s"])
    if unknown := sorted({*rows.get("class", [])} - {"", *classes}):
        raise InputError(
            f"{file}, column class: the scenario has no [classes.{unknown[0]}]. Add it to scenario.toml and run "
            "tndp import-demand, or ignore the column with --column class="
        )
    return rows.groupby(list(rows.columns.drop("passengers")), as_index=False)["passengers"].sum()
