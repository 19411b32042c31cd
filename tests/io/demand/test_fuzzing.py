"""Damaged files give a result or an InputError, and nothing else."""

import contextlib
import os
import random
import re

import pytest

from tests.seeds import slow
from tndp_abm import DemandFile, InputError, import_demand

ROUNDS = int(os.environ.get("TNDP_FUZZ_ROUNDS", 15))
TRIPS = "origin,destination,trips\nA,B,10\nX,C,2\n"
SAMPLES = {
    "long": (
        "demand",
        "Survey\ndate,origin,destination,period,trips\n2024-03-05,A,B,07:00-08:00,10\n2024-03-06,A,C,8-9,2.5\n",
    ),
    "cards": ("demand", "card;origin;destination;Zeit\nc1;A;B;05.03.2024 07:10:17\nc2;B;C;05.03.2024 08:10:17\n"),
    "matrix": ("demand", "Exit stations,Entry stations->\n,A,B,C,Total\nA,0,10,2,12\nB,1,0,0,1\nC,7,0,0,7\n"),
    "tntp": ("demand", "<TOTAL OD FLOW> 17\n<END OF METADATA>\nOrigin 101\n102 : 10.0; 103 : 7.000;\n"),
    "visum-list": ("demand", "$OM;D2\n4\n* From To\n7.00 9.00\n1.5\n101 102 6.00\n102 103 1\n"),
    "visum-full": ("demand", '$V\n7.00 9.00\n1.00\n2\n101 102\n0 3\n4 0\n$NAMES\n101 "Alder"\n'),
    "gates": ("counts", "Station,Hour,Entries,Exits\nA,7,30,5\nB,7,10,12\nC,8,,20\nTotal,,40,37\n"),
    "doors": ("counts", "route;dir;trip;stop;time;on;off;load\nred;N;t1;A;07:00;9;0;9\nred;N;t1;C;07:10;0;9;0\n"),
    "points": ("zones", "zone,name,lat,lon\nA,Old town,48.0,11.001\nB,,48.01,11\nC,Far,49,11\n"),
    "geojson": (
        "zones",
        '{"features": [{"id": "A", "geometry": {"type": "Point", "coordinates": [11, 48]}}, {"id": "B", "properties": '
        '{"name": 1}, "geometry": {"type": "Polygon", "coordinates": [[[10.9, 48.1], [11.1, 48.1], [11, 48]]]}}]}',
    ),
    "aliases": ("aliases", "label,stop\nX,A\nY,Birch\n"),
    "profile": ("profile", "hour,share\n7,10%\n8,12%\n9,5%\n"),
}
PIECES = [
    *',;\t\n\r"-:.%*$=/ 0',
    "",
    "",
    "",
    "nan",
    "inf",
    "1e12",
    "1e999",
    "-1",
    "47:59",
    "Total",
    "null",
    "[]",
    "{}",
    "\N{SUPERSCRIPT TWO}",
    "é",
]


def damaged(text, rng):
    words = re.findall(r"\w+|\W", text)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.randrange(len(words) + 1)
        words[at : at + rng.choice([0, 1, 1, 1, 5, 99])] = [rng.choice(PIECES + words)]
    return "".join(words)


def arguments(role, file, saved):
    if role == "profile":
        return {"demand": DemandFile(saved(TRIPS, "trips.csv"), profile=file)}
    if role in ("aliases", "zones"):
        return {"demand": saved(TRIPS, "trips.csv"), role: file}
    return {role: file}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seeds", [range(3), *slow(range(3, ROUNDS))], ids=["few", "many"])
@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_files(city, saved, name, seeds):
    role, text = SAMPLES[name]
    if 0 in seeds:
        import_demand(city, **arguments(role, saved(text), saved))
    for seed in seeds:
        content = damaged(text, random.Random(seed))
        print(seed, repr(content))
        with contextlib.suppress(InputError):
            scenario = import_demand(city, **arguments(role, saved(content), saved))
            assert scenario.demand["passengers"].sum() > 0
