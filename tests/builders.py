"""Small scenarios and hand-made days for the tests."""

import numpy as np

import tndp_abm as tndp
from tndp_abm.assignment.engines import choose_engine

SEVEN_MS = 7 * 3_600_000
NO_WALKS = {f"walking.{arc}_m": 0 for arc in ("access", "boarding", "alighting", "transfer")}


def scenario(lines, demand, settings=None, **tables):
    """`lines` maps an id to its stops, or to a dictionary of them and other columns. A link takes 300 s.

    Walks take no time, and buses hold 50 and do not dwell, unless `settings` says otherwise.
    """
    line_rows, stop_rows = [], []
    for line_id, line in lines.items():
        line = {"stops": line} if isinstance(line, str) else dict(line)
        stops = line.pop("stops")
        along = {key: line.pop(key) for key in ("run_s", "pickup", "drop_off", "platform_capacity") if key in line}
        offset_s = line.pop("offset_s", 0)
        line_rows.append({"line_id": line_id, "mode": "bus", "frequency": 6, **line})
        for i, stop in enumerate(stops):
            row = {"run_s": 300} | {key: value[i] if np.ndim(value) else value for key, value in along.items()}
            first = {"run_s": None, "offset_s": offset_s} if i == 0 else {}
            stop_rows.append({"line_id": line_id, "sequence": i, "stop_id": stop, **row, **first})
    bus = {"modes.bus.capacity": 50, "modes.bus.operating_cost": 10, "modes.bus.dwell_s": 0}
    return tndp.Scenario.from_tables(
        stops=tables.pop("stops", [{"stop_id": stop} for stop in sorted({row["stop_id"] for row in stop_rows})]),
        lines=line_rows,
        line_stops=stop_rows,
        demand=[{"origin": trip[0], "destination": trip[1], "passengers": n} for trip, n in demand.items()]
        if isinstance(demand, dict)
        else demand,
        settings=NO_WALKS | bus | (settings or {}),
        **tables,
    )


def run_day(scenario, departures_s, engine="agents", rank=None, **classes):
    """Everyone takes their cheapest path, leaving these many seconds after 07:00. Passengers are in pair order."""
    study = tndp.Study(scenario)
    choices = study.choices()
    plans = tndp.Plans(
        study.paths,
        choices.option_path[choices.option_start[choices.passenger_group]],
        SEVEN_MS + np.rint(np.asarray(departures_s) * 1000),
        np.arange(len(departures_s)) if rank is None else rank,
    )
    record = choose_engine(engine, **classes)(tndp.Timetable(study.network), plans)
    return tndp.Day(record, choices, tndp.generalised_cost)


def after_seven_s(times_ms):
    return ((np.asarray(times_ms) - SEVEN_MS) / 1000).tolist()


def path_labels(scenario):
    return tndp.Study(scenario).paths.labels()


def random_scenario(seed):
    """A small network with loops, shared track, ties, zero times, tiny vehicles and full platforms."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    stops = list("ABCDEF")[: pick(3, 4, 5, 6)]
    lines, route = {}, []
    for number in range(pick(1, 2, 3, 4, 5)):
        if not route or pick(True, True, False):  # otherwise it shares the last line's track
            route = rng.permutation(stops)[: rng.integers(2, len(stops) + 1)].tolist()
            route += route[: pick(0, 0, 0, 1, 2)]
        lines[f"L{number}"] = {
            "stops": route[pick(0, 0, len(route) > 2) :],
            "mode": pick("bus", "bus", "bus", "tram"),
            "frequency": pick(0.05, 1, 4, 6, 6, 7.3, 60),
            "two_way": pick(True, False),
            "capacity": pick(1, 2, 5, 40),
            "fare": pick(0, 0, 0.5),
            "offset_s": pick(0, 0, 60, -1000.5),
            "run_s": [pick(0, 60, 60, 120, 300, 301.5) for _ in route],
            "pickup": [pick(*[True] * 9, False) for _ in route],
            "drop_off": [pick(*[True] * 9, False) for _ in route],
            "platform_capacity": pick(None, None, 1, 3),
        }
    settings = {
        "time.last_departure": pick("07:10", "07:23"),
        "costs.desired_arrival": "07:30",
        "costs.transfer_penalty": pick(0, 0.2),
        "costs.mode_change_penalty": pick(0, 0.3),
        "network.boarding": pick("chosen-line", "any-line"),
        "network.max_legs": pick(1, 2, 4),
        "network.max_detour_s": pick(0, 300, 1200),
        "modes.bus.dwell_s": pick(0, 0, 20),
        "modes.tram.dwell_s": 0,
        **{key: pick(0, 0, 84) for key in NO_WALKS},
    }
    demand = {(pick(*stops), pick(*stops)): pick(1, 2.5, 9, 30, 70) for _ in range(pick(1, 4, 8))}
    walks = [{"from_stop": "A", "to_stop": "C", "walk_s": pick(0, 400)}] if pick(True, False, False) else None
    return scenario(lines, demand, settings, stops=[{"stop_id": stop} for stop in stops], walks=walks)


def listed_scenario(trips, demand, settings=None, transfers=None, **tables):
    """`trips` maps a line to its stops and each trip's minutes after 07:00 at them: {"1": ("AB", [0, 5], [9, 15])}.

    Trips are named 1a, 1b and so on. A time in a tuple, such as (5, "pickup"), forbids that at its stop.
    """
    rows = []
    for line, (stops, *runs) in trips.items():
        for letter, times in zip("abcdefghijklmnop", runs, strict=False):
            for i, (stop, time) in enumerate(zip(stops, times, strict=True)):
                minute, *forbidden = time if isinstance(time, tuple) else (time,)
                call = {"sequence": i, "stop_id": stop, "departure": tndp.format_clock(7 * 3600 + 60 * minute)}
                rows.append({"line_id": line, "trip_id": line + letter, **call, **dict.fromkeys(forbidden, "no")})
    lines = {line: {"stops": stops, "frequency": None} for line, (stops, *_) in trips.items()}
    return scenario(lines, demand, settings, trips=rows, transfers=transfers, **tables)


def random_listed_scenario(seed):
    """`random_scenario`, with most lines listed: overtaking, skipped stops, transfer rules and through trips."""
    base, rng = random_scenario(seed), np.random.default_rng([seed, 1])

    def pick(*options):
        return options[rng.integers(len(options))]

    rows, ends = [], []
    listed = [line for line in base.lines.itertuples() if not line.two_way or pick(True, True, False)]
    for line in listed:
        stops = base.line_stops.query("line_id == @line.line_id")["stop_id"].tolist()
        for number in range(pick(1, 4, 12)):
            trip, route = f"{line.line_id}-{number}", pick("", "", "R")
            minute = first = int(rng.integers(-5, 40))
            for i, stop in enumerate(stops):
                arrival = minute = minute + (pick(0, 1, 1, 2, 6) if i else 0)
                minute += pick(0, 0, 1) if 0 < i < len(stops) - 1 else 0
                times = {"arrival": arrival, "departure": minute}
                rows.append(
                    {"line_id": line.line_id, "trip_id": trip, "sequence": i, "stop_id": stop, "route": route}
                    | {name: tndp.format_clock(7 * 3600 + 60 * time) for name, time in times.items()}
                    | {name: pick(*[True] * 7, False) for name in ("pickup", "drop_off")}
                    | {"platform": pick("", "", stop + "2")}
                )
            ends.append({"trip": trip, "first": first, "last": minute, "from": stops[0], "to": stops[-1]})

    transfers, taken = [], set()
    for one in ends:
        for other in ends:
            joins = (
                one["to"] == other["from"] and one["first"] < other["first"] and 0 <= other["first"] - one["last"] < 9
            )
            if joins and other["trip"] not in taken and pick(True, True, False):
                taken.add(other["trip"])
                link = {"from_trip": one["trip"], "to_trip": other["trip"], "rule": "stay-seated"}
                transfers.append({"from_stop": one["to"], "to_stop": other["from"], **link})
                break
    names = {
        "route": sorted({row["route"] or row["line_id"] for row in rows}),
        "trip": [end["trip"] for end in ends],
        "platform": sorted({row["platform"] or row["stop_id"] for row in rows}),
    }
    for stop in base.stops["stop_id"]:
        for field in rng.permutation(["", "from_route", "to_route", "to_trip", "from_platform"])[: pick(0, 0, 1, 3)]:
            rule = pick("minimum", "banned", "timed", "timed", "allowed")
            named = {field: pick(*names[field.partition("_")[2]])} if field and rows else {}
            least = {"min_s": pick(60, 240)} if rule == "minimum" else {}
            if rows or not field:
                transfers.append({"from_stop": stop, "to_stop": stop, "rule": rule, **least, **named})
    is_listed = base.lines["line_id"].isin([line.line_id for line in listed])
    lines = base.lines.assign(
        two_way=base.lines["two_way"] & ~is_listed, frequency=base.lines["frequency"].mask(is_listed)
    )
    return base.with_tables(lines=lines, trips=rows, transfers=transfers)


def random_day(seed, make_scenario=random_scenario):
    """A timetable and plans on a random scenario. Everyone leaves on a whole minute, so that many tie."""
    study, rng = tndp.Study(make_scenario(seed)), np.random.default_rng(seed)
    problem = study.start().problem
    choices = problem.choices
    path = choices.plans_from_flows(np.ones(choices.shape), rng).path
    departure_ms = SEVEN_MS + 60_000 * rng.integers(0, 10, len(path))
    return (
        choices,
        problem.timetable,
        tndp.Plans(choices.paths, path, departure_ms, rng.permutation(len(path))),
    )
