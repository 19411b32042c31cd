import pandas as pd

import tndp_abm as tndp
from tests.io.feeds import DATE, every, feed, write_zip


def test_a_full_express_is_no_proof_while_the_stopping_line_has_room(tmp_path):
    """Of 500 passengers, the four expresses hold 320, and the eight other buses the rest."""
    file = write_zip(tmp_path / "feed.zip", feed(("fast", "AD", every(30)), ("slow", "ABCD", every(15))))
    trips = pd.DataFrame([{"origin": "A", "destination": "D", "trips": 500}])
    assert tndp.import_gtfs(file, date=DATE, demand=trips).report["demand"]["capacities"] == []
