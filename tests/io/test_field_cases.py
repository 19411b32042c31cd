"""Each folder of tests/cases/field has commands to run, and a right value with its working."""

import datetime
import json
import shutil
from pathlib import Path

import h5py
import pandas as pd
import pytest

from . import feed_checker as checker

CASES = Path(__file__).parents[1] / "cases/field"


def minutes(clock):
    hours, *rest = map(float, clock.lstrip("'-").split(":"))
    return (-1 if "-" in clock else 1) * (60 * hours + sum(part / 60**i for i, part in enumerate(rest)))


def demand(pairs=None, minutes_between=None):
    rows = pd.read_csv("out/city/demand.csv", dtype=str)
    if pairs:
        rows = rows[[[*pair] in pairs for pair in zip(rows["origin"], rows["destination"], strict=True)]]
    if minutes_between:
        times = rows.filter(["desired_arrival", "departure"]).bfill(axis=1).iloc[:, 0]
        rows = rows[times.map(minutes).between(*minutes_between, inclusive="left")]
    return rows["passengers"].astype(float).sum()


def starts():
    departures = pd.read_csv("out/city/trips.csv").groupby("trip_id")["departure"].first()
    return sorted(departures.map(minutes))


def skim(origin, destination, columns):
    return pd.read_csv("out/skim.csv").set_index(["origin", "destination"]).loc[(origin, destination), columns].sum()


def omx_zones():
    with h5py.File("out/skim.omx") as file:
        return next(iter(file["lookup"].values()))[:].tolist()


def through_rides(date, stop):
    rides = checker.through_rides(checker.Files("out/new.zip"), datetime.date.fromisoformat(date), days=[0])
    return sum(one.calls[-1][0] == stop for one, _ in rides)


MEASURES = {measure.__name__: measure for measure in (demand, starts, skim, omx_zones, through_rides)}


@pytest.mark.parametrize("name", sorted({folder.name for folder in CASES.iterdir()}))
def test_a_case_gives_its_right_value(cli, tmp_path, name):
    shutil.copytree(CASES / name, tmp_path, dirs_exist_ok=True)
    case = json.loads((tmp_path / "case.json").read_text())
    for command in case["commands"]:
        done = cli(*command.split()[1:])
        assert done.code == 0, done.err
    given = {key.replace("minutes", "minutes_between"): value for key, value in case["measure"].items()}
    assert MEASURES[given.pop("kind")](**given) == pytest.approx(case["right"], rel=0.01)
