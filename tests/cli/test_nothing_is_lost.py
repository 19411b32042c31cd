"""Every command and every writer, pointed at a user's own files and folders."""

import inspect
import shutil
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import h5py
import pandas as pd
import pytest
import typer
from matplotlib.figure import Figure

import tndp_abm as tndp
from tests.io.feeds import DATE, every, feed, write_zip
from tndp_abm.cli.main import build_app

RUN = {"days": 1, "engine": "compiled"}
QUICK = ["--days", 1, "--engine", "compiled", "--no-report"]
#: Names that our own output has too.
NAMES = ["days.csv", "runs.csv", "summary.json", "comparison.json", "sweep.json", "checkpoint.jsonl", "scenario.toml"]
TARGETS = ["mine.csv", "mine.omx", "mine.html", "mine.zip", "link.csv", "folder", *(f"with-{name}" for name in NAMES)]

COMMANDS = {
    "assign": ["one-line", *QUICK, "--out"],
    "optimize": ["one-line", *QUICK, "--out"],
    "compare": ["one-line", "--headway", 5, "--seeds", 2, *QUICK, "--out"],
    "sweep": ["../sweep.toml", "--workers", 1, "--out"],
    "reproduce": ["--workers", 1, "--out"],
    "design-routes": ["../tiny", "--count", 1, "--min-stops", 2, "--max-stops", 2, "--out"],
    "access": ["one-line", "--out"],
    "new": [],
    "report": ["../result", "--out"],
    "skim": ["../result", "--out"],
    "import-gtfs": ["../feed.zip", "--date", DATE, "--out"],
    "export-gtfs": ["../result", "--out"],
    "import-demand": ["one-line", "../trips.csv", "--out"],
    "import-benchmark": ["../tiny", "--routes", "../routes.txt", "--out"],
}
WRITERS = {
    "Scenario.save": lambda made, to: made.result.scenario.save(to),
    "Result.save": lambda made, to: made.result.save(to),
    "Comparison.save": lambda made, to: made.comparison.save(to),
    "Reproduction.save": lambda made, to: tndp.Reproduction(*[made.result.days] * 4).save(to),
    "Access.save": lambda made, to: made.access.save(to),
    "import_gtfs": lambda made, to: made.imported.save(to),
    "write_report": lambda made, to: tndp.write_report(made.result, to),
    "skim": lambda made, to: tndp.skim(made.result, to),
    "export_gtfs": lambda made, to: tndp.export_gtfs(made.result, to),
    "sweep": lambda made, to: tndp.sweep("one-line", grid={"frequency": [4, 6]}, workers=1, out=to, **RUN),
    "optimize": lambda made, to: tndp.optimize("one-line", workers=1, checkpoint=to, **RUN),
    "frontier": lambda made, to: tndp.frontier("one-line", workers=1, checkpoint=to, **RUN),
}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    (folder / "tiny").mkdir()
    texts = {
        "sweep.toml": 'scenario = "one-line"\nengine = "compiled"\n[grid]\nfrequency = [4, 6]\n',
        "trips.csv": "origin,destination,passengers\nhill,town,5\n",
        "tiny/tiny_nodes.txt": "id,lat,lon\n1,0,0\n2,0,1",
        "tiny/tiny_links.txt": "from,to,travel_time\n1,2,8",
        "tiny/tiny_demand.txt": "from,to,demand\n1,2,40",
        "routes.txt": "1-2",
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    write_zip(folder / "feed.zip", feed(("red", "ABC", every(20))))
    imported = tndp.import_gtfs(folder / "feed.zip", date=DATE)
    result = tndp.assign(imported, **RUN)
    result.save(folder / "result")
    comparison = tndp.compare("one-line", frequencies=12, seeds=2, **RUN)
    zones = pd.DataFrame({"zone_id": list("ABC"), "stop_id": list("ABC"), "jobs": 5})
    access = tndp.access(imported.with_tables(zones=zones))
    return SimpleNamespace(folder=folder, imported=imported, result=result, comparison=comparison, access=access)


@pytest.fixture
def home(made, cli, monkeypatch):
    """The current folder, with a user's files. Any day that is run fails the test: a refusal must come first."""
    shutil.copytree(made.folder, ".", dirs_exist_ok=True)
    Path("home/folder").mkdir(parents=True)
    monkeypatch.chdir("home")
    Path("mine.csv").write_text("origin,destination,cost\nA,B,1\n")
    Path("mine.html").write_text("<p>From a report. Written by tndp_abm 0.2.0.</p>")
    Path("link.csv").symlink_to("mine.csv")
    Path("folder/notes.txt").write_text("mine")
    shutil.copy("../feed.zip", "mine.zip")
    with h5py.File("mine.omx", "w") as file:
        file["data/cost"] = [[1.0]]
    for name in NAMES:
        Path(f"with-{name}").mkdir()
        Path(f"with-{name}", name).write_text('{"mine": 1}\n')
    monkeypatch.setattr(tndp.LearningRun, "step", Mock(side_effect=AssertionError("the work began")))
    before = contents()
    yield
    assert contents() == before


def contents():
    return {file: file.read_bytes() for file in Path().rglob("*") if file.is_file()}


def test_no_writer_is_left_out():
    commands = typer.main.get_command(build_app()).commands
    writing = {name for name, command in commands.items() if any("--out" in each.opts for each in command.params)}
    assert writing <= set(COMMANDS)
    public = {name: getattr(tndp, name) for name in tndp.__all__}
    functions = {name: inspect.signature(each).parameters for name, each in public.items() if inspect.isfunction(each)}
    writing = {name for name, arguments in functions.items() if {"out", "checkpoint"} & set(arguments)}
    writing |= {name for name in functions if name.startswith(("write", "export", "save"))}
    writing |= {f"{name}.save" for name, each in public.items() if hasattr(each, "save")}
    assert writing <= set(WRITERS)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_refuses_at_once(cli, home, command):
    for target in TARGETS:
        refused = cli(command, *COMMANDS[command], target)
        assert refused.code == 2 and target in refused.err, (target, refused.err)


@pytest.mark.parametrize("writer", WRITERS)
def test_a_writer_refuses_at_once(made, home, writer):
    for target in TARGETS:
        with pytest.raises(tndp.InputError, match=target):
            WRITERS[writer](made, target)


@pytest.mark.parametrize(
    ("writer", "name"),
    [("skim", "a.csv"), ("skim", "a.omx"), ("export_gtfs", "a.zip"), ("Result.save", "a"), ("Comparison.save", "a")],
)
def test_our_own_output_is_replaced_by_its_own_kind_alone(made, tmp_path, writer, name):
    for _ in range(2):
        WRITERS[writer](made, tmp_path / name)
    for other in {"skim", "write_report", "Result.save", "Comparison.save", "Scenario.save"} - {writer}:
        with pytest.raises(tndp.InputError):
            WRITERS[other](made, tmp_path / name)


@pytest.mark.parametrize("name", ["report.html", "blocks.csv", "frontier.png", "scenario/notes.txt"])
@pytest.mark.parametrize("writer", ["Result.save", "Comparison.save"])
def test_a_users_file_in_our_folder_is_kept(made, tmp_path, writer, name):
    folder = WRITERS[writer](made, tmp_path / "out")
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text("mine")
    with pytest.raises(tndp.InputError, match="would be lost"):
        WRITERS[writer](made, folder)
    assert (folder / name).read_text() == "mine"


@pytest.mark.parametrize("writer", ["Result.save", "sweep"])
def test_edits_to_a_saved_scenario_are_kept(made, tmp_path, writer):
    WRITERS[writer](made, tmp_path / "out")
    file = tmp_path / "out/scenario/scenario.toml"
    file.write_text(file.read_text() + "# mine\n")
    with suppress(tndp.InputError):
        WRITERS[writer](made, tmp_path / "out")
    assert file.read_text().endswith("# mine\n")


def test_a_skim_that_has_gained_a_column_is_kept(made, tmp_path):
    tndp.skim(made.result, tmp_path / "skims.csv").assign(note="mine").to_csv(tmp_path / "skims.csv", index=False)
    with pytest.raises(tndp.InputError, match="would be lost"):
        tndp.skim(made.result, tmp_path / "skims.csv")
    assert "note" in pd.read_csv(tmp_path / "skims.csv")


def test_a_plot_replaces_only_a_plot_of_ours(made, tmp_path):
    swept = WRITERS["sweep"](made, None)
    for _ in range(2):
        file = swept.save_plots(tmp_path)[0]
    Figure().savefig(file)
    mine = file.read_bytes()
    with pytest.raises(tndp.InputError, match="would be lost"):
        swept.save_plots(tmp_path)
    assert file.read_bytes() == mine
