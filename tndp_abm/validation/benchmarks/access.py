"""Access to jobs in a large made-up city."""

import math
import time
from collections.abc import Iterator

import numpy as np
import pandas as pd

from tndp_abm.io.demand import import_demand
from tndp_abm.jobs.access import access
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.scenario.generated_city import city_tables
from tndp_abm.scenario.settings import City
from tndp_abm.validation.benchmarks import Bench, Measurement
from tndp_abm.validation.benchmarks._memory import peak_bytes
from tndp_abm.validation.benchmarks._process import in_fresh_process


def reach(bench: Bench) -> Iterator[Measurement]:
    yield from in_fresh_process(_measure, 25 if bench.quick else 4000)


def _measure(stops: int) -> list[Measurement]:
    access(_city(25))  # compiles, if need be
    city = _city(stops)
    start, start_cpu = time.perf_counter(), time.process_time()
    zones = len(access(city).zones)
    return [
        Measurement(f"Jobs within 45 minutes of {zones:,} zones, {stops:,} stops", time.perf_counter() - start, "s"),
        Measurement("The same, over all cores", time.process_time() - start_cpu, "CPU s"),
        Measurement("Peak memory", peak_bytes() / 1e9, "GB"),
    ]


def _city(stops: int) -> Scenario:
    """The generated city, beyond its usual limit, with three zones at random places for every ten stops."""
    settings = load_scenario("city", {"city.stops": 9}).settings.model_copy(update={"city": None})
    tables = city_tables(City.model_construct(stops=stops, zone_pairs=10))
    city = Scenario.from_tables(**tables, settings=settings)
    count = math.ceil(0.3 * stops)
    xy = np.random.default_rng(0).uniform(0, city.stops[["x", "y"]].max(), (count, 2))
    zones = pd.DataFrame({"zone": range(count), "x": xy[:, 0], "y": xy[:, 1], "population": 1000, "jobs": 500})
    return import_demand(city, pd.DataFrame({"origin": [0], "destination": [1], "trips": [10]}), zones=zones)


BENCHMARKS = {"access": reach}
