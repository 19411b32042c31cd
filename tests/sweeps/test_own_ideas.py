"""Sweeps and `batch_run` over a user's own parts, with her own measures. Each row must equal the job run by hand."""

import functools

import mesa
import pandas as pd
import pytest

import tndp_abm as tndp
from tests.manual.pages import blocks

QUICK = {"days": 2, "workers": 1}


class Lingering(tndp.Vehicle):
    extra_s = 0

    def dwell_ms(self):
        return super().dwell_ms() + 1000 * self.extra_s


class SetInInit(Lingering):
    def __init__(self, model, trip):
        super().__init__(model, trip)
        self.extra_s = 5


class ByKeyword(tndp.Vehicle):
    def __init__(self, model, trip, extra_s=0):
        super().__init__(model, trip)
        self.extra_ms = 1000 * extra_s

    def dwell_ms(self):
        return super().dwell_ms() + self.extra_ms


class Dawdler(tndp.Passenger):
    kiosk_s = 0

    def ride(self, leg):
        yield self.env.timeout(1000 * self.kiosk_s)
        yield from super().ride(leg)


def with_toll(journeys, rates, toll=0):
    return tndp.generalised_cost(journeys, rates) + toll


class Tolled:
    def __init__(self, toll):
        self.toll = toll

    def __call__(self, journeys, rates):
        return with_toll(journeys, rates, self.toll)


def longest_dwell_s(result):
    return (result.loads["leave_s"] - result.loads["arrive_s"]).max()


@pytest.mark.parametrize("kind", [Lingering, SetInInit, ByKeyword])
def test_a_vehicles_attribute_is_varied_and_its_class_left_alone(kind):
    before = dict(vars(kind))
    grid = {"vehicle_class.extra_s": [0, 40]}
    runs = tndp.sweep("one-line", grid=grid, vehicle_class=kind, measures={"dwell": longest_dwell_s}, **QUICK).runs
    assert runs["dwell"].tolist() == [20, 60]
    by_setting = tndp.assign("one-line", days=2, vehicle_class=type("Fixed", (Lingering,), {"extra_s": 40}))
    assert runs["user_cost"][1] == by_setting.user_cost
    assert dict(vars(kind)) == before


def test_the_capacity_of_a_vehicle_that_does_not_name_it_is_varied():
    fullest = {"fullest": lambda result: result.loads["on_board"].max()}
    grid = {"vehicle_class.capacity": [10, 20]}
    runs = tndp.sweep("one-line", grid=grid, vehicle_class=Lingering, measures=fullest, **QUICK).runs
    assert runs["fullest"].tolist() == [10, 20]


def test_a_measure_sees_the_scenario_that_its_run_had():
    measures = {"in_scenario": lambda result: result.scenario.frequencies["bus"]}
    runs = tndp.sweep("one-line", grid={"frequency": [3, 9]}, measures=measures, engine="compiled", **QUICK).runs
    assert runs["in_scenario"].tolist() == [3, 9]


def test_a_result_is_swept_at_its_plan():
    result = tndp.assign("one-line", frequencies=9, days=2, engine="compiled")
    runs = tndp.sweep(result, engine="compiled", **QUICK).runs
    assert runs["total_cost"].tolist() == [result.total_cost]


def test_a_passengers_attribute_is_varied():
    walk = {"walk_s": lambda result: result.passengers["walk_s"].mean()}
    grid = {"passenger_class.kiosk_s": [0, 45]}
    runs = tndp.sweep("one-line", grid=grid, passenger_class=Dawdler, measures=walk, **QUICK).runs
    assert runs["walk_s"].diff()[1] == pytest.approx(45)


@pytest.mark.parametrize("cost", [with_toll, functools.partial(with_toll, toll=9), Tolled(9)])
def test_a_costs_parameter_is_varied(cost):
    runs = tndp.sweep("one-line", grid={"cost.toll": [0, 2]}, cost=cost, days=1, engine="compiled", workers=1).runs
    assert runs["user_cost"].diff()[1] == pytest.approx(2 * 400)


@pytest.mark.slow
@pytest.mark.parametrize("learner", ["memory", tndp.Memory])
def test_a_learners_attribute_is_varied(learner):
    grid = {"learner.scale_s": [0, 600]}
    runs = tndp.sweep("one-line", grid=grid, learner=learner, days=3, engine="compiled", workers=1).runs
    for scale_s, row in zip([0, 600], runs.itertuples(), strict=True):
        by_hand = type("Mine", (tndp.Memory,), {"scale_s": scale_s})
        assert row.user_cost == tndp.assign("one-line", learner=by_hand, days=3, engine="compiled").user_cost
    assert runs["user_cost"].nunique() == 2


@pytest.mark.slow
def test_classes_are_a_variable_and_a_search_takes_attributes_too():
    runs = tndp.sweep(
        "one-line",
        job="optimize",
        method=lambda total_cost, space: min([[6], [12]], key=total_cost),
        grid={"vehicle_class": [Lingering, ByKeyword], "vehicle_class.extra_s": [7]},
        measures={"dwell": longest_dwell_s},
        settings={"search.fresh_seeds": 2, "demand.scale": 0.1},
        days=1,
        workers=1,
    ).runs
    assert runs[["vehicle_class", "dwell"]].to_numpy().tolist() == [["Lingering", 27], ["ByKeyword", 27]]


def test_runs_carry_waiting_and_the_other_measures_of_experience():
    settings = {"modes.bus.boarding_s": 3, "costs.crowding_weight": 2}
    [row] = tndp.sweep("one-line", settings=settings, engine="compiled", **QUICK).runs.to_dict("records")
    people = tndp.assign("one-line", settings=settings, engine="compiled", days=2).passengers
    assert row["experience.wait_s"] == pytest.approx(people["wait_s"].mean(), abs=0.01)
    journey_s = people["arrival_s"] - people["departure_s"]
    assert row["experience.journey_95_s"] == pytest.approx(journey_s.quantile(0.95), abs=0.01)
    assert min(row[f"experience.{name}"] for name in ("excess_wait_s", "headway_cv", "standing_s")) > 0


@pytest.mark.slow
def test_a_sweep_of_ones_own_parts_resumes_and_refuses_changed_code(tmp_path):
    def run(measure=longest_dwell_s, kind=Lingering, replications=1):
        own = {"vehicle_class": kind, "measures": {"dwell": measure}, "replications": replications}
        return tndp.sweep("one-line", grid={"vehicle_class.extra_s": [0, 40]}, out=tmp_path, days=1, workers=1, **own)

    run()
    again = run(replications=2)
    assert (again.reused, again.runs["dwell"].tolist()) == (2, [20, 20, 60, 60])
    assert tndp.load_sweep(tmp_path).runs.equals(again.runs)
    with pytest.raises(tndp.InputError, match="the measure dwell"):
        run(measure=lambda result: 1, replications=2)
    with pytest.raises(tndp.InputError, match="vehicle_class"):
        run(kind=ByKeyword, replications=2)


def test_batch_run_gives_a_sweeps_rows():
    own = {"vehicle_class": Lingering, "days": 2}
    grid = {"vehicle_class.extra_s": [0, 40]}
    measures = {"dwell": longest_dwell_s}
    parameters = {"scenario": "one-line", "replication": 0, "measures": [measures], **own, **grid}
    rows = pd.DataFrame(
        mesa.batch_run(tndp.LearningModel, parameters, data_collection_period=1, display_progress=False)
    )
    runs = tndp.sweep("one-line", grid=grid, measures=measures, workers=1, **own).runs
    columns = ["vehicle_class.extra_s", "user_cost", "dwell", "experience.wait_s", "gap_per_passenger"]
    assert rows.query("day == 2")[columns].to_numpy() == pytest.approx(runs[columns].to_numpy())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"grid": {"vehicle_class.extra_s": [1]}}, "Pass that as vehicle_class"),
        ({"grid": {"vehicle_class.extras": [1]}, "vehicle_class": Lingering}, "no 'extras' to vary.*extra_s"),
        ({"grid": {"vehicle_class.dwell_ms": [1]}, "vehicle_class": Lingering}, "no 'dwell_ms' to vary"),
        ({"grid": {"cost.tol": [1]}, "cost": with_toll}, "keyword argument with a default.*toll"),
        ({"vehicle_class": Lingering, "engine": "compiled"}, "cannot run your own agent classes"),
        ({"measures": [longest_dwell_s]}, "dictionary of names and functions"),
        ({"measures": {"user_cost": longest_dwell_s}}, "already has a column 'user_cost'"),
        ({"measures": {"experience.wait_s": longest_dwell_s}}, "already has a column"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(arguments, message):
    with pytest.raises(tndp.InputError, match=message):
        tndp.sweep("one-line", **arguments, **QUICK)


def test_a_measure_that_fails_or_has_no_value_spoils_only_its_own_run():
    def odd(result):
        return {4: float("nan"), 6: 1.5, 8: result.passengers["wait_s"]}[result.frequencies["bus"]]

    grid = {"frequency": [4, 6, 8, 10]}
    runs = tndp.sweep("one-line", grid=grid, measures={"odd": odd}, engine="compiled", **QUICK).runs
    assert runs["status"].tolist() == ["ok", "ok", "failed", "failed"]
    assert runs["odd"].dropna().tolist() == [1.5]
    assert "must return one number, not a Series" in runs["error"][2]


@pytest.mark.slow
def test_the_guides_example_is_short_and_runs_on_two_workers(tmp_path, monkeypatch):
    [example] = [block for block in blocks("docs/guides/sweeps.md", "python") if "measures=" in block]
    assert len(example.splitlines()) < 30
    assert "workers=2" in example
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    exec(example, names)
    result = names["result"]
    assert result.failed.empty
    means = result.runs.groupby("vehicle_class.hold_s")["longest_ride_min"].mean()
    assert means.tolist() == pytest.approx([(400 + 20 + 500 + hold_s) / 60 for hold_s in means.index])
    assert (tmp_path / "longest-ride.png").stat().st_size > 10_000

    exec(example.replace("workers=2", "workers=1"), names)  # which runs one again, and finds the workers' figures
    assert names["result"].reused == 8
    assert names["result"].runs.equals(result.runs)
