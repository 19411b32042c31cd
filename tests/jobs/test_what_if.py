"""Closing a stop and adding a line."""

import pytest

import tndp_abm as tndp
from tests.builders import listed_scenario, scenario
from tndp_abm.jobs.what_if import with_closed_stop, with_new_line

QUICK = {"seeds": 2, "days": 1, "engine": "compiled"}


def corner():
    """A bus takes 100 s for each of the two 1 km sides of a corner, and 100 s on to D."""
    town = scenario({"1": {"stops": "ABCD", "run_s": 100}}, {"AC": 20, "BC": 10})
    return town.with_tables(stops={"stop_id": list("ABCD"), "x": [0, 1000, 1000, 1000], "y": [0, 0, 1000, 2000]})


def listed():
    runs = [[minute, minute + 5, minute + 10] for minute in range(0, 120, 20)]
    town = listed_scenario({"1": ("ABC", *runs)}, {"AC": 20, "BC": 10})
    return town.with_settings({"time.period_start": "07:30", "time.period_end": "08:30"})


@pytest.mark.parametrize("town", [corner, listed])
def test_a_closed_stop_loses_its_own_passengers_and_no_others(town):
    passengers = tndp.assign(with_closed_stop(town(), "B"), days=1, engine="compiled").passengers
    assert passengers.query("status == 'unserved'")["origin"].tolist() == ["B"] * 10


@pytest.mark.parametrize(("stops", "run_s"), [("BA", 100), ("BD", 200), ("AC", round(1.3 * 100 * 2**0.5))])
def test_a_new_link_takes_todays_time_or_the_quicker_of_along_and_across(stops, run_s):
    rows = with_new_line(corner(), "X", list(stops), 10).line_stops
    assert rows.query("line_id == 'X'")["run_s"].iloc[1] == run_s


def test_among_listed_lines_a_new_one_runs_only_the_trips_that_are_paid_for():
    trips = with_new_line(listed(), "X", ["A", "C"], 20).trips.query("line_id == 'X' and sequence == 1")
    assert trips.groupby("stop_id")["departure"].agg(list).to_dict() == dict.fromkeys("AC", ["07:30", "07:50", "08:10"])  # noqa: RUF024


def test_so_does_one_that_is_typed_into_the_tables():
    base = listed()
    typed = base.with_tables(
        lines=[*base.lines.to_dict("records"), {"line_id": "X", "mode": "bus", "frequency": 3}],
        line_stops=[
            *base.line_stops.to_dict("records"),
            {"line_id": "X", "sequence": 1, "stop_id": "A"},
            {"line_id": "X", "sequence": 2, "stop_id": "C", "run_s": 120},
        ],
    )
    found = tndp.compare(base, {"typed": typed}, **QUICK)
    trips = found.proposals["typed"].scenario.trips.query("line_id == 'X' and sequence == 1")
    assert trips["departure"].tolist() == ["07:40", "08:00", "08:20"]
    assert found.notes("typed") == ["Only the trips that start in the period are added: Line X."]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (("1", "AC", 10), "already"),
        ((" ", "AC", 10), "a name"),
        (("X", "AZ", 10), "no stop 'Z'"),
        (("X", "AAC", 10), "twice in a row"),
        (("X", "A", 10), "two stops"),
        (("X", "AC", 0), "Give minutes"),
        (("X", "AC", 10, "ferry"), "mode 'ferry'"),
    ],
)
def test_a_line_that_cannot_run_is_refused(arguments, complaint):
    name, stops, *rest = arguments
    with pytest.raises(tndp.InputError, match=complaint):
        with_new_line(corner(), name, list(stops), *rest)


def test_an_unknown_line_is_refused_in_the_words_of_what_was_given():
    with pytest.raises(tndp.InputError, match="Headway of line '2': there is no such line"):
        tndp.assign(corner(), headways={"2": 5})


def test_the_frontier_takes_a_lines_public_name_as_optimize_does():
    town = scenario({"1": {"stops": "AB", "name": "Harbour"}}, {"AB": 5})
    result = tndp.frontier(town, budgets=[100], frequencies={"Harbour": 3}, days=1, engine="compiled", workers=1)
    assert result.summary["baseline"]["frequencies"] == {"1": 3}
