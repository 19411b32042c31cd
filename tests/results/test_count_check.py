"""The model beside counts. Estimated demand is checked in tests/io/demand."""

import tndp_abm as tndp
from tests.builders import scenario


def test_a_two_way_line_has_loads_on_its_way_back():
    counts = [
        {"stop_id": "A", "route": "1", "direction": "0", "boardings": 20, "load": 20},
        {"stop_id": "C", "route": "1", "direction": "1", "boardings": 30, "load": 30},
        {"stop_id": "B", "route": "1", "direction": "1", "alightings": 18, "load": 12},
    ]
    town = scenario({"1": {"stops": "ABC", "two_way": True}}, {"AC": 20, "CA": 12, "CB": 18}, counts=counts)
    loads = tndp.check_counts(tndp.assign(town, days=1, engine="compiled")).query("kind == 'load'")
    assert loads.set_index("stop_id")["simulated"].to_dict() == {"A": 20, "B": 12, "C": 30}
