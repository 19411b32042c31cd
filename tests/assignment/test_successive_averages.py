"""Successive averages at its default settings, against days worked out by hand."""

import numpy as np
import pytest

import tndp_abm as tndp
from tests.builders import listed_scenario, scenario


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_two_days_of_learning(seed):
    """110 passengers are due at 09:00. The fast bus leaves at :00, :10, ... and the slow one at :05, :15, ...

    Day 1. Buses of 50 carry 25 an interval, so they fill the four intervals from 08:40, all on the fast bus.
    Those intervals cost 1.46, 1.09, 1.46 and 2.2, and any other over 1.5, so half move to the second. In the
    first and third the slow bus comes sooner and would cost 1.26 and 0.99, so half of theirs move to it.

    Day 2. The intervals cost about 1.36, 1.31, 1.22 and 0.88, as the queue is gone by 09:00. So a third move to the
    last, and a third more to the slow bus in the first and third.
    """
    lines = {"fast": "AB", "slow": {"stops": "AB", "run_s": 360, "offset_s": 300}}
    study = tndp.Study(scenario(lines, {"AB": 110}), learner="msa", engine="compiled")
    assert study.paths.labels() == ["fast:A>B", "slow:A>B"]
    run = study.start(seed=seed)
    by_hand = [
        ([1 / 4, 1 / 4, 1 / 4, 1 / 4], [0, 0, 0, 0]),
        ([1 / 8, 5 / 8, 1 / 8, 1 / 8], [1 / 2, 0, 1 / 2, 0]),
        ([1 / 12, 5 / 12, 1 / 12, 5 / 12], [2 / 3, 0, 2 / 3, 0]),
    ]
    for by_interval, on_slow in np.array(by_hand):
        assert run.learner.interval_shares[0, 20:] == pytest.approx(by_interval)
        assert run.learner.path_shares[1, 20:] == pytest.approx(on_slow)
        flows = 110 * by_interval * [1 - on_slow, on_slow]
        assert run.step().flows[:, 20:] == pytest.approx(flows, abs=0.999)


def test_on_listed_trips_it_starts_from_the_timetable():
    # The quickest path runs once, far too early. The other's one useful trip leaves at 08:50.
    city = listed_scenario({"quick": ("AB", [1, 3]), "slow": ("AB", [30, 40], [110, 120])}, {"AB": 3})
    first_day = tndp.assign(city, learner="msa", days=1, engine="compiled").passengers
    assert set(first_day["path"]) == {"slow:A>B"}
    assert first_day["departure_s"].between(8.75 * 3600, 8.75 * 3600 + 300).all()
