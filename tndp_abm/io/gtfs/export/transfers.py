"""transfers.txt."""

from tndp_abm.io.gtfs.export.archive import Row
from tndp_abm.io.gtfs.export.operators import is_import
from tndp_abm.scenario import Scenario

_MINIMUM_TIME = 2


def transfer_rows(scenario: Scenario) -> list[Row]:
    """The listed walks. Of an import's, only those that the agency timed: the rest came from distance."""
    walks = scenario.walks
    if is_import(scenario):
        walks = walks[walks["walk_s"].notna()]
    by_length_s = walks["length_m"] / scenario.settings.walking.speed_m_s
    walks = walks.assign(seconds=walks["walk_s"].fillna(by_length_s).round().astype(int))
    back = {(walk.to_stop, walk.from_stop): walk.seconds for walk in walks.itertuples() if walk.two_way}
    there = {(walk.from_stop, walk.to_stop): walk.seconds for walk in walks.itertuples()}
    return [
        {"from_stop_id": start, "to_stop_id": end, "transfer_type": _MINIMUM_TIME, "min_transfer_time": seconds}
        for (start, end), seconds in (back | there).items()
    ]
