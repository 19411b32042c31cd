"""The feed's ids for a scenario's routes and platforms."""

from collections.abc import Sequence

from tndp_abm.io.gtfs.export.operators import route_id_of
from tndp_abm.network import Network


class FeedNames:
    def __init__(self, network: Network) -> None:
        self._network = network
        scenario = network.scenario
        named = set(scenario.trips["route"])  # these are the feed's already, even if a line has the same id
        lines = scenario.lines.to_dict("records")
        self._route_of_line = {line["line_id"]: route_id_of(line) for line in lines if line["line_id"] not in named}

        # A line at a headway has its platforms in line_stops.csv. A listed trip has its own.
        self._usual_platforms: dict[tuple[str, int], list[str]] = {}
        rows = scenario.line_stops[~scenario.line_stops["line_id"].isin(scenario.trips["line_id"].unique())]
        if "gtfs_stop_id" in rows:
            rows = rows.assign(platform=rows["gtfs_stop_id"].where(rows["gtfs_stop_id"] != "", rows["stop_id"]))
            for call in rows.itertuples():
                self._usual_platforms.setdefault((call.line_id, call.direction), []).append(call.platform)

    def route_id(self, route: str) -> str:
        """A line's id stands for its route."""
        return self._route_of_line.get(route, route)

    def stop_ids(self, direction: int, platforms: Sequence[int]) -> list[str]:
        """Along a trip of this direction, which calls at these of the network's platforms."""
        network = self._network
        key = network.line_ids[network.directions.line[direction]], int(network.directions.label[direction])
        return self._usual_platforms.get(key) or [network.listed.platform_ids[platform] for platform in platforms]
