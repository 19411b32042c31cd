"""A plan's saving survives its export and a fresh import. Skipped where TNDP_TEST_DATA is unset."""

import datetime

import numpy as np
import pytest

from tndp_abm import assign, export_gtfs, import_gtfs, optimize
from tndp_abm.validation.feeds import FEEDS, imported

from . import feed_checker as checker

NEW_SEEDS = range(9001, 9004)
QUICK = {"equilibrium.days": 12, "search.fresh_seeds": 4}
# Only a cut moves the cost of BART's passengers, and by less than the usual gap, so they must settle further.
OWN = {"bart": {"constraints.service_hours": "95%", "equilibrium.tolerance": 0.001}}


def passengers_cost(scenario):
    moved = scenario.with_settings({"time.grids": "moved"})
    return np.mean([assign(moved, seed=seed).user_cost for seed in NEW_SEEDS])


@pytest.mark.evidence
@pytest.mark.parametrize("name", ["cairns", "bart", "samtrans"])
def test_the_saving_is_real(real_data, tmp_path, name):
    settings = QUICK | OWN.get(name, {})
    today = imported(name).with_settings(settings)
    result = optimize(today)
    figures = result.summary["difference"]["figures"]
    claimed = figures["user_cost"]["after"] / figures["user_cost"]["before"] - 1
    assert result.frequencies != today.frequencies

    path = export_gtfs(result, tmp_path / "new.zip")
    afresh = import_gtfs(path, date=FEEDS[name].date, demand=today.save(tmp_path / "today") / "demand.csv")
    places = {f"modes.{mode}.capacity": own.capacity for mode, own in today.settings.modes.items()}
    # A table of trips can raise an assumed capacity, and none of its trips is walked.
    walks = {"walking.whole_way_m": today.settings.walking.whole_way_m}
    afresh = afresh.with_settings(settings | places | walks).with_today(today)
    found = passengers_cost(afresh) / passengers_cost(today) - 1
    print(f"{name}: the passengers' cost changes by {claimed:+.2%} as claimed, and by {found:+.2%} afresh")
    assert afresh.demand["passengers"].sum() == pytest.approx(today.demand["passengers"].sum())
    assert found == pytest.approx(claimed, rel=0.25)

    files, original = checker.Files(path), checker.Files(real_data / FEEDS[name].file)
    date = datetime.date.fromisoformat(FEEDS[name].date)
    assert checker.faults(files, original, date, today.settings.time.period_s, figures["vehicles"]["after"]) == {}
