"""How an equilibrium's time and memory grow with ten times the passengers, the lines, the stops or the zones."""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.assignment import Study
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.validation.benchmarks import Bench, Measurement
from tndp_abm.validation.benchmarks._memory import forget_peak, peak_bytes
from tndp_abm.validation.benchmarks._process import in_fresh_process, seconds

_DAYS = 4  # the same for every size
_PAIRS_ON_A_LINE = 100


class Size(NamedTuple):
    passengers: int  #: on each line
    lines: int
    stops: int  #: on each line


def growth(bench: Bench) -> Iterator[Measurement]:
    """From the scenario's tables to the last day. Memory is what that adds to the process's peak."""
    cases = {
        "passengers": Size(passengers=50_000, lines=2, stops=30),
        "lines": Size(passengers=2000, lines=10, stops=30),
        "stops": Size(passengers=5000, lines=1, stops=300),
    }
    for what, size in ({"stops": Size(500, 1, 10)} if bench.quick else cases).items():
        count = getattr(size, what)
        small = in_fresh_process(_measure, size)
        large = in_fresh_process(_measure, size._replace(**{what: 10 * count}))
        for one, ten in zip(small, large, strict=True):
            figures = f"{one.value:.3g} to {ten.value:.3g} {one.unit}"
            yield Measurement(
                f"{one.what}, from {count:,} {what} to {10 * count:,}: {figures}", ten.value / one.value, "x"
            )


def zones(bench: Bench) -> Iterator[Measurement]:
    """A table with a fraction of a passenger for every pair of zones, as a regional model gives it."""
    side = 4 if bench.quick else 32
    city = load_scenario("city", {"city.stops": side * side})
    seconds(bench, "assign one-line --days 1 --engine compiled --no-report")
    took_s = []
    for count in (side * side // 10 + 1, side * side) if bench.quick else (100, 1000):
        zone_ids = city.stops["stop_id"].sample(count, random_state=1)
        pairs = pd.merge(zone_ids.rename("origin"), zone_ids.rename("destination"), how="cross")
        pairs = pairs[pairs["origin"] != pairs["destination"]]
        city.with_tables(demand=pairs.assign(passengers=2000 / len(pairs))).save(bench.scratch / f"zones{count}")
        took_s.append(seconds(bench, f"assign zones{count} --engine compiled --out result{count}"))
        yield Measurement(f"tndp assign, with 2,000 passengers among {count:,} zones", took_s[-1], "s")
    yield Measurement("Ten times the zones", took_s[1] / took_s[0], "x")


def chain_of_lines(size: Size) -> Scenario:
    """Each line takes an hour, and starts where the last ends. Passengers ride up to half a line, and fill it."""
    line, place = np.divmod(np.arange(size.lines * size.stops), size.stops)
    links = size.stops - 1
    rng = np.random.default_rng(1)
    pairs = _PAIRS_ON_A_LINE * size.lines
    origin = rng.integers(size.lines * links, size=pairs)
    destination = np.minimum(origin + rng.integers(1, links // 2 + 1, size=pairs), size.lines * links)
    return Scenario.from_tables(
        stops=pd.DataFrame({"stop_id": np.arange(size.lines * links + 1)}),
        lines=pd.DataFrame({"line_id": np.arange(size.lines), "mode": "bus", "frequency": 6}),
        line_stops=pd.DataFrame(
            {
                "line_id": line,
                "sequence": place + 1,
                "stop_id": line * links + place,
                "run_s": np.where(place > 0, round(3600 / links, 3), np.nan),
            }
        ),
        demand=pd.DataFrame(
            {"origin": origin, "destination": destination, "passengers": size.passengers / _PAIRS_ON_A_LINE}
        ),
        settings={
            "modes": {"bus": {"capacity": size.passengers // 30, "dwell_s": 0, "operating_cost": 1}},
            "equilibrium": {"tolerance": 0},
        },
    )


def _measure(size: Size) -> list[Measurement]:
    _settle(chain_of_lines(Size(passengers=500, lines=1, stops=10)))  # loads or compiles the kernels
    scenario = chain_of_lines(size)
    forget_peak()
    before = peak_bytes()
    started = time.process_time()
    _settle(scenario)
    cpu_s = time.process_time() - started
    return [Measurement("Time", cpu_s, "CPU s"), Measurement("Memory", max(peak_bytes() - before, 1e6) / 1e6, "MB")]


def _settle(scenario: Scenario) -> None:
    Study(scenario, learner="equilibrium", engine="compiled").start(days=_DAYS).finish()


BENCHMARKS = {"growth": growth, "zones": zones}
