"""Small feeds, written by the tests."""

import zipfile

from tndp_abm.io.gtfs.values import format_time
from tndp_abm.scenario.listed import listed_calls

#: For the cases that take minutes each.

DATE = "2024-03-05"  # a Tuesday
STOPS = """stop_id,stop_code,stop_name,stop_lat,stop_lon
A,101,Alder,48.00,11.0
B,102,Birch,48.01,11.0
C,103,Cedar,48.02,11.0
D,104,Dogwood,48.03,11.0
E,105,Elm,48.02,11.02
"""
FREQUENCIES = "trip_id,start_time,end_time,headway_secs\n"
TRANSFERS = (
    "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_route_id,to_route_id,from_trip_id,to_trip_id\n"
)
#: A and B are platforms of the station S, and C and D are one place by their name.
STATION_STOPS = """stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station
S,Central,48.0,11.0,1,
A,Central 1,48.001,11.0,0,S
B,Central 2,48.002,11.0,0,S
C,=Cedar,48.02,11.0,,
D,=Cedar,48.0202,11.0,,
E,"Elm, north",48.04,11.0,,
"""
CALENDAR = """service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date
week,1,1,1,1,1,0,0,20240304,20240329
"""


def every(minutes, first=420, until=540):
    """Departures in minutes from midnight, by default from 07:00 until 09:00."""
    return range(first, until, minutes)


def feed(*runs, **files):
    """Each run is (route, stops, departures). A link takes 4 minutes, and a stop on the way 1."""
    runs = runs or [("red", "ABCD", every(20)), ("red", "DCBA", every(20, 425))]
    trips = ["route_id,service_id,trip_id"]
    calls = ["trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type"]
    for route, stops, departures in runs:
        for minute in departures:
            trip = f"t{len(trips)}"
            trips.append(f"{route},week,{trip}")
            for i, stop in enumerate(stops):
                leave_s = 60 * (minute + 5 * i)
                calls.append(f"{trip},{format_time(leave_s - 60 * (i > 0))},{format_time(leave_s)},{stop},{i + 1},,")
    routes = "".join(f"{route},{route.upper()},3\n" for route in dict.fromkeys(run[0] for run in runs))
    return {
        "agency": "agency_name,agency_url,agency_timezone\nWood Lines,https://example.org,Europe/Berlin\n",
        "stops": STOPS,
        "routes": "route_id,route_short_name,route_type\n" + routes,
        "trips": "\n".join(trips) + "\n",
        "stop_times": "\n".join(calls) + "\n",
        "calendar": CALENDAR,
    } | files


def edited(files, name, old, new):
    assert old in files[name]
    return files | {name: files[name].replace(old, new)}


def write_zip(path, files, folder=""):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            if text is not None:
                archive.writestr(f"{folder}{name}.txt", text)
    return path


def stops_of(scenario, line, direction=0):
    rows = scenario.line_stops
    return rows[(rows["line_id"] == line) & (rows["direction"] == direction)]


def trips_of(scenario):
    """Each trip's calls as (platform, arrival, departure, pickup, drop-off), by its id and route."""
    calls = listed_calls(scenario)
    columns = ["platform", "arrival", "departure", "pickup", "drop_off"]
    return {key: [*map(tuple, rows[columns].to_numpy())] for key, rows in calls.groupby(["trip_id", "route"])}


def starts_of(scenario):
    """When the trips leave, in minutes from midnight."""
    return sorted(listed_calls(scenario).groupby("trip_id")["leave_ms"].first() / 60_000)


def rules_of(scenario):
    """transfers.csv as text, such as 'B B minimum 120 from_route=red'."""
    return sorted(
        " ".join(
            [
                row.pop("from_stop"),
                row.pop("to_stop"),
                row.pop("rule"),
                *f"{row.pop('min_s'):g}".replace("nan", "").split(),
            ]
            + [f"{column}={value}" for column, value in row.items() if value]
        )
        for row in scenario.transfers.to_dict("records")
    )


def with_blocks(files, **blocks):
    """Give some trips a block_id."""
    header, *rows = files["trips"].splitlines()
    rows = [f"{row},{blocks.get(row.split(',')[2], '')}" for row in rows]
    return files | {"trips": "\n".join([header + ",block_id", *rows]) + "\n"}


def with_column(files, name, column, value_of):
    header, *rows = files[name].splitlines()
    rows = [f"{row},{value_of(row.split(','))}" for row in rows]
    return files | {name: "\n".join([f"{header},{column}", *rows]) + "\n"}


def noted(scenario, kind, words):
    """The items that the report lists as dropped, mended or ignored for a reason with these words."""
    return [item for entry in scenario.report[kind] if words in entry["what"] for item in entry["items"]]
