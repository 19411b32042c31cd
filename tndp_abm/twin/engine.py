"""The twin as an engine: load the day, and write its record."""

import numpy as np

from tndp_abm.core.arrays import Ints
from tndp_abm.core.jit import Records, kernel
from tndp_abm.core.units import NEVER_MS
from tndp_abm.day.conditions import DailyConditions
from tndp_abm.day.records import Calls, DayRecord, Legs, Plans, check_same_network
from tndp_abm.paths.path_set import PathArrays
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import NOT_BOARDED, line_of
from tndp_abm.service.vehicle_choice import NO_LINE, Call, from_home, reach_platform_ms, seated_line
from tndp_abm.twin.departure_board import DepartureBoard, departure_board
from tndp_abm.twin.lifelike_day import run_lifelike_day
from tndp_abm.twin.loading import empty_loading, load_day


class CompiledEngine:
    """Runs days in numba. It keeps the latest timetable's departure board or conditions, which many days share."""

    def __init__(self) -> None:
        self._latest: tuple[Timetable, DepartureBoard] | None = None
        self._daily: DailyConditions | None = None

    def __call__(self, timetable: Timetable, plans: Plans) -> DayRecord:
        check_same_network(timetable, plans)
        if not timetable.network.keeps_time:
            daily = self._daily if self._daily and self._daily.timetable is timetable else DailyConditions(timetable)
            self._daily = daily
            return run_lifelike_day(timetable, plans, daily.of_day(plans))
        board = self._board_of(timetable)
        network = timetable.network
        paths = plans.paths.arrays
        leg_count = int(np.diff(paths.leg_start)[plans.path].sum())
        day = empty_loading(board, len(plans), leg_count)
        load_day(day, board, network.platforms, paths, plans.path, plans.departure_ms, plans.rank)

        legs = np.empty((len(Legs._fields), leg_count), dtype=np.int64)
        arrival_ms = np.empty_like(plans.path)
        begun = _write_legs(board, paths, plans.path, plans.departure_ms, day.outcomes, Legs(*legs), arrival_ms)
        calls = Calls(timetable.arrive_ms, timetable.leave_ms, day.left_behind, day.cutoff)
        return DayRecord(timetable, plans, arrival_ms, Legs(*legs[:, :begun]), calls)

    def _board_of(self, timetable: Timetable) -> DepartureBoard:
        known_timetable, board = self._latest or (None, None)
        if board is None or known_timetable is not timetable:
            board = departure_board(timetable)
            self._latest = timetable, board
        return board


@kernel
def _write_legs(
    board: DepartureBoard,
    paths: PathArrays,
    path: Ints,
    departure_ms: Ints,
    outcomes: Records,
    legs: Legs,
    arrival_ms: Ints,
) -> int:
    """Follow each passenger from vehicle to vehicle, filling in the last two arguments. Return the legs begun."""
    leg = 0
    row = 0
    for passenger in range(len(path)):
        time_ms = departure_ms[passenger]
        got_off = from_home()
        for path_leg in range(paths.leg_start[path[passenger]], paths.leg_start[path[passenger] + 1]):
            if seated_line(board.schedule, paths.lines, path_leg, got_off)[0] == NO_LINE:
                time_ms = reach_platform_ms(
                    board.schedule, paths.lines, path_leg, got_off, time_ms, paths.leg_walk_ms[path_leg]
                )
            outcome = outcomes[leg]
            leg += 1
            if time_ms > board.horizon_ms:
                continue
            legs.passenger[row] = passenger
            legs.ride[row] = paths.leg_ride[path_leg]
            legs.reach_ms[row] = time_ms
            legs.denied[row] = outcome.denied
            if outcome.departure == NOT_BOARDED:
                legs.trip[row] = legs.board_node[row] = legs.alight_node[row] = NOT_BOARDED
                legs.leave_ms[row] = time_ms = NEVER_MS
            else:
                legs.trip[row] = board.trip[outcome.departure]
                legs.board_node[row] = board.node[outcome.departure]
                legs.alight_node[row] = paths.lines.alight[line_of(paths.lines, path_leg, legs.board_node[row])]
                legs.leave_ms[row] = board.leave_ms[outcome.departure]
                time_ms = board.call_arrive_ms[board.call_offset[legs.alight_node[row]] + legs.trip[row]]
            got_off = Call(legs.trip[row], legs.alight_node[row])
            legs.alight_ms[row] = time_ms if time_ms <= board.horizon_ms else NEVER_MS
            row += 1
        time_ms += paths.last_walk_ms[path[passenger]]
        arrival_ms[passenger] = time_ms if time_ms <= board.horizon_ms else NEVER_MS
    return row
