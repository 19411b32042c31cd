"""The live page in a cell of JupyterLab, in headless Chromium."""

import json
import os
import re
import subprocess
import sys

import pytest

from tests.views.browsing import enter, press, total_cost, z

pytestmark = [pytest.mark.browser, pytest.mark.slow]

CELL = "import tndp_abm as tndp\ntndp.live_page('one-line')"
KERNEL = {"name": "python3", "display_name": "Python 3"}


@pytest.fixture
def notebook(tmp_path):
    """Its address, on a server that keeps everything in the test's folder and asks no other machine for anything."""
    pytest.importorskip("jupyterlab")
    cell = {"cell_type": "code", "id": "a", "metadata": {}, "source": CELL, "outputs": [], "execution_count": None}
    contents = {"cells": [cell], "metadata": {"kernelspec": KERNEL}, "nbformat": 4, "nbformat_minor": 5}
    (tmp_path / "page.ipynb").write_text(json.dumps(contents))
    folders = {f"JUPYTER_{name}_DIR": str(tmp_path / name.lower()) for name in ("CONFIG", "DATA", "RUNTIME")}
    quiet = ["--LabApp.news_url=", "--LabApp.extension_manager=readonly"]
    quiet += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", *quiet]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | folders, stderr=subprocess.PIPE, text=True) as lab:
        try:
            found = next(filter(None, (re.search(r"(http://127\S+/lab)(\?token=\w+)", line) for line in lab.stderr)))
            yield f"{found[1]}/tree/page.ipynb{found[2]}"
        finally:
            lab.terminate()  # which ends its kernel too
            lab.communicate()


def test_the_page_plays_and_takes_an_edit_in_a_notebook(browser, expect, notebook):
    page = browser.new_page(viewport={"width": 1500, "height": 1000})
    page.set_default_timeout(90_000)
    page.route(re.compile(r"^(?!http://127\.0\.0\.1:)"), lambda route: route.abort())
    page.goto(notebook)
    expect(page.get_by_text("| Idle")).to_be_visible()
    page.locator(".jp-Cell .cm-content").click()
    page.keyboard.press("Control+Enter")
    expect(total_cost(page)).to_have_text(z("one-line"))
    press(page, "Reset")
    press(page, "Step")
    expect(page.locator(".tndp-clock")).to_have_text("07:00:10")
    if not page.get_by_label("Headway of line bus").is_visible():
        press(page, "Show or hide the settings")
    enter(page, "Headway of line bus", "4")
    expect(total_cost(page)).to_have_text(z("one-line", headways=4))
    page.close()
