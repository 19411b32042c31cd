"""A damaged sweep folder gives the right tables, or a message whose remedy works."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import tndp_abm as tndp
from tests.execution.damage import damaged_copies, put
from tests.execution.helpers import contents

PROMISES = Path(__file__).parents[1] / "promises"


def sweep(out, frequencies=6, **changes):
    options = {"grid": {"demand.scale": [0.1, 0.2]}, "days": 1, "engine": "compiled", "workers": 1} | changes
    return tndp.sweep("one-line", frequencies=frequencies, out=out, **options)


def without_journal(folder):
    return {name: data for name, data in contents(folder).items() if name != "journal.jsonl"}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sweep.json", "journal.jsonl"])
def test_each_file_damaged_in_turn(tmp_path, name):
    right = sweep(tmp_path / "whole").runs
    refusals = 0
    for kind, data in damaged_copies((tmp_path / "whole" / name).read_bytes(), np.random.default_rng(1)):
        folder = shutil.copytree(tmp_path / "whole", tmp_path / "damaged")
        put(folder / name, data)
        try:
            assert tndp.load_sweep(folder).runs.equals(right), kind
        except tndp.InputError as error:
            assert name in str(error), kind
            refusals += 1
        assert sweep(folder).runs.equals(right), kind  # the remedy
        assert tndp.load_sweep(folder).runs.equals(right), kind
        assert without_journal(folder) == without_journal(tmp_path / "whole"), kind
        shutil.rmtree(folder)
    assert refusals > 10


def test_what_a_user_adds_to_the_folder_or_edits_there_is_never_lost(tmp_path):
    result = sweep(tmp_path)
    (tmp_path / "plots").mkdir()
    for name in ("notes.txt", "scenario/lines.csv", "plots/total_cost-lines.png", "runs.csv"):
        with (tmp_path / name).open("a") as file:
            file.write("mine")
    before = contents(tmp_path)
    with pytest.raises(tndp.InputError, match=r"runs\.csv is not as the sweep wrote it"):
        sweep(tmp_path, replications=2)
    with pytest.raises(tndp.InputError, match="would be lost"):
        result.save_plots(tmp_path / "plots")
    assert contents(tmp_path) == before
    (tmp_path / "runs.csv").rename(tmp_path / "my.csv")
    assert sweep(tmp_path, replications=2).reused == 2
    assert sum(data.endswith(b"mine") for data in contents(tmp_path).values()) == 4


def test_a_damaged_manifest_does_not_let_another_sweep_in(tmp_path):
    sweep(tmp_path)
    (tmp_path / "sweep.json").write_text("")
    with pytest.raises(tndp.InputError, match=r"sweep\.json is damaged"):
        sweep(tmp_path, seed=2)
    assert sweep(tmp_path).reused == 2


def test_runs_from_another_sweeps_journal_are_not_taken(tmp_path):
    right = sweep(tmp_path / "one").runs
    sweep(tmp_path / "other", seed=2)
    shutil.copy(tmp_path / "other/journal.jsonl", tmp_path / "one")
    with pytest.raises(tndp.InputError, match="lost 2 of its runs"):
        tndp.load_sweep(tmp_path / "one")
    assert sweep(tmp_path / "one").runs.equals(right)
    assert sweep(tmp_path / "one", frequencies=6.0).reused == 2


@pytest.mark.parametrize("name", ["sweep.json", "journal.jsonl"])
def test_a_damaged_folder_of_format_1_never_gives_a_traceback(tmp_path, name):
    rng = np.random.default_rng(1)
    folder = shutil.copytree(PROMISES / "format-1/sweep", tmp_path / "sweep")
    whole = (folder / name).read_bytes()
    opened = 0
    for _, data in damaged_copies(whole, rng):
        (folder / name).write_bytes(whole)
        put(folder / name, data)
        try:
            result = tndp.load_sweep(folder)
        except tndp.InputError as error:
            assert name in str(error)
        else:
            assert result.summary["runs"].between(1, 2).all()
            assert f"{len(result.runs)} runs" in result._repr_html_()
            opened += 1
    assert opened > 1


@pytest.mark.parametrize("saved", ["format-1/sweep", "format-2/sweep"])
def test_an_older_folder_is_never_written_to(tmp_path, saved):
    folder = shutil.copytree(PROMISES / saved, tmp_path / "sweep")
    with pytest.raises(tndp.InputError, match=r"earlier version|the version|the format"):
        sweep(folder)
    assert contents(folder) == contents(PROMISES / saved)


def test_a_sweep_of_format_2_opens_whole():
    folder = PROMISES / "format-2/sweep"
    result = tndp.load_sweep(folder)
    lines = [json.loads(line) for line in (folder / "journal.jsonl").read_text().splitlines()]
    assert result.runs["total_cost"].dropna().tolist() == [line["summary"]["total_cost"] for line in lines[:4]]
    assert result.runs["status"].tolist() == ["ok"] * 4 + ["failed"] * 2
    assert result.runs["demand.scale"].tolist() == [1, 1, 2, 2, 3, 3]
    assert result.missing == 0
