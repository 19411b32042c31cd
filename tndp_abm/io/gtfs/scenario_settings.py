"""The settings of an import: what its feeds say, and what is assumed where GTFS says nothing."""

import statistics
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tndp_abm.core.geography import DETOUR
from tndp_abm.core.units import format_clock
from tndp_abm.io.gtfs.supply import Supply
from tndp_abm.io.modes import MODES, PLATFORM_M, WALKING_SPEED_M_S, ModeDefaults
from tndp_abm.scenario.design_settings import CLOCK_FACE_MINUTES

#: docs/guides/riders.md gives the source of the weights, the walks and the elasticity.
_ASSUMED_SETTINGS = {
    "walking": {
        "speed_m_s": WALKING_SPEED_M_S,
        "access_m": 300,
        "boarding_m": PLATFORM_M,
        "alighting_m": PLATFORM_M,
        "transfer_m": 100,
        "reach_m": 800,
        "whole_way_m": 2500,
    },
    "costs": {
        "travel_per_hour": 21,
        "early_per_hour": 12,
        "late_per_hour": 45,
        "wait_weight": 2,
        "walk_weight": 2,
        "transfer_penalty": 1.75,  # five minutes
        "currency": "USD",
    },
    "demand": {"elasticity": 2.8},
    "network": {"boarding": "any-line", "ride_through_loops": True},
    "learning": {"learner": "equilibrium", "engine": "compiled", "paths": 1},
    "search": {"method": "guided", "step": 2, "fresh_seeds": 8},
    "constraints": {"headways_minutes": list(CLOCK_FACE_MINUTES)},
    "standards": {"apply": True},
}


def settings_of(
    supplies: Sequence[Supply], hourly_costs: Mapping[str, float], source: Mapping[str, Any]
) -> dict[str, Any]:
    supply = supplies[0]
    modes = _modes(supplies, hourly_costs)
    names = [agency["agency_name"] for agency in source.get("gtfs_agencies", [])]
    operator = " and ".join(filter(None, names)) if len(names) == len(supplies) else ""
    start, end = map(format_clock, supply.window)
    windows = [
        each.selection.departure_window(pattern.runs for line in each.lines for pattern in line.directions.values())
        for each in supplies
    ]
    first_departure, last_departure = map(format_clock, (min(map(min, windows)), max(map(max, windows))))
    return {
        **_ASSUMED_SETTINGS,
        "name": f"{operator or Path(source['gtfs_feed']).stem}, {supply.date}, {start} to {end}",
        "description": "Stops and trips are from a GTFS feed. Capacities and costs are assumed.",
        "time": {
            "first_departure": first_departure,
            "last_departure": last_departure,
            "period_start": start,
            "period_end": end,
        },
        "costs.desired_arrival": end,
        "modes": {name: _mode_settings(mode) for name, mode in modes.items()},
        "source": {
            **source,
            "gtfs_date": supply.date.isoformat(),
            "gtfs_timezone": supply.clock.timezone,
            "window_from": start,
            "window_to": end,
            "assumptions": _assumptions(modes),
            **({"gtfs_demand_until": supply.demand_until} if supply.demand_until else {}),
        },
    }


def _modes(supplies: Sequence[Supply], hourly_costs: Mapping[str, float]) -> dict[str, ModeDefaults]:
    """Those in use. A layover lasts at least as long as the period's trips usually stand at their ends."""
    standings_s: dict[str, list[int]] = {}
    for supply in supplies:
        mode_of = supply.routes["mode"].to_dict()
        standings_s = {mode_of[line.route_id]: [] for line in supply.lines} | standings_s
        for run in supply.selection.simulated:
            standings_s.setdefault(mode_of[run.trip.route_id], []).append(sum(run.trip.standing_s))
    modes = {}
    for name in filter(standings_s.__contains__, MODES):
        standing_s = statistics.median_high(standings_s[name] or [0])
        layover_s = max(MODES[name].layover_s, standing_s)
        modes[name] = MODES[name]._replace(vehicle_hour_cost=hourly_costs[name], layover_s=layover_s)
    return modes


def _mode_settings(mode: ModeDefaults) -> dict[str, float]:
    return {
        "capacity": mode.capacity,
        "dwell_s": 0,
        "layover_s": mode.layover_s,
        "cost_per_hour": mode.vehicle_hour_cost,
        "cost_per_km": 0,
        "empty_speed_m_s": mode.empty_speed_m_s,
        "min_separation_s": mode.min_separation_s,
    }


def _assumptions(modes: Mapping[str, ModeDefaults]) -> list[str]:
    return [
        *(
            f"{name}: a vehicle holds {mode.capacity:,}, costs {mode.vehicle_hour_cost:,g} an hour and rests "
            f"{mode.layover_s / 60:.3g} min after each trip"
            for name, mode in modes.items()
        ),
        "the speed of empty runs and the least time between trains, in [modes]",
        "the headways that a plan may use, and a line's min_frequency and max_frequency, are not the agency's",
        "demand.elasticity: how readily riders are won and lost",
        f"all of [costs], in US dollars, and [walking]; a walk is {DETOUR} times the straight line",
    ]
