"""What all the plans on one network start from. It is worked out once, and the network keeps it."""

from collections.abc import Hashable

import numpy as np

from tndp_abm.network import Network
from tndp_abm.service.bands import line_bands
from tndp_abm.service.changes import listed_lines
from tndp_abm.service.design import Design
from tndp_abm.service.matching import depots_of
from tndp_abm.service.placing import companions
from tndp_abm.service.plan import ServicePlan, timings_of
from tndp_abm.service.track import points_of


class Groundwork:
    def __init__(self, network: Network) -> None:
        self.today = Design.of(network)
        self.bands = line_bands(network)
        self.band_offsets_s = np.nan_to_num(self.bands.own(network.scenario.lines, "band_offsets_s"))
        self.timings = timings_of(network)
        self.depots = depots_of(network.scenario)
        self.listed_lines = listed_lines(network)
        self.companions = companions(network) if self.listed_lines else []
        self.points = points_of(network, self.timings)
        self.latest_plans: dict[Hashable, ServicePlan] = {}  #: see `plan_at`


def groundwork_of(network: Network) -> Groundwork:
    if not isinstance(network.groundwork, Groundwork):
        network.groundwork = Groundwork(network)
    return network.groundwork
