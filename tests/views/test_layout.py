import numpy as np
import pytest
from scipy.spatial.distance import pdist

import tndp_abm as tndp
from tests.views.conftest import corridor, many_lines
from tndp_abm.views.layout import MapLayout


def stops(**columns):
    return corridor(stops={"stop_id": ["a", "b", "c"], **columns})


def test_a_line_without_coordinates_is_laid_out_straight_and_in_order():
    layout = MapLayout(corridor())
    ab, ac, bc = pdist(layout.xy)
    assert not layout.in_metres
    assert (ab, bc) == pytest.approx((ac / 2, ac / 2), rel=0.02)


@pytest.mark.parametrize("lines", [50, 260])
def test_no_two_stops_of_an_invented_layout_coincide(lines):
    xy = MapLayout(many_lines(lines)).xy
    assert np.isfinite(xy).all()
    assert pdist(xy).min() > 1e-5 * np.ptp(xy)


def test_a_stop_without_coordinates_goes_between_its_neighbours():
    assert MapLayout(stops(x=[0, None, 800], y=[0, None, 200])).xy[1] == pytest.approx([400, 100])


def test_stops_that_all_share_one_position_are_spread_out():
    assert pdist(MapLayout(stops(x=0, y=0)).xy).min() > 0.1


def test_degrees_become_metres_even_across_the_date_line():
    xy = MapLayout(stops(lat=[60, 60, 60], lon=[179.99, -179.99, -179.97])).xy
    assert np.diff(xy[:, 0]) == pytest.approx([1112, 1112], abs=1)


def test_lines_on_one_link_lie_side_by_side_and_each_keeps_its_lane_both_ways():
    layout = MapLayout(tndp.load_scenario("sioux-falls"))
    sides = {}
    for start, end, line, lane in zip(layout.previous_stop, layout.stop, layout.line, layout.lane, strict=True):
        if start != end:
            sides.setdefault(frozenset((start, end)), set()).add((line, lane if start < end else -lane))
    assert max(map(len, sides.values())) == 2
    for lanes in sides.values():
        assert sorted(side for _, side in lanes) == ([0] if len(lanes) == 1 else [-0.5, 0.5])
