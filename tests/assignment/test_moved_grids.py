"""Each seed of a search or a comparison on listed trips draws a phase for the intervals and the slots."""

import numpy as np
import pytest

import tndp_abm as tndp
from tests.builders import listed_scenario

EIGHT_TO_NINE = [
    {"origin": "A", "destination": "B", "passengers": 60, "desired_arrival": "08:00", "desired_until": "09:00"}
]


def every_ten_minutes(first_minute, settings=None):
    runs = [[minute, minute + 5] for minute in range(first_minute, 150, 10)]
    return listed_scenario({"1": ("AB", *runs)}, EIGHT_TO_NINE, {"costs.tolerance_s": 0, **(settings or {})})


def test_the_grids_move_but_nobodys_hours_do():
    study = tndp.Study(every_ten_minutes(0))
    drawn = [study.choices(seed, comparing=True) for seed in range(2, 202)]
    for choices in drawn:
        assert choices.edges_ms[[0, -1]].tolist() == [7 * 3_600_000, 9 * 3_600_000]
        assert set(np.diff(choices.edges_ms)[1:-1]) == {300_000}
        assert np.diff(choices.edges_ms).min() > 0
        assert choices.groups.size.sum() == 60
    wanted_s = np.concatenate([choices.groups.desired_arrival_s for choices in drawn])
    assert wanted_s.min() >= 8 * 3600 and wanted_s.max() <= 9 * 3600
    second_edge_s = [choices.edges_ms[1] / 1000 for choices in drawn]
    for instants_s in (wanted_s, second_edge_s):
        in_each_minute, _ = np.histogram(np.mod(instants_s, 300), bins=5, range=(0, 300))
        assert in_each_minute / len(instants_s) == pytest.approx(0.2, abs=0.09)


@pytest.mark.parametrize(
    ("grids", "comparing", "seed", "moved"),
    [("auto", False, 5, False), ("auto", True, 5, True), ("moved", False, 5, True), ("moved", True, 1, False),
     ("fixed", True, 5, False)],
)  # fmt: skip
def test_when_the_grids_move(grids, comparing, seed, moved):
    choices = tndp.Study(every_ten_minutes(0, {"time.grids": grids})).choices(seed, comparing=comparing)
    assert (choices.edges_ms[1] % 300_000 != 0) == moved
    assert (choices.groups.desired_arrival_s[0] != 8 * 3600 + 150) == moved


def test_the_papers_grids_stay():
    choices = tndp.Study("sioux-falls").choices(5, comparing=True)
    assert set(np.diff(choices.edges_ms)) == {300_000}


def test_a_timetable_gains_nothing_by_fitting_moved_grids():
    def mean_cost(first_minute, grids):
        scenario = every_ten_minutes(first_minute, {"time.grids": grids})
        study = tndp.Study(scenario, learner="equilibrium", engine="compiled")
        return np.mean([study.start(seed=seed, gaps=False).finish().user_cost for seed in range(2, 42)])

    assert abs(mean_cost(0, "fixed") / mean_cost(3, "fixed") - 1) > 0.1
    assert mean_cost(0, "moved") == pytest.approx(mean_cost(3, "moved"), rel=0.05)
