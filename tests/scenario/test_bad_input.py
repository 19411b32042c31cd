"""Bad input ends in exit code 2 and a message with its place and cause, before anything is simulated."""

import pytest

import tndp_abm as tndp
from tndp_abm.assignment import LearningRun


@pytest.fixture(autouse=True)
def no_simulation(monkeypatch):
    monkeypatch.setattr(LearningRun, "step", lambda _: pytest.fail("a simulation started"))


def assert_refused(outcome, *phrases):
    assert (outcome.code, outcome.out) == (2, "")
    for phrase in phrases:
        assert phrase in outcome.err


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("line_stops.csv", "1,0,2,19,", "1,0,2,190,", "row 3, column stop_id: '190' is not a stop in stops.csv."),
        ("line_stops.csv", "1,0,2,19,2560", "1,0,2,19,", "row 3, column length_m: the link from the previous stop"),
        ("line_stops.csv", "1,0,1,17,", "1,0,1,17,50", "row 2, column length_m: no link leads to a first stop"),
        ("line_stops.csv", "1,0,3,", "1,0,2,", "row 4, column sequence: line_id 1, direction 0, sequence 2 is listed"),
        ("line_stops.csv", "1,0,2,19,2560", "1,0,2,19,1e11", "row 3, column length_m: this link takes more than a day"),
        ("line_stops.csv", "1,0,9,13,3740", "1,1,9,13,", "row 10, column stop_id: this direction has only one stop"),
        ("lines.csv", "2,tram,10", "2,tram,-1", "row 3, column frequency: -1 is too small"),
        ("lines.csv", "2,tram,10", "2,tram,1e9", "row 3, column frequency: 1e9 is too large. Lower it"),
        ("lines.csv", "10,1,20", "10,20,1", "row 2, column min_frequency: 20 is above max_frequency"),
        ("lines.csv", "2,tram", "2,tarm", "row 3, column mode: set capacity under [modes.tarm]"),
        ("lines.csv", "2,tram", "1,tram", "row 3, column line_id: line_id 1 is listed twice"),
        ("lines.csv", "yes", "maybe", "row 2, column two_way: 'maybe' is neither yes nor no"),
        ("lines.csv", "max_frequency", "max_freq", "header row: there is no column 'max_freq'. Did you mean"),
        ("demand.csv", "1,20,400", "1,20,-4", "row 3, column passengers: -4 is too small"),
        ("demand.csv", "1,20,400", "1,20,NaN", "row 3, column passengers: 'NaN' is not a number"),
        ("demand.csv", "1,20,400", "1,20,", "row 3, column passengers: this cell is empty"),
        ("demand.csv", "1,20,400", "1,20,1,400", "row 3: there are more values than the header's 3 columns"),
        ("demand.csv", "1,20,400", '"1,20,400', "row 3: a quotation mark opens and never closes"),
        ("demand.csv", "1,20,400", "1,020,400", "row 3, column destination: '020' is not a stop"),
        ("demand.csv", "passengers\n1,13,400", "passengers,class\n1,13,400,kids", "row 2, column class: scenario.toml"),
        ("demand.csv", "passengers\n1,13,400", "passengers,desired_until\n1,13,4,8:00", "row 2, column desired_until"),
        ("walks.csv", "", "from_stop,to_stop\n1,2\n", "row 2, column length_m: a walk needs length_m or walk_s"),
        ("zones.csv", "", "zone_id,stop_id\nnorth,99\n", "row 2, column stop_id: '99' is not a stop"),
        ("scenario.toml", "speed_m_s = 5.0", "speed_m_s = 0", "row 30, modes.tram.speed_m_s: 0 will not do"),
        ("scenario.toml", "kappa = 1.6", "kappa = nan", "row 45, learning.kappa: nan will not do"),
        ("scenario.toml", "kappa", "kapa", "row 45, learning.kapa: there is no such setting. Did you mean 'kappa'?"),
        ("scenario.toml", "kappa", "max_legs", "row 45, learning.max_legs: there is no such setting. It belongs under"),
        ("scenario.toml", "capacity = 300", "capasity = 3", "row 32, modes.tram.capasity: there is no such setting."),
        ("scenario.toml", '"07:00"', '"7 o clock"', "row 6, time.first_departure: '7 o clock' is not a time of day"),
        ("scenario.toml", '"07:00"', '"10:00"', "row 5, time: last_departure must be later than first_departure"),
    ],
)  # fmt: skip
def test_a_fault_in_a_file(cli, folder, edit, file, old, new, message):
    edit(file, old, new)
    assert_refused(cli("assign", folder), f"{file}, {message}")


@pytest.mark.parametrize("file", ["scenario.toml", "stops.csv", "lines.csv", "line_stops.csv", "demand.csv"])
def test_a_missing_file(cli, folder, file):
    (folder / file).unlink()
    assert_refused(cli("optimize", folder), f"{file} is missing")


def test_a_newer_format(cli, folder, edit):
    edit("scenario.toml", "format = 3", "format = 4")
    assert_refused(cli("check", folder), "format = 4", "Upgrade")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--set demand.scale=1e9", "Lower demand.scale or demand.sample"),
        ("--set time.interval_s=0.001", "Raise time.interval_s"),
        ("--frequency 1e9", "Lower it to 3,600"),
        ("--frequency 0", "must be above 0"),
        ("--frequency C=5", "there is no such line"),
        ("--set demand.sample=1e-9", "nobody travels"),
        ("--set demand.scal=2", "Did you mean 'scale'?"),
        ("--set demand", "is not KEY=VALUE"),
        ("--set demand=3", "this is a section"),
        ("--set modes.trm.capacity=5", "Did you mean 'tram'?"),
        ("--set walking.speed_m_s=1e-9", "takes more than a day"),
        ("--set city.stops=100", "only to a generated scenario"),
        ("--learner mas", "Did you mean 'msa'?"),
        ("--engine numba", "agents, compiled"),
        ("--seed -1", "seed must be a whole number, 0 or more"),
        ("--days 0", "days must be a whole number, 1 or more"),
    ],
)
@pytest.mark.parametrize("command", ["assign", "optimize"])
def test_a_bad_argument(cli, command, arguments, message):
    assert_refused(cli(command, "sioux-falls", *arguments.split()), message)


def test_an_unknown_scenario(cli):
    assert_refused(cli("assign", "sioux-fall"), "Did you mean 'sioux-falls'?")


@pytest.mark.slow
def test_too_many_vehicle_stops(cli):
    assert_refused(cli("assign", "city", "--set", "city.stops=400", "--frequency", 3600), "vehicle trips", "Lower the")


def test_too_many_choices(cli):
    sizes = ["--set", "city.stops=800", "--set", "time.interval_s=3.125"]
    assert_refused(cli("assign", "city", *sizes), "groups x intervals x paths", "Raise time.interval_s")


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda town: tndp.assign(town, headways={"bus": "often"}), "Headway of line 'bus': 'often' is not a number"),
        (lambda town: tndp.assign(town, settings=["demand.scale=2"]), "settings must be a dictionary"),
        (lambda town: tndp.assign(None), "A scenario must be"),
        (lambda town: tndp.access(town, minutes=0), "minutes: 0 is too small"),
        (lambda town: town.with_offsets({"bus": float("nan")}), "Offset of line 'bus'"),
        (lambda town: town.with_tables(demand="demand.csv"), "demand: give a DataFrame"),
        (lambda town: town.with_tables(stops={"stop_id": ["A"], "x": [1, 2]}), "equally long columns"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(mistake, message):
    with pytest.raises(tndp.InputError, match=message):
        mistake(tndp.load_scenario("one-line"))
