"""Saved runs are never served for other code or data, however it is reached."""

import logging
import pickle
from pathlib import Path
from types import SimpleNamespace

import pytest

import tndp_abm as tndp

TOLL = 1  # read by the cost functions below


def plus(toll):
    return lambda journeys, rates: tndp.generalised_cost(journeys, rates) + toll()


def in_a_global(toll, folder):
    """The record of the inputs sees this."""
    return plus(lambda: TOLL)


def in_a_file(toll, folder):
    """Only a run sees this, like all else that lies outside the user's own module."""
    file = folder / "toll.txt"
    file.write_text(str(toll))
    return plus(lambda: float(file.read_text()))


def sweep(place, **options):
    return tndp.sweep(
        "one-line", grid={"frequency": [4, 6]}, days=2, engine="compiled", workers=1, out=place, **options
    )


def search(place, **options):
    small = {"demand.scale": 0.1, "search.min_step": 4, "search.fresh_seeds": 2}
    return tndp.optimize("one-line", settings=small, days=1, engine="compiled", checkpoint=place, **options)


@pytest.mark.parametrize(("job", "journal"), [(sweep, "saved/journal.jsonl"), (search, "saved")])
@pytest.mark.parametrize("hiding_place", [in_a_global, in_a_file])
def test_a_changed_cost_is_refused_until_it_is_changed_back(tmp_path, monkeypatch, caplog, job, journal, hiding_place):
    caplog.set_level(logging.INFO, "tndp_abm")

    def run(toll):
        monkeypatch.setitem(globals(), "TOLL", toll)
        job(tmp_path / "saved", cost=hiding_place(toll, tmp_path))

    run(1)
    saved = (tmp_path / journal).read_bytes()
    with pytest.raises(tndp.InputError, match="never mixed"):
        run(11)
    assert caplog.text == ""
    run(1)
    assert "saved runs in" in caplog.text
    assert "cannot see" in caplog.text
    assert (tmp_path / journal).read_bytes() == saved


def test_the_refusal_gives_the_figure_then_and_now(tmp_path):
    before = sweep(tmp_path / "saved", cost=in_a_file(0, tmp_path)).runs["user_cost"].max()
    passengers = tndp.load_scenario("one-line").demand["passengers"].sum()
    with pytest.raises(tndp.InputError, match=f"user_cost was {before:,.10g}, and is now") as refusal:
        sweep(tmp_path / "saved", cost=in_a_file(10, tmp_path))
    now = float(str(refusal.value).partition("is now ")[2].split()[0].rstrip(".").replace(",", ""))
    assert now == pytest.approx(before + 10 * passengers, rel=0.05)


def test_a_sweep_rechecks_each_learner(tmp_path):
    options = SimpleNamespace(learner=tndp.CrossEntropy)

    def own(problem, rng):
        return options.learner(problem, rng)

    points = [{"learner": "ce", "demand.scale": 2}, {"learner": own}]
    sweep(tmp_path, points=points)
    assert sweep(tmp_path, points=points).reused == 4
    options.learner = tndp.SuccessiveAverages
    with pytest.raises(tndp.InputError, match="was run again, and differs"):
        sweep(tmp_path, points=points)


def test_a_search_that_lost_todays_run_rechecks_another(tmp_path):
    file = tmp_path / "saved"
    search(file, cost=in_a_file(1, tmp_path))
    heading, _, *others = file.read_text().splitlines(keepends=True)
    file.write_text("".join([heading, *others]))
    designs = []
    with pytest.raises(tndp.InputError, match="was run again, and differs"):
        search(file, cost=in_a_file(2, tmp_path), on_progress=lambda p: p.stage == "designs" and designs.append(p))
    assert len(designs) == 1


def test_a_study_goes_to_a_worker_without_its_progress_callback():
    with Path(__file__).open() as unsendable:
        study = tndp.Study("one-line", engine="compiled", on_progress=lambda progress: unsendable)
        copy = pickle.loads(pickle.dumps(study))
    assert copy.start(days=1).finish().user_cost == study.start(days=1).finish().user_cost
