"""What a Mesa user expects of a model: a space, `step()`, agent sets, `remove()` and a `DataCollector`."""

import math
from collections import Counter

import mesa
import numpy as np
import pytest
from matplotlib.figure import Figure

import tndp_abm as tndp
from tests.builders import SEVEN_MS, random_day, random_listed_scenario, random_scenario, scenario

STOPS = [{"stop_id": "A", "x": 0, "y": 0}, {"stop_id": "B", "x": 3000, "y": 0}, {"stop_id": "C", "x": 3000, "y": 600}]


class Rider(tndp.Passenger):
    pass


class Bus(tndp.Vehicle):
    pass


EACH_KIND = pytest.mark.parametrize(
    "classes", [{}, {"passenger_class": Rider, "vehicle_class": Bus}], ids=["stock", "own"]
)


def three_riders(**options):
    """They leave at 07:01, 07:02 and 07:15. Buses leave A every 10 minutes from 07:00, and a link takes 5."""
    study = tndp.Study(scenario({"1": "ABC"}, {"AC": 3}, stops=STOPS))
    plans = tndp.Plans(study.paths, [0, 0, 0], SEVEN_MS + 60_000 * np.array([1, 2, 15]), [0, 1, 2])
    return tndp.TransitModel(tndp.Timetable(study.network), plans, step_s=60, **options)


def at_minute(model, minute):
    while model.now_ms < SEVEN_MS + 60_000 * minute:
        model.step()
    return model


@EACH_KIND
def test_agents_are_where_the_timetable_puts_them(classes):
    model = at_minute(three_riders(**classes), 12)
    bus = max(model.vehicles, key=lambda bus: bus.load)
    assert bus.pos == pytest.approx((1200, 0))
    assert [rider.pos for rider in model.passengers] == [bus.pos, bus.pos, (0, 0)]
    assert set(model.space.get_neighbors((1000, 0), 250)) == {bus, *model.passengers[:2]}
    assert set(model.space.get_neighbors(bus.pos, 1, include_center=False)) == set()
    assert at_minute(model, 19).passengers[0].pos == pytest.approx((3000, 480))
    model.run_day()
    assert {rider.pos for rider in model.passengers} == {(3000, 600)}


@pytest.mark.slow
@pytest.mark.parametrize("make", [random_scenario, random_listed_scenario])
def test_on_any_network_everyone_stays_on_the_map(make):
    for seed in range(6):
        _, timetable, plans = random_day(seed, make)
        model = tndp.TransitModel(timetable, plans, step_s=170)
        for _ in range(12):
            model.step()
            assert len(model.space.agents) == len(model.agents)
            assert all(math.isfinite(sum(agent.pos)) for agent in model.agents)
            assert not any(model.space.out_of_bounds(agent.pos) for agent in model.agents)


@pytest.mark.slow
def test_mesa_draws_a_model_made_from_a_name_and_can_make_it_again():
    from mesa.visualization import draw_space
    from mesa.visualization.components import AgentPortrayalStyle

    model = tndp.day_model("one-line", days=2, engine="compiled", step_s=3600)
    model.step()
    ax = draw_space(model.space, lambda agent: AgentPortrayalStyle(), ax=Figure().add_subplot())
    assert sum(len(dots.get_offsets()) for dots in ax.collections) == 400 + len(model.vehicles) > 400

    as_assigned = tndp.assign("one-line", days=2, engine="compiled", frequencies=9, seed=4).day.record
    for seed in ({"seed": 4}, {"rng": 4}):
        assert type(model)(frequency=9, **seed).run_day().differences(as_assigned) == []


@pytest.mark.parametrize("drive", ["run_model", "run_day"])
def test_an_agents_own_step_is_called_every_step(drive):
    seen = []

    class Watcher(tndp.Passenger):
        def step(self):
            if self.number == 0 and self.state == "waiting":
                seen.append((self.now_ms - SEVEN_MS) / 60_000)

    class Counting(tndp.Vehicle):
        steps_with_riders = 0

        def step(self):
            self.steps_with_riders += self.load > 0

    model = three_riders(passenger_class=Watcher, vehicle_class=Counting)
    getattr(model, drive)()
    assert seen == [1, 2, 3, 4, 5, 6, 7, 8, 9]
    assert sorted(filter(None, model.all_vehicles.get("steps_with_riders"))) == [10, 10]


@pytest.mark.parametrize("drive", ["run_model", "run_day"])
def test_a_plain_mesa_agent_has_its_own_id_and_is_stepped(drive):
    class Inspector(mesa.Agent):
        riders_seen = 0

        def step(self):
            self.riders_seen += sum(bus.load for bus in self.model.vehicles)

    model = three_riders()
    inspector = Inspector(model)
    getattr(model, drive)()
    assert inspector.riders_seen == 2 * 10 + 10
    everyone = [inspector, *model.passengers, *model.all_vehicles]
    assert len({agent.unique_id for agent in everyone}) == len(everyone)
    assert model not in getattr(mesa.Agent, "_ids", {})


def test_the_space_draws_its_lines_and_stops():
    ax = Figure().add_subplot()
    three_riders().space.draw(ax)
    assert [line.get_xydata().tolist() for line in ax.lines] == [[[0, 0], [3000, 0], [3000, 600]]] * 2
    assert [label.get_text() for label in ax.texts] == ["A", "B", "C"]


@EACH_KIND
def test_agent_sets_know_the_stock_classes_and_subclasses(classes):
    model = three_riders(**classes)
    assert len(model.agents_by_type[tndp.Vehicle]) == 0
    at_minute(model, 12)
    for kind in {tndp.Passenger, classes.get("passenger_class", tndp.Passenger)}:
        assert model.agents_by_type[kind].get("state") == ["riding", "riding", "at home"]
    assert model.agents_by_type[tndp.Vehicle].get("load") == [2]
    assert Counter(model.agents.get("state")) == {"riding": 2, "at home": 1, "in service": 1}
    assert len(set(model.agents.get("unique_id"))) == 4
    model.run_day()
    assert model.agents_by_type[tndp.Passenger].groupby("state").count() == {"arrived": 3}
    assert model.counts["arrived"] == 3
    assert "finished" in model.all_vehicles.get("state")


@EACH_KIND
@pytest.mark.parametrize("minute", [0, 5, 12], ids=["at home", "waiting", "riding"])
def test_a_removed_passenger_is_gone_from_the_model_the_queue_and_the_bus(classes, minute):
    model = at_minute(three_riders(**classes), minute)
    first = model.passengers[0]
    first.remove()
    assert first not in model.agents
    assert first not in model.space.agents
    at_minute(model, 13)
    assert model.agents_by_type[tndp.Vehicle].get("load") == [1]
    record = model.run_day()
    assert record.gave_up.tolist() == [True, False, False]
    assert ((record.arrival_ms[1:] - SEVEN_MS) / 60_000).tolist() == [20, 30]


@EACH_KIND
def test_a_removed_vehicle_puts_its_riders_off_at_the_next_stop(classes):
    model = at_minute(three_riders(**classes), 12)
    [bus] = model.vehicles
    bus.remove()
    assert model.vehicles == []
    record = model.run_day()
    assert ((record.arrival_ms - SEVEN_MS) / 60_000).tolist() == [30, 30, 30]
    assert bus.state == "cancelled"


def test_all_agents_can_be_removed():
    model = at_minute(three_riders(), 12)
    model.remove_all_agents()
    assert len(model.agents) == 0
    assert model.run_day().gave_up.all()


@pytest.mark.slow
@EACH_KIND
@pytest.mark.parametrize("steps_first", [0, 3])
def test_the_stock_collector_has_the_same_rows_however_the_day_is_run(classes, steps_first):
    for seed in range(4):
        _, timetable, plans = random_day(seed)
        stepped, straight = (tndp.TransitModel(timetable, plans, step_s=600, **classes) for _ in range(2))
        stepped.run_model()
        for _ in range(min(steps_first, stepped.steps)):
            straight.step()
        straight.run_day()
        tables = [model.datacollector.get_model_vars_dataframe() for model in (stepped, straight)]
        assert tables[0].to_dict("list") == tables[1].to_dict("list")


@EACH_KIND
@pytest.mark.parametrize("drive", ["run_model", "run_day"])
def test_a_collector_of_ones_own_gets_a_row_for_each_step(classes, drive):
    model = three_riders(**classes)
    model.datacollector = mesa.DataCollector(
        model_reporters={"riding": lambda model: model.counts["riding"]},
        agent_reporters={"state": "state"},
        agenttype_reporters={tndp.Vehicle: {"load": "load"}},
    )
    getattr(model, drive)()
    collector = model.datacollector
    assert collector.get_model_vars_dataframe()["riding"].tolist() == [0] * 9 + [2] * 10 + [1] * 10 + [0]
    first = collector.get_agent_vars_dataframe().xs(model.passengers[0].unique_id, level="AgentID")["state"]
    assert first.tolist() == ["waiting"] * 9 + ["riding"] * 10 + ["arrived"] * 11
    assert collector.get_agenttype_vars_dataframe(tndp.Vehicle)["load"].sum() == 30


def test_a_model_with_its_own_step_steps_its_agents_once():
    class Counting(tndp.Passenger):
        steps = 0

        def step(self):
            self.steps += 1

    class Town(tndp.TransitModel):
        def step(self):
            super().step()
            self.agents.do("step")

    stock = three_riders()
    model = at_minute(Town(stock.timetable, stock.plans, step_s=60, passenger_class=Counting), 12)
    assert model.agents_by_type[Counting].get("steps") == [12, 12, 12]


def test_a_batch_day_makes_no_space_and_no_collector():
    model = three_riders()
    model.run_day()
    assert not {"space", "datacollector"} & set(vars(model))
