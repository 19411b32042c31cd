"""A plan's hours and vehicles by mode, counted as `service` counts them, and the limits on both."""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import NO_TRIP, Floats, floats, sum_by
from tndp_abm.core.jit import Records
from tndp_abm.core.units import HOUR_S
from tndp_abm.routes.city.city import City
from tndp_abm.scenario.design_settings import share_of_today
from tndp_abm.service.matching import Work, empty_runs, linked


class Use(NamedTuple):
    """One entry for each mode."""

    hours: Floats
    vehicles: Floats


class Resources:
    """`most` is today's, unless the scenario's constraints say otherwise. More hours allow as many more vehicles."""

    def __init__(self, city: City, today: Records) -> None:
        self._city = city
        self._mode = city.network.lines.mode
        self._modes = len(city.network.mode_names)
        self.depots = city.depots
        self.today = self.use(today)

        constraints = city.network.settings.constraints
        hours = "today" if constraints.service_hours is None else constraints.service_hours
        share = share_of_today(hours) if isinstance(hours, str) else hours / self.today.hours.sum()
        vehicles = self.today.vehicles * max(1, share)
        for mode, name in enumerate(city.network.mode_names):
            most = (constraints.fleet or {}).get(name, vehicles[mode])
            vehicles[mode] = self.today.vehicles[mode] * share_of_today(most) if isinstance(most, str) else most
        may_change = np.isin(range(self._modes), self._mode[list(city.todays_ways)])
        most = floats([self.today.hours * share, np.floor(vehicles + 1e-9)])
        self.most = Use(*np.where(may_change, most, self.today))

    def excess(self, use: Use) -> float:
        """The hours beyond the limits as a share of today's, and half that share of vehicles."""
        hours, vehicles = (
            np.subtract(use, self.most).round(9).clip(0).sum(axis=1) / np.sum(self.today, axis=1)
        ).tolist()
        return float(hours + vehicles / 2)

    def hours_in_service(self, trips: Records) -> Floats:
        """Running and layover, which are quick to count."""
        seconds = trips["end_s"] - trips["departure_s"] + self.depots.layover_s[trips["line"]]
        return sum_by(self._mode[trips["line"]], seconds * trips["in_period"], self._modes) / HOUR_S

    def use(self, trips: Records) -> Use:
        """With the empty runs of the fewest vehicles."""
        seated = trips["next"].copy()
        work = Work(*(trips[name] for name in ("line", "departure_s", "end_s", "first", "last")))
        covered = work.overlaps(self._city.edges_s[0], self._city.edges_s[-1])
        next_trip = linked(self.depots, work, seated, covered)
        _, empty_s = empty_runs(self.depots, work, seated, next_trip)
        mode = self._mode[work.line]
        empty_hours = sum_by(mode, empty_s * trips["in_period"][next_trip], self._modes) / HOUR_S
        is_last = covered & ((next_trip == NO_TRIP) | ~covered[next_trip])
        return Use(self.hours_in_service(trips) + empty_hours, sum_by(mode, is_last, self._modes))
