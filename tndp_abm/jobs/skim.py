"""Times and costs between zones, for other models."""

import numpy as np
import pandas as pd

from tndp_abm.assignment.skims import skim_table
from tndp_abm.core.arrays import Ints, ints
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike
from tndp_abm.core.progress import OnProgress, ignore_progress
from tndp_abm.core.units import NEVER_MS, SECOND_MS
from tndp_abm.day.incidents import CallStatus, set_down_ms
from tndp_abm.io.skim_files import check_skim_file, write_skims
from tndp_abm.network import Network
from tndp_abm.results.day_tables import STATUS_WORDS
from tndp_abm.results.result import Result, load_result
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import EVERYONE, LAST_RANK, NOBODY, Departures, departures_of, place_in_queue


def skim(
    result: Result | PathLike, out: PathLike | None = None, *, on_progress: OnProgress = ignore_progress
) -> pd.DataFrame:
    """Work out what a journey takes between every two zones, on the day that a result reports.

    Args:
        result: a `Result` or a result folder.
        out: a file to write too, whose name ends in .omx or .csv.
        on_progress: called with a `Progress` as the work goes on.

    Returns:
        A row for each origin and destination, with the mean ride_s, wait_s, walk_s, transfers, fare and cost of
        leaving at any minute of the period. `reachable` is the share of those minutes that have a journey. Where it
        is 0, the others are NaN.

    Example:
        >>> skims = tndp.skim(tndp.assign("one-line", days=1)).set_index(["origin", "destination"])
        >>> skims.loc["hill", "town"][["transfers", "reachable"]].tolist()
        [0.0, 1.0]
    """
    if out is not None:
        check_skim_file(out)
    if not isinstance(result, Result):
        result = load_result(result)
    timetable = result.day.record.timetable if result.day else Timetable(Network(result.chosen_scenario))
    table = skim_table(timetable, _reported_departures(result, timetable), on_progress)
    if out is not None:
        write_skims(table, out)
    return table


def _reported_departures(result: Result, timetable: Timetable) -> Departures:
    """The day's vehicles, from its tables. A full one took nobody who came later than its last passenger."""
    loads = result.loads
    call = _calls(timetable, loads, "sequence")
    arrive_ms = timetable.arrive_ms.copy()
    leave_ms = timetable.leave_ms.copy()
    arrive_ms[call] = _ms(loads["arrive_s"])
    leave_ms[call] = _ms(loads["leave_s"])

    rides = result.legs[result.legs["leave_s"].notna()]
    last_taken = np.full(len(leave_ms), NOBODY)
    places = place_in_queue(_ms(rides["reach_s"]), np.full(len(rides), LAST_RANK))
    np.maximum.at(last_taken, _calls(timetable, rides, "board_sequence"), places)
    full = call[(loads["on_board"] >= loads["capacity"]).to_numpy()]
    cutoff = np.full(len(leave_ms), EVERYONE)
    cutoff[full] = last_taken[full]
    status = np.full(len(leave_ms), CallStatus.SERVED)
    if "status" in loads:
        for code, word in STATUS_WORDS.items():
            status[call[(loads["status"] == word).to_numpy()]] = code
    cutoff[status != CallStatus.SERVED] = NOBODY
    alight_ms = set_down_ms(timetable, ints(arrive_ms), ints(leave_ms), ints(status))
    return departures_of(timetable, alight_ms, ints(leave_ms), ints(cutoff), passengers=0)


def _calls(timetable: Timetable, rows: pd.DataFrame, sequence: str) -> Ints:
    """The timetable's number for the call in each row of a result's table."""
    network = timetable.network
    line_ids = np.array(network.line_ids, dtype=object)[network.directions.line]
    directions = pd.MultiIndex.from_arrays([line_ids, network.directions.label])
    direction = directions.get_indexer(pd.MultiIndex.from_frame(rows[["line_id", "direction"]]))
    node = network.directions.node_start[direction] + rows[sequence].to_numpy() - 1
    trip = timetable.trip_start[direction] + rows["trip"].to_numpy() - 1
    is_known = (node < network.directions.node_start[direction + 1]) & (trip < timetable.trip_start[direction + 1])
    if not (is_known & (direction >= 0)).all():
        raise InputError("This result's trips are not those of its scenario. Run the job again.")
    return ints(timetable.call_offset[node] + trip)


def _ms(seconds: pd.Series) -> Ints:
    return ints((seconds * SECOND_MS).round().fillna(NEVER_MS))
