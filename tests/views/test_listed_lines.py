"""Lines that run as listed, in the closing tables, the report and the live page."""

from pathlib import Path

import pytest

import tndp_abm as tndp
from tests.views.conftest import do, opened
from tndp_abm.results import words
from tndp_abm.results.words.answer import trust

FORMAT_2 = Path(__file__).parents[1] / "promises/format-2"


@pytest.fixture
def listed():
    """Line 007 is uneven, and one of its buses goes on as line 8. The night bus has no trip in the period."""
    return tndp.load_scenario(FORMAT_2 / "scenario", {"learning.days": 3})


def assign(scenario, **arguments):
    return tndp.assign(scenario, engine="compiled", **arguments)


def test_the_closing_table_gives_the_headways_that_run(listed):
    result = assign(listed, frequencies={"007": 2.5})
    headways = words.lines_table(result).set_index("Line")["Headway"].to_dict()
    assert headways == {"007": "20/30 min", "8": "one trip", "night": "no trip in the period", "T": "10.0 min"}
    assert any("On 1 line new trips" in sentence for sentence in trust(result))
    assert not any("evenly spaced" in sentence for sentence in trust(assign(listed)))


def test_the_diagram_draws_each_trips_own_times(listed, ax):
    tndp.plots.time_distance(assign(listed), "007", direction=0, ax=ax)
    drawn = {tndp.format_clock(time_s) for piece in ax.collections[0].get_segments() for time_s in piece[:, 0]}
    assert {"07:20", "07:26", "07:26:30", "07:33"} <= drawn


def test_the_warnings_name_what_the_unserved_pay_and_what_a_gap_cannot_see(listed):
    def doubled(journeys, rates):
        return 2 * tndp.generalised_cost(journeys, rates)

    warnings = " ".join(assign(listed, cost=doubled).warnings)
    assert "2 of 17 passengers have no path, and are charged 150" in warnings
    assert "a lower bound" in warnings and "cheaper by doubled" in warnings
    assert "a lower bound" not in " ".join(assign(listed).warnings)


def test_demand_outside_the_departure_window_gets_a_warning():
    result = assign("one-line", days=1, settings={"time.first_departure": "14:00", "time.last_departure": "15:00"})
    assert any("cannot come near their time" in warning for warning in result.warnings)


def test_the_page_changes_a_listed_line_and_goes_back_to_its_trips(listed):
    session = opened(listed)
    today = session.morning.replay.day.total_cost
    assert do(session, "edit", "frequency/all", "3") == ""
    assert session.work.setup.scenario.frequencies == {"007": 3, "8": 3, "night": 0, "T": 3}
    assert session.morning.replay.day.total_cost == assign(listed, frequencies=3).total_cost != today
    assert "night" in do(session, "edit", "frequency/line:night", "2")
    for line, text in (("night", "0"), ("007", str(listed.frequencies["007"])), ("8", "1"), ("T", "6")):
        assert do(session, "edit", f"frequency/line:{line}", text) == ""
    assert do(session, "edit", "capacity/all", "50") == ""
    assert session.morning.replay.day.total_cost == today


def test_the_page_follows_a_passenger_who_stays_seated(listed):
    legs = assign(listed).legs
    session = opened(listed)
    do(session, "follow", str(legs["passenger_id"][legs["stayed_seated"]].iloc[0]))
    for time_s in (7 * 3600 + 34 * 60, 8 * 3600):  # while the bus stands between its two trips, and at the end
        assert do(session, "seek", time_s) == ""
    assert session.morning.frame["trip"]["events"][-4:] == [
        ("07:20", "Boards 007 to Cross"),
        ("07:35", "Stays on board for 8 to Dock"),
        ("07:42", "Gets off at Dock"),
        ("07:42", "Arrives"),
    ]
