"""A passenger who reads the departure board. She uses nothing that a subclass of your own could not."""

from tndp_abm.simulation.passenger import Passenger
from tndp_abm.simulation.vehicle import Vehicle


class InformedPassenger(Passenger):
    """Plans again on reaching a stop, on being left behind, and on hearing of a cancellation.

    Pass it as `passenger_class`, or set `demand.informed` to the share of passengers who are like her.

    Args:
        model, number, path, departure_ms, rank: as for `Passenger`.

    Example:
        >>> lines = [tndp.Line("red", ["A", "B"], minutes=10), tndp.Line("blue", ["A", "B"], minutes=11, offset=5)]
        >>> town = tndp.Scenario.from_lines(lines, {("A", "B"): 100}, departure="07:00", departure_until="08:00")
        >>> sorted(set(tndp.assign(town, days=1, passenger_class=tndp.InformedPassenger).legs["line_id"]))
        ['blue', 'red']
    """

    def reach_stop(self) -> None:
        self.plan_again()

    def left_behind(self, vehicle: Vehicle) -> None:
        self.plan_again()

    def hear_of_cancellation(self, line_id: str, due_ms: int) -> None:
        self.plan_again()

    def plan_again(self) -> None:
        """Take the cheapest row of the board."""
        if board := self.departures():
            self.take(min(board, key=lambda departure: departure.cost))
