"""A shorter first run. While that compiles the path search and the day, a second process compiles the prices.

It leaves them in the cache on disk, where the run finds them. This serves the paper's kind of network.
"""

import atexit
import subprocess
import sys

import numpy as np

from tndp_abm.assignment.cheapest_choice import cheapest_choices
from tndp_abm.assignment.choices import ChoiceSet
from tndp_abm.core.arrays import ints
from tndp_abm.core.kernel_cache import would_be_kept
from tndp_abm.demand.cost import generalised_cost
from tndp_abm.demand.population import Demand
from tndp_abm.execution.threads import usable_cores
from tndp_abm.network import Network
from tndp_abm.network.rides import ride_number
from tndp_abm.paths import Path, PathSet, a_star
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.typed_lines import Line
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import free_flow


def compile_ahead(scenario: Scenario) -> None:
    if scenario.trips.empty and would_be_kept(a_star.search) and usable_cores() > 1:
        quiet = subprocess.DEVNULL
        process = subprocess.Popen([sys.executable, "-m", __name__], stdin=quiet, stdout=quiet, stderr=quiet)
        atexit.register(process.kill)


def _price_a_shuttle() -> None:
    """Its one path is given, and it has too many pairs of stops for the longer lists, so nothing needs A*."""
    stops = [str(number) for number in range(60)]
    network = Network(Scenario.from_lines([Line("shuttle", stops, 1)], {(stops[0], stop): 1 for stop in stops[1:]}))
    demand = Demand(network)
    paths = PathSet.of(network, demand.pairs, {0: [Path(0, (ride_number(0, 1, 1),), (0, 0))]})
    choices = ChoiceSet(demand.draw(np.random.default_rng(0)).served_in(ints([0])), paths)
    timetable = Timetable(network)
    cheapest_choices(timetable, free_flow(timetable), choices, generalised_cost)


if __name__ == "__main__":
    _price_a_shuttle()
