"""The course as it is saved. `test_claims.py` runs it."""

import ast
import inspect
import json
import re
import sys
from pathlib import Path

import pytest

import tndp_abm as tndp

FOLDER = Path(__file__).parents[2] / "notebooks"
LESSONS = sorted(FOLDER.glob("*.ipynb"))
NOTEBOOKS = [*LESSONS, *sorted(FOLDER.glob("solutions/*.ipynb"))]
LIBRARIES = {"tndp_abm", "mesa", "simpy", "numpy", "pandas", "networkx", "matplotlib.pyplot"}
MACHINE_PATH = re.compile(r"/(home|Users|root|tmp|work|var)/|[A-Z]:\\\\|site-packages")


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.relative_to(FOLDER).as_posix())


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def cells(path, kind):
    return [cell for cell in read(path)["cells"] if cell["cell_type"] == kind]


def source(path, kind):
    return "\n".join("".join(cell["source"]) for cell in cells(path, kind))


def outputs(path):
    return [output for cell in cells(path, "code") for output in cell["outputs"]]


def test_the_readme_lists_ten_lessons_and_their_solutions():
    listed = re.findall(r"\]\((\S+\.ipynb)\)", (FOLDER / "README.md").read_text(encoding="utf-8"))
    assert len(LESSONS) == 10
    assert sorted(FOLDER / name for name in listed) == sorted(NOTEBOOKS)


@each(LESSONS)
def test_a_lesson_has_aims_a_prediction_pictures_and_solved_exercises(path):
    text, solved = source(path, "markdown"), source(FOLDER / "solutions" / path.name, "markdown")
    assert "**Aims.**" in text
    assert "**Predict, then run.**" in text
    assert sum("image/png" in output.get("data", {}) for output in outputs(path)) >= 2
    exercises = re.findall(r"# (Exercise .*)", text)
    assert exercises
    assert exercises == re.findall(r"# (Exercise .*)", solved)


@each(NOTEBOOKS)
def test_it_was_saved_after_one_clean_run_from_the_top(path):
    code = cells(path, "code")
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    assert not any("execution" in cell["metadata"] for cell in code)
    assert read(path)["metadata"]["kernelspec"]["name"] == "python3"
    assert outputs(path)
    for output in outputs(path):
        assert output["output_type"] != "error"
        assert output.get("name") != "stderr"
        shown = {kind: value for kind, value in output.get("data", {}).items() if kind != "image/png"}
        assert not MACHINE_PATH.search(json.dumps([shown, output.get("text")]))
    assert path.stat().st_size < 300_000


def test_the_first_lesson_lists_the_passenger_as_she_is():
    printed = "".join("".join(output.get("text", "")) for output in outputs(LESSONS[0]))
    for method in (tndp.Passenger.travel, tndp.Passenger.ride):
        assert inspect.getsource(method) in printed


@each(NOTEBOOKS)
def test_it_uses_only_the_public_api(path):
    for node in ast.walk(ast.parse(source(path, "code"))):
        if isinstance(node, ast.Import):
            assert {alias.name for alias in node.names} <= LIBRARIES | sys.stdlib_module_names
        elif isinstance(node, ast.ImportFrom):
            assert node.module in sys.stdlib_module_names
        elif isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_") or node.attr.endswith("__")
            if isinstance(node.value, ast.Name) and node.value.id == "tndp":
                assert node.attr in tndp.__all__


@each(NOTEBOOKS)
def test_its_links_lead_somewhere(path):
    links = re.findall(r"\]\(([^)#\s]+)", source(path, "markdown"))
    assert links
    assert [link for link in links if not (path.parent / link).exists()] == []
