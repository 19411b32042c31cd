import h5py
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import tndp_abm as tndp
from tests.builders import scenario
from tests.simulation.test_listed_trips import through_service

ENDS = ["origin", "destination"]


@pytest.fixture(scope="module")
def result():
    """Buses leave A every 10 minutes and reach B 5 later, 2 minutes before one leaves there for C."""
    lines = {"red": {"stops": "AB", "fare": 2}, "blue": {"stops": "BC", "fare": 1, "offset_s": 420}}
    settings = {"walking.access_m": 84, "costs.travel_per_hour": 36, "costs.transfer_penalty": 0.5}
    return tndp.assign(scenario(lines, {"AB": 5}, settings), engine="compiled", days=1)


def test_pairs_without_demand_and_without_a_path(result):
    skims = tndp.skim(result).set_index(ENDS)
    assert skims.loc["A", "C"].to_dict() == pytest.approx(
        {"ride_s": 600, "wait_s": 420, "walk_s": 120, "transfers": 1, "fare": 3, "cost": 14.9, "reachable": 1}
        | {"first_wait_s": 300}
    )
    assert skims.loc["C", "A"].dropna().to_dict() == {"reachable": 0}
    assert skims.loc["B", "B"].tolist() == [0, 0, 0, 0, 0, 0, 1, 0]


def test_the_command_writes_what_python_returns(cli, result):
    result.save("result")
    assert "3 of 9 pairs have no path" in cli("skim", "result", "--out", "skims.csv").err
    pd.testing.assert_frame_equal(pd.read_csv("skims.csv"), tndp.skim(result), check_dtype=False)
    assert cli("skim", "result", "--out", "skims.txt").code == 2
    assert cli("skim", "result", "--out", "skims.omx").code == 0
    again = tndp.import_demand(result.scenario, tndp.DemandFile("skims.omx", table="fare"))
    assert again.demand[[*ENDS, "passengers"]].to_numpy().tolist() == [["A", "B", 2], ["A", "C", 3], ["B", "C", 1]]


def test_openmatrix_opens_it(result, tmp_path):
    openmatrix = pytest.importorskip("openmatrix")
    table = tndp.skim(result, tmp_path / "skims.omx")
    with openmatrix.open_file(tmp_path / "skims.omx") as file:
        assert sorted(file.list_matrices()) == sorted(table.columns.drop(ENDS))
        assert (tuple(file.shape()), file.mapping("zone")) == ((3, 3), {b"A": 0, b"B": 1, b"C": 2})
        np.testing.assert_array_equal(np.array(file["wait_s"]).ravel(), table["wait_s"])


def test_full_vehicles_lengthen_the_wait(tmp_path):
    """Sixty leave before 07:05 for buses that hold 20, so the next three go by full. The fourth leaves at 07:40."""
    crowded = scenario({"red": {"stops": "AB", "capacity": 20}}, {"AB": 60}, {"time.last_departure": "07:20"})

    class AllAtOnce:
        def __init__(self, problem, rng):
            self.paths = problem.choices.paths

        def plan(self):
            return tndp.Plans(self.paths, np.zeros(60, int), np.full(60, 7 * 3_600_000 + 1000), np.arange(60))

    folder = tndp.assign(crowded, learner=AllAtOnce, engine="compiled", days=1).save(tmp_path / "result")
    assert tndp.skim(folder).set_index(ENDS).loc["A", "B"]["wait_s"] == pytest.approx(30 * 60)


@pytest.mark.parametrize("offset_s", [-200, 200])
def test_a_loaded_search_is_skimmed_with_the_offsets_that_it_chose(offset_s):
    today = scenario({"red": "AB", "blue": "BC"}, {"AB": 5}, {"costs.desired_arrival": "07:10"})
    moved = tndp.assign(today.with_offsets({"blue": offset_s}), engine="compiled", days=1)
    summary = moved.summary | {"job": "optimize", "offsets_s": {"blue": offset_s}}
    loaded = tndp.Result(today, summary, {name: moved.table(name) for name in moved.table_names})
    pd.testing.assert_frame_equal(tndp.skim(loaded), tndp.skim(moved))


def test_nobody_boards_a_vehicle_that_passes_a_shut_stop():
    """The buses of 07:15 and 07:25 pass B, so whoever comes there from 07:10 waits for that of 07:35."""
    settings = {"time.first_departure": "07:10", "time.last_departure": "07:20"}
    shut = {"disruptions": [{"days": [1], "start": "07:10", "end": "07:30", "stop": "B"}]}
    town = scenario({"red": "ABC"}, {"AC": 5}, settings | shut)
    skims = tndp.skim(tndp.assign(town, engine="compiled", days=1)).set_index(ENDS)
    assert skims.loc["B", "C"]["wait_s"] == pytest.approx(20 * 60)


def test_a_rider_for_a_shut_stop_goes_on_to_the_next_and_walks_back():
    settings = {"time.first_departure": "07:10", "time.last_departure": "07:20", "modes.bus.speed_m_s": 2.8}
    shut = {"disruptions": [{"days": [1], "start": "07:00", "end": "09:00", "stop": "B"}]}
    town = scenario({"red": "ABC"}, {"AC": 5}, settings | shut | {"walking.speed_m_s": 1.4})
    skims = tndp.skim(tndp.assign(town, engine="compiled", days=1)).set_index(ENDS)
    door_to_door_s = skims[["ride_s", "wait_s", "walk_s"]].sum(axis=1)
    # She walks the last link at half the bus's speed.
    assert door_to_door_s["A", "B"] == pytest.approx(door_to_door_s["A", "C"] + 2 * 300)


def test_a_zone_with_no_stop_in_reach_is_listed_with_no_path(tmp_path):
    zones = [{"zone_id": zone, "stop_id": stop} for zone, stop in (("1", "A"), ("2", ""), ("3", "B"))]
    demand = [{"origin": origin, "destination": "3", "passengers": 5} for origin in "12"]
    town = scenario({"red": "AB"}, {"AB": 5}).with_tables(zones=zones, demand=demand)
    skims = tndp.skim(tndp.assign(town, days=1, engine="compiled"), tmp_path / "skims.omx").set_index(ENDS)
    assert skims.loc["1", "3"]["ride_s"] == 300
    assert skims.loc["1", "2"].dropna().to_dict() == skims.loc["2", "3"].dropna().to_dict() == {"reachable": 0}
    with h5py.File(tmp_path / "skims.omx") as file:
        assert file["lookup/zone"][:].tolist() == [1, 2, 3]
        assert np.isnan(file["data/cost"][0, 1])
    found = tndp.compare(town, headways=5, seeds=2, days=1, engine="compiled")
    assert tndp.plots.gains_map(found, ax=Figure().add_subplot()).collections


def test_staying_seated_is_no_transfer_and_no_second_fare():
    skims = tndp.skim(tndp.assign(through_service(), engine="compiled", days=1)).set_index(ENDS)
    assert skims.loc["A", "C"][["ride_s", "transfers", "fare"]].tolist() == [1080, 0, 1]
    assert skims.loc["A", "C"]["wait_s"] == skims.loc["A", "C"]["first_wait_s"]
