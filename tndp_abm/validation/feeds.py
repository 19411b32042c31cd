"""Real networks for the studies and benchmarks. The feeds belong to others, so they do not ship with the package."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from tndp_abm.io.gtfs.importer import import_gtfs
from tndp_abm.scenario import Scenario
from tndp_abm.validation.benchmarks import Unavailable

DATA_VARIABLE = "TNDP_TEST_DATA"


class Feed(NamedTuple):
    file: str
    date: str
    demand: str | None = None  #: without a file it is synthetic
    passengers: int | None = None
    busiest_routes: int | None = None  #: only so many, by their trips in the period
    period: tuple[str, str] = ("07:00", "09:00")


FEEDS = {
    "cairns": Feed("gtfs/cairns.zip", "2014-09-10"),
    "bart": Feed("bart/gtfs_2016.zip", "2016-03-31", demand="bart/od_2016-03-31_hourly.csv"),
    "samtrans-20": Feed("gtfs/samtrans.zip", "2017-12-19", busiest_routes=20),
    "samtrans": Feed("gtfs/samtrans.zip", "2017-12-19"),
    "new-york": Feed("gtfs/nyc-subway.zip", "2018-09-05", passengers=20_000),
    "mexico-city": Feed("gtfs/mexico-city.zip", "2019-03-13", passengers=20_000),
}
FEEDS["cairns-day"] = FEEDS["cairns"]._replace(period=("06:00", "22:00"))
FEEDS["bart-day"] = FEEDS["bart"]._replace(period=("04:00", "24:00"))


def imported(name: str) -> Scenario:
    """One of `FEEDS`, from the folder that the environment names."""
    feed = FEEDS[name]
    folder = Path(os.environ.get(DATA_VARIABLE, ""))
    if DATA_VARIABLE not in os.environ or not (folder / feed.file).is_file():
        raise Unavailable(f"it needs {feed.file}, in a folder that {DATA_VARIABLE} names.")
    options: dict[str, Any] = {"date": feed.date, "synthetic_passengers": feed.passengers}
    options["start"], options["end"] = feed.period
    if feed.demand:
        options["demand"] = folder / feed.demand
    scenario = import_gtfs(folder / feed.file, **options)
    if not feed.busiest_routes:
        return scenario
    lines = scenario.lines
    directions = scenario.line_stops.groupby("line_id")["direction"].nunique()
    trips = (lines["frequency"] * lines["line_id"].map(directions)).groupby(lines["gtfs_route_id"]).sum()
    return import_gtfs(folder / feed.file, routes=trips.nlargest(feed.busiest_routes).index.tolist(), **options)
