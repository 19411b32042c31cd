"""Small listed timetables with positions, rates and two directions. The period is 07:00 to 08:00."""

import numpy as np

import tndp_abm as tndp

#: Along a road, in metres. A bus runs empty at 6.5 m/s, so a kilometre of straight line takes it 200 s.
PLACES = {"A": 0, "B": 1000, "C": 3000, "D": 4000, "E": 7000}
SETTINGS = {
    "time.last_departure": "08:00",
    "costs.desired_arrival": "07:45",
    "learning.engine": "compiled",
    "modes.bus": {"capacity": 50, "layover_s": 120, "cost_per_hour": 60, "empty_speed_m_s": 6.5},
    "modes.metro": {"layover_s": 120, "cost_per_hour": 600, "min_separation_s": 90},
    "constraints.headways_minutes": [5, 6, 10, 12, 15, 20, 30, 60],
}


def town(lines, settings=None, *, metros=(), seated=(), fixed=(), agencies=None, demand=None):
    """`lines` maps an id to each direction's stops and departures, in minutes after 07:00: {"1": {"AB": [0, 30]}}.

    A link takes 5 minutes, or as many as a pair (departure, minutes) says. Trips are named like "1AB30".
    """
    line_stops, calls, ends = [], [], {}
    for line, directions in lines.items():
        for direction, (stops, departures) in enumerate(directions.items()):
            rows = [{"line_id": line, "direction": direction, "sequence": i, "stop_id": s} for i, s in enumerate(stops)]
            line_stops += [row | {"run_s": 300 if row["sequence"] else None} for row in rows]
            for departure in departures:
                minute, link = departure if isinstance(departure, tuple) else (departure, 5)
                name = f"{line}{stops}{minute}"
                ends[name] = stops
                for row in rows:
                    clock = tndp.format_clock(7 * 3600 + 60 * (minute + link * row["sequence"]))
                    calls.append(row | {"trip_id": name, "departure": clock, "fixed": name in fixed})
    first = next(iter(ends.values()))
    return tndp.Scenario.from_tables(
        stops=[{"stop_id": stop, "x": x, "y": 0} for stop, x in PLACES.items()],
        lines=[
            {"line_id": line, "mode": "metro" if line in metros else "bus"}
            | ({"gtfs_agency_id": agencies[line]} if agencies else {})
            for line in lines
        ],
        line_stops=line_stops,
        trips=calls,
        transfers=[
            {"from_stop": ends[a][-1], "to_stop": ends[b][0], "rule": "stay-seated", "from_trip": a, "to_trip": b}
            for a, b in seated
        ],
        demand=[
            {"origin": pair[0], "destination": pair[1], "passengers": count}
            for pair, count in (demand or {first[:2]: 10}).items()
        ],
        settings=SETTINGS | (settings or {}),
    )


def every(minutes, first=0):
    """From before 06:30 until after 08:30."""
    return [minute for minute in range(first - 10 * minutes, 120, minutes) if minute > -60]


def few_trips(seed):
    """Ten trips or fewer, between any stops, of two modes and two agencies, and some with riders who stay seated."""
    rng = np.random.default_rng(seed)
    lines = {}
    for line in "12345":
        stops = "".join(rng.choice(list("ABCE"), 2, replace=False))
        lines[line] = {stops: [(int(m), int(rng.integers(2, 16))) for m in rng.choice(np.arange(-12, 66), 2, False)]}
    trips = [(line, stops, *run) for line, own in lines.items() for stops, runs in own.items() for run in runs]
    metros = [line for line in lines if rng.random() < 0.2]
    seated = {}
    for line, stops, minute, link in trips:
        for other, onward, later, _ in trips:
            name = f"{other}{onward}{later}"
            meets = stops[-1] == onward[0] and 0 <= later - minute - link < 25
            if meets and name not in seated.values() and rng.random() < 0.5:
                seated[f"{line}{stops}{minute}"] = name
    agencies = {line: rng.choice(["north", "south"], p=[0.85, 0.15]) for line in lines}
    return town(lines, metros=metros, seated=seated.items(), agencies=agencies)


def uneven_town(seed):
    """Lopsided lines with ragged gaps and run times. Some start or end in the period, and three share a track."""
    rng = np.random.default_rng(seed)

    def departures():
        gap = rng.choice([8, 12, 15, 20, 30])
        minutes = np.cumsum(gap + rng.integers(-3, 4, 30)) - 70
        first, last = rng.choice([-60, -60, -60, 15]), rng.choice([120, 120, 120, 50])
        return [(int(minute), int(rng.integers(4, 7))) for minute in minutes if first <= minute <= last]

    patterns = {"1": "ABCD", "1-2": "ABC", "2": "BCE", "3": "ABD", "3-2": "AB", "4": "CDE"}
    lines = {line: {stops: departures(), stops[::-1]: departures()} for line, stops in patterns.items()}
    lines |= {"loop": {"ACEA": departures()}, "school": {"DA": departures()}}
    return town(lines, metros=["1", "1-2", "2"])
