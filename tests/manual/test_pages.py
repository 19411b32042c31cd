"""The manual says what the product does: its examples run, its links lead somewhere, its references are whole."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import tndp_abm as tndp
from tests.manual.pages import ROOT, blocks, run_python
from tndp_abm.cli.main import build_app
from tndp_abm.scenario.section import Section
from tndp_abm.scenario.settings import City, Mode
from tndp_abm.scenario.tables import TABLES

PAGES = [ROOT / "README.md", ROOT / "notebooks/README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def shell(script):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    subprocess.run(["bash", "-ec", script], check=True, env=os.environ | {"PATH": path})


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)]+)\)", text(page)):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.M)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings], link


def test_the_readme_lists_every_page():
    assert [page for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in text("README.md")] == []


def test_the_references_are_whole():
    commands = typer.main.get_command(build_app()).commands
    assert [name for name in commands if f"`tndp {name}" not in text("docs/reference/commands.md")] == []
    assert [name for name in tndp.__all__ if f"`{name}" not in text("docs/reference/api.md")] == []
    columns = [column for table in TABLES.values() for column in table.names]
    assert [column for column in columns if column not in text("docs/reference/scenario.md")] == []

    manual = "".join(map(text, PAGES))
    flags = {flag for command in commands.values() for option in command.params for flag in option.opts}
    shown = set(re.findall(r"--[\w-]+", text("docs/reference/commands.md")))
    assert sorted(flag for flag in flags - shown if flag.startswith("--")) == []
    sections = [section for _, section in tndp.Settings() if isinstance(section, Section)] + [Mode(), City()]
    assert [key for section in sections for key, _ in section if not re.search(rf"[`.]{key}[`.]", manual)] == []


@pytest.mark.evidence
def test_the_tutorial(empty_folder):
    shell("".join(blocks("docs/tutorial.md", "sh")))
    names = run_python("docs/tutorial.md")
    assert tndp.load_result("today").equilibrium_gap > 0.05
    assert tndp.load_result("settled").summary["converged"]
    assert tndp.load_result("dear").frequencies["bus"] < tndp.load_result("best").frequencies["bus"]
    assert sum(names["best"].summary["vehicles"].values()) <= 8
    assert (empty_folder / "comparison.html").exists()


@pytest.mark.slow
def test_the_readme(empty_folder):
    """Its two set-up commands are run by .ci/run, and `tndp app` by the browser tests."""
    tndp.export_gtfs("sioux-falls", "feed.zip")
    Path("trips.csv").write_text("origin,destination,trips\n1,13,400\n2,20,400\n")
    commands = re.findall(r"`(tndp (?!app)[^`]+)`", text("README.md").partition("## Limits")[0])
    shell("\n".join(commands))
    assert (empty_folder / "new.zip").exists()
    assert run_python("README.md")["best"].total_cost < 1.04 * 83_618


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [
        "reference/api",
        *(f"guides/{name}" for name in ("equilibrium", "search", "constraints", "classes", "report", "what-if")),
        "guides/lifelike",
    ],
)
def test_the_python_examples_run(empty_folder, page):
    assert any(isinstance(value, tndp.Result) for value in run_python(f"docs/{page}.md").values())
