import pytest
from matplotlib.figure import Figure

import tndp_abm as tndp
from tndp_abm.design.seeds import fresh_seeds
from tndp_abm.views.plots import frontier as draw


@pytest.mark.parametrize("method", ["hooke-jeeves", "robust", pytest.param("guided", marks=pytest.mark.slow)])
def test_more_budget_buys_lower_passenger_cost_within_the_other_constraints(buses, method):
    settings = {"constraints": {"budget": 500, "fixed": "feeder"}}
    result = tndp.frontier(buses, budgets=[1400, 420, 800], settings=settings, method=method, engine="compiled")
    table = result.table("frontier")
    assert table["budget"].tolist() == [420, 800, 1400]
    assert (table["operating_cost"] <= table["budget"]).all() and (table["f_feeder"] == 4).all()
    assert (table["user_cost"].diff()[1:] < 0).all()
    assert result.operating_cost <= 500 < table["operating_cost"].max()
    assert (table["user_cost_error"] > 0).all()


@pytest.mark.slow
def test_the_command_saves_a_table_that_assign_repeats_and_its_plot(cli, tmp_path):
    for _ in range(2):  # the second replaces the first
        run = cli("optimize", "one-line", "--frontier", "--days=2", "--engine=compiled", "--no-report", "--out=r")
        assert run.code == 0 and "Frontier: the least passenger cost" in run.out
    assert (tmp_path / "r/frontier.png").read_bytes().startswith(b"\x89PNG")
    result = tndp.load_result("r")
    table = result.table("frontier")
    assert len(table) >= 6 and table["budget"].min() < result.operating_cost < table["budget"].max()
    last = table.iloc[-1]
    study = tndp.Study("one-line", engine="compiled")
    costs = [study.start(last["f_bus"], seed=seed, days=2).finish().user_cost for seed in fresh_seeds(1, 20)]
    assert last["user_cost"] == pytest.approx(sum(costs) / 20)
    todays = [study.start(seed=seed, days=2).finish().user_cost for seed in fresh_seeds(1, 20)]
    curve, *_, today, _ = draw(result, ax=Figure().subplots()).lines
    assert curve.get_xydata().tolist() == table[["budget", "user_cost"]].to_numpy().tolist()
    assert today.get_xydata().tolist() == [[240, pytest.approx(sum(todays) / 20)]]


@pytest.mark.parametrize(
    ("budgets", "words"),
    [([100, 900], "costs 210"), ([], "list"), (900, "list"), ("900", "list"), ([float("nan")], "list")],
)
def test_bad_budgets_are_refused_before_any_work(buses, budgets, words):
    with pytest.raises(tndp.InputError, match=words):
        tndp.frontier(buses, budgets=budgets, on_progress=lambda _: pytest.fail("work began"))


def test_ctrl_c_keeps_the_design_and_the_budgets_that_were_done(buses):
    def interrupt(progress):
        if progress.stage == "budgets" and progress.done == 1:
            raise KeyboardInterrupt

    with pytest.raises(tndp.SearchInterrupted) as stop:
        tndp.frontier(buses, budgets=[400, 900], engine="compiled", on_progress=interrupt)
    result = stop.value.result
    assert not result.finished and "after 1 of its 2 budgets" in result.warnings[0]
    assert result.table("frontier")["budget"].tolist() == [400]
