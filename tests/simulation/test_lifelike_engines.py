"""With every lifelike effect on, the engines still agree, and nobody is lost."""

from dataclasses import replace

import numpy as np
import pytest

from tests.builders import random_day, random_listed_scenario, random_scenario
from tndp_abm.assignment.engines import choose_engine
from tndp_abm.core.units import NEVER_MS
from tndp_abm.day.incidents import CallStatus
from tndp_abm.network.rides import lines_of

agents, compiled = choose_engine("agents"), choose_engine("compiled")


def random_lifelike_scenario(seed):
    base = (random_listed_scenario if seed % 2 else random_scenario)(seed)
    rng = np.random.default_rng([seed, 2])

    def pick(*options):
        return options[rng.integers(len(options))]

    def disruption(**what):
        start = pick(0, 2, 5, 10)
        return {"days": [1], "start": f"07:{start:02d}", "end": f"07:{start + pick(1, 5, 30):02d}", **what}

    lines, stops = list(base.lines["line_id"]), list(base.stops["stop_id"])
    settings = {"costs.crowding_weight": 2}
    for mode in base.lines["mode"].unique():
        settings[f"modes.{mode}"] = {
            "boarding_s": pick(0, 3, 20, 60),
            "alighting_s": pick(0, 0, 2, 60),
            "run_time_cv": pick(0, 0, 0.3, 1),
            "holding": pick("none", "none", "schedule", "headway"),
            "layover_s": pick(0, 60),
        }
    settings["disruptions"] = [
        disruption(line=pick(*lines), delay_s=pick(60, 600)),
        *[disruption(line=pick(*lines))] * pick(0, 1),
        *(disruption(stop=pick(*stops)) for _ in range(pick(0, 1, 2))),
    ]
    return base.with_settings(settings)


def lifelike_day(seed):
    _, timetable, plans = random_day(seed, random_lifelike_scenario)
    return timetable, replace(plans, seed=seed)


@pytest.mark.parametrize(
    "seeds", [range(40), pytest.param(range(40, 160), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_the_engines_give_identical_records_and_the_days_hold_the_hard_cases(seeds):
    seen = set()
    for seed in seeds:
        timetable, plans = lifelike_day(seed)
        record = compiled(timetable, plans)
        assert agents(timetable, plans).differences(record) == [], seed
        legs, calls, rides = record.legs, record.calls, lines_of(timetable.network.rides, record.legs.ride)
        boarded, alighted = record.boardings()
        for trip in np.unique(legs.trip[legs.trip >= 0]):
            own = timetable.call_trip == trip
            load = np.cumsum(boarded[own] - alighted[own])
            assert load.min() >= 0
            assert load[-1] == 0 or calls.arrive_ms[own][-1] == NEVER_MS
        meant = np.split(rides.alight, rides.start[1:-1])[: len(legs.ride)]
        same_node = np.diff(np.searchsorted(timetable.call_start, np.arange(len(calls.cutoff)), side="right")) == 0
        cases = {
            "passed": (record.call_status == CallStatus.PASSED).any(),
            "cancelled": (record.call_status == CallStatus.CANCELLED).any(),
            "carried past": any(
                node >= 0 and node not in own for node, own in zip(legs.alight_node, meant, strict=True)
            ),
            "overtaken": (same_node & (np.diff(calls.leave_ms) < 0) & (calls.leave_ms[:-1] < NEVER_MS)).any(),
            "side by side": (same_node & (calls.arrive_ms[1:] < calls.leave_ms[:-1])).any(),
            "denied": legs.denied.any(),
        }
        seen |= {name for name, occurs in cases.items() if occurs}
    assert seen == set(cases)
