"""Lines, their directions and their line nodes as arrays, with every default filled in."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Bools, Floats, Ints, floats, ints, row_of, starts
from tndp_abm.core.errors import InputError
from tndp_abm.core.units import DAY_MS, HOUR_S, SECOND_MS
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.rates import is_rated, link_lengths_m, mode_values

PAPER_BOUNDS = (1.0, 20.0)
LONGEST_TRIP_MS = 7 * DAY_MS


class Lines(NamedTuple):
    """One entry for each line, in id order."""

    mode: Ints
    capacity: Ints  #: of a simulated vehicle, so already scaled by `demand.sample`
    operating_cost: Floats
    fare: Floats
    is_rated: Bools  #: whether its mode's rates price it; `operating_cost` is then only a guide


class Directions(NamedTuple):
    """One entry for each direction of each line."""

    line: Ints
    label: Ints  #: its number in line_stops.csv
    offset_ms: Ints
    length_m: Floats  #: of the links whose length is known
    node_start: Ints  #: its line nodes, in the order that vehicles visit them


class Nodes(NamedTuple):
    """One entry for each line node: a position along a direction."""

    direction: Ints
    line: Ints
    stop: Ints
    run_ms: Ints  #: from leaving the previous stop
    dwell_ms: Ints
    arrive_ms: Ints  #: counted from leaving the direction's first stop
    leave_ms: Ints
    pickup: Ints
    drop_off: Ints
    platform_capacity: Ints  #: as given and scaled by `demand.sample`; 0 where none is given


def line_values(scenario: Scenario, key: str) -> Floats:
    """Each line's value of a mode setting: its own row's, or else its mode's."""
    values = mode_values(scenario, key)
    if key not in ("capacity", "operating_cost", "fare"):
        return values
    own = floats(scenario.lines[key])
    return floats(np.where(np.isnan(own), values, own))


def frequency_bounds(scenario: Scenario) -> tuple[Floats, Floats]:
    """Each line's bounds. A blank one is the paper's 1 or 20, widened to admit the line's other figures.

    A line at frequency 0, withdrawn or with no trip in the period, stays at 0.
    """
    given = scenario.lines[["frequency", "min_frequency", "max_frequency"]]
    lower = given["min_frequency"].fillna(given.min(axis=1).clip(upper=PAPER_BOUNDS[0]))
    upper = given["max_frequency"].fillna(given.max(axis=1).clip(lower=PAPER_BOUNDS[1]))
    is_idle = scenario.lines["frequency"] == 0
    return floats(lower.mask(is_idle, 0)), floats(upper.mask(is_idle, 0))


def build_lines(scenario: Scenario, mode_names: list[str], directions: Directions, nodes: Nodes) -> Lines:
    rated = is_rated(scenario.lines, scenario.settings)
    start_s, end_s = scenario.settings.time.period_s
    trip_s = nodes.arrive_ms[directions.node_start[1:] - 1] / SECOND_MS
    cycle_s = over_a_cycle(directions, nodes, trip_s + line_values(scenario, "layover_s")[directions.line])
    cycle_m = over_a_cycle(directions, nodes, directions.length_m)
    at_rates = cost_at_rates(scenario, cycle_s / HOUR_S, cycle_m / 1000) * (end_s - start_s) / HOUR_S
    is_shown = scenario.lines["operating_cost"].notna()
    return Lines(
        mode=ints(pd.Index(mode_names).get_indexer(scenario.lines["mode"])),
        capacity=ints(_sampled(line_values(scenario, "capacity"), scenario)),
        operating_cost=floats(np.where(rated & ~is_shown, at_rates, line_values(scenario, "operating_cost"))),
        fare=line_values(scenario, "fare"),
        is_rated=rated,
    )


def cost_at_rates(scenario: Scenario, hours: Floats, km: Floats) -> Floats:
    """What each line's vehicle hours and kilometres cost at its mode's rates."""
    per_hour = np.nan_to_num(line_values(scenario, "cost_per_hour"))
    per_km = np.nan_to_num(line_values(scenario, "cost_per_km"))
    return floats(hours * per_hour + km * per_km)


def over_a_cycle(directions: Directions, nodes: Nodes, amounts: Floats) -> Floats:
    """Each line's sum of its directions' amounts. A single one that is no loop counts twice, as it runs back empty."""
    first_stop = nodes.stop[directions.node_start[:-1]]
    last_stop = nodes.stop[directions.node_start[1:] - 1]
    is_one_way = np.bincount(directions.line)[directions.line] == 1
    returns_empty = is_one_way & (first_stop != last_stop)
    return floats(np.bincount(directions.line, amounts * (1 + returns_empty)))


def build_directions(scenario: Scenario) -> tuple[Directions, Nodes]:
    rows = _with_reversed_directions(scenario)
    line = ints(rows["line"])
    is_first = ~rows.duplicated(["line", "direction"]).to_numpy()
    node_start = starts(np.bincount(np.cumsum(is_first) - 1))
    direction = row_of(node_start)

    def or_mode(key: str) -> Floats:
        return floats(np.where(rows[key].isna(), line_values(scenario, key)[line], rows[key]))

    # A ride lasts at least 1 ms, so that nobody boards two vehicles in one instant.
    run_ms = np.where(is_first, 0, np.maximum(1, np.rint(rows["run_s"].to_numpy() * SECOND_MS)))
    dwell_ms = np.rint(or_mode("dwell_s") * SECOND_MS)
    elapsed_ms = np.cumsum(run_ms + dwell_ms)
    leave_ms = elapsed_ms - elapsed_ms[node_start[direction]]
    if leave_ms.max() > LONGEST_TRIP_MS:
        slowest = rows["line_id"].iloc[leave_ms.argmax()]
        raise InputError(f"line_stops.csv: a trip of line '{slowest}' takes over a week. Check its links' units.")
    directions = Directions(
        line=ints(line[is_first]),
        label=ints(rows["direction"][is_first]),
        offset_ms=ints(np.rint(rows["offset_s"][is_first].fillna(0) * SECOND_MS)),
        length_m=floats(np.bincount(direction, np.where(is_first, 0, rows["length_m"].fillna(0)))),
        node_start=node_start,
    )
    return directions, Nodes(
        direction=direction,
        line=line,
        stop=ints(pd.Index(scenario.stops["stop_id"]).get_indexer(rows["stop_id"])),
        run_ms=ints(run_ms),
        dwell_ms=ints(dwell_ms),
        arrive_ms=ints(leave_ms - dwell_ms),
        leave_ms=ints(leave_ms),
        pickup=ints(rows["pickup"]),
        drop_off=ints(rows["drop_off"]),
        platform_capacity=ints(np.nan_to_num(_sampled(or_mode("platform_capacity"), scenario))),
    )


def _sampled(capacity: Floats, scenario: Scenario) -> Floats:
    return floats(np.maximum(1, np.rint(capacity * scenario.settings.demand.sample)))


def link_lengths_of_nodes(scenario: Scenario) -> Floats:
    """The metres that lead to each line node, or NaN. It means nothing for a direction's first."""
    return floats(_with_reversed_directions(scenario)["length_m"])


def _with_reversed_directions(scenario: Scenario) -> pd.DataFrame:
    """line_stops with every run time in seconds, and direction 1 of each two-way line."""
    line = pd.Index(scenario.lines["line_id"]).get_indexer(scenario.line_stops["line_id"])
    by_length = scenario.line_stops["length_m"] / line_values(scenario, "speed_m_s")[line]
    rows = scenario.line_stops.assign(line=line, run_s=scenario.line_stops["run_s"].fillna(by_length))
    rows["length_m"] = link_lengths_m(scenario.stops, rows)
    out = rows[scenario.lines["two_way"].to_numpy()[line]]
    back = out.assign(
        direction=1,
        sequence=-out["sequence"],
        run_s=out.groupby("line")["run_s"].shift(-1),
        length_m=out.groupby("line")["length_m"].shift(-1),
        offset_s=out.groupby("line")["offset_s"].transform("first"),
        pickup=out["drop_off"],  # who may alight on the way out may board on the way back
        drop_off=out["pickup"],
    )
    return pd.concat([rows, back], ignore_index=True).sort_values(["line", "direction", "sequence"])
