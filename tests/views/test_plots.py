import io
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

import tndp_abm as tndp
from tests.views.conftest import MATHS, SCRIPT, SlowVehicle, corridor, with_jobs
from tndp_abm.views import plots


def drawn_texts(ax):
    """The text that really reaches the picture. Mathematics would arrive glyph by glyph."""
    file = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(file, format="svg")
    return {element.text for element in ElementTree.fromstring(file.getvalue()).iterfind(".//{*}text")}


def layers(ax):
    return {patch.get_label(): patch.get_data() for patch in ax.patches}


def test_the_frontier_says_what_its_design_was_chosen_for(ax):
    settings = {"search.objective": "passengers", "constraints.budget": 300}
    result = tndp.frontier("one-line", budgets=[200], settings=settings, days=1, engine="compiled", workers=1)
    assert "Chosen for passengers" in plots.frontier(result, ax=ax).get_legend_handles_labels()[1]


@pytest.mark.parametrize("name", sorted(set(plots.__all__) - {"frontier"}))
def test_each_plot_draws_on_the_axes_given_and_labels_them(name, assigned, searched, ax):
    source = searched if name in ("search_trail", "gains_map") else assigned
    assert getattr(plots, name)(tndp.access(with_jobs()) if name == "access_map" else source, ax=ax) is ax
    assert ax.has_data()
    assert ax.get_title()
    assert ax.get_xlabel()


def test_without_axes_a_plot_makes_its_own_figure(assigned):
    import matplotlib.pyplot as plt

    figure = plots.departures(assigned).figure
    assert plt.gcf() is figure
    plt.close(figure)


@pytest.mark.parametrize("name", ["network_map", "load_map", "load_profile", "time_distance", "left_behind"])
def test_stop_names_stay_text(name, assigned, ax):
    assert {SCRIPT, MATHS} <= drawn_texts(getattr(plots, name)(assigned, ax=ax))


def test_titles_and_legends_stay_text(assigned, ax):
    assert f"Queue at {MATHS}" in drawn_texts(plots.cumulative_curves(assigned, "b", ax=ax))
    ax.clear()
    assert "Line $M_2$" in drawn_texts(plots.network_map(assigned.scenario, ax=ax))


def test_a_sample_is_scaled_back_to_the_whole_demand(ax):
    result = tndp.assign(corridor(settings={"demand.sample": 0.5}), engine="compiled")
    assert layers(plots.departures(result, ax=ax))["Left behind"].values.sum() == pytest.approx(120)
    ax.clear()
    assert layers(plots.load_profile(result, "L", ax=ax))["Fullest"].values.max() == 20
    ax.clear()
    assert plots.left_behind(result, ax=ax).collections[0].get_array().sum() == result.denied_boardings > 0


def test_cost_bars_add_up_to_what_passengers_paid(assigned, ax):
    tops = list(layers(plots.cost_by_interval(assigned, ax=ax)).values())[-1]
    leaving = np.histogram(assigned.passengers["departure_s"], tops.edges)[0]
    assert (tops.values * leaving).sum() == pytest.approx(assigned.user_cost)


def test_the_area_between_the_cumulative_curves_is_the_waiting(assigned, ax):
    came, went = plots.cumulative_curves(assigned, "a", ax=ax).lines
    area = (np.diff(came.get_xdata()) * (came.get_ydata() - went.get_ydata())[:-1]).sum()
    people = assigned.passengers
    assert area == pytest.approx(people["wait_s"][people["origin"] == "a"].sum())


def test_the_time_distance_diagram_follows_vehicles_and_not_the_timetable(ax):
    result = tndp.assign(corridor(), vehicle_class=SlowVehicle, days=1)
    pieces = plots.time_distance(result, "L", ax=ax).collections[0].get_segments()
    assert {(round(end[0] - leave[0]), end[1] - leave[1]) for _, leave, end in pieces} == {(600, 5), (1200, 10), (0, 0)}


def test_the_trail_ends_on_the_chosen_design(searched, ax):
    last = searched.evaluations.query("kept").iloc[-1]
    assert {line: last[f"f_{line}"] for line in searched.frequencies} == searched.frequencies
    assert plots.search_trail(searched, ax=ax).lines[-1].get_ydata()[-1] == pytest.approx(last["total_cost"])


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda result, ax: plots.load_profile(result, "l", ax=ax), "Did you mean 'L'"),
        (lambda result, ax: plots.time_distance(result, "L", direction=1, ax=ax), "Choose 0"),
        (lambda result, ax: plots.cumulative_curves(result, "z", ax=ax), "no stop 'z'"),
        (lambda result, ax: plots.search_trail(result, ax=ax), "no search"),
    ],
)
def test_asking_for_what_is_not_there_says_what_is(draw, message, assigned, ax):
    with pytest.raises(tndp.InputError, match=message):
        draw(assigned, ax)
