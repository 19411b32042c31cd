"""Mesa's own page, as docs/guides/extending.md writes it, in headless Chromium with no way out to the internet."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import sys
import tarfile
import time

import pytest

from tests.manual.pages import blocks
from tndp_abm.validation.benchmarks import Unavailable
from tndp_abm.validation.benchmarks._browser import chromium
from tndp_abm.views.app import front_end

pytestmark = [pytest.mark.browser, pytest.mark.xdist_group("browser")]

GRID = "@widgetti/vue-grid-layout@2.3.13-alpha.2"  # Mesa's page needs this besides the live page's files
# The server fetches nothing. The browser asks it for the front-end files, and the test answers in its place.
OFFLINE = {
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_ASSETS_PROXY": "false",
    "SOLARA_ASSETS_CDN": "/front-end",
    "SOLARA_ASSETS_FONTAWESOME_ENABLED": "false",
}


def front_end_files(folder):
    """Answers the page's requests for files."""
    if not shutil.which("npm"):
        pytest.skip("npm is not installed")
    subprocess.run(["npm", "pack", "--ignore-scripts", "--silent", GRID], cwd=folder, check=True)
    with tarfile.open(next(folder.glob("*.tgz"))) as package:
        grid = package.extractfile("package/dist/vue-grid-layout.umd.js").read()

    def answer(route):
        name = route.request.url.partition("/front-end/")[2]
        if name.startswith(GRID):
            route.fulfill(body=grid, content_type="text/javascript")
        elif (front_end.folder() / name).is_file():
            route.fulfill(path=front_end.folder() / name)
        else:
            route.abort()

    return answer


@contextlib.contextmanager
def solara_run(folder):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "solara", "run", "app.py", "--host", "127.0.0.1", "--port", str(port)]
    command += ["--production", "--no-open", "--no-check-version"]
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(command, cwd=folder, env=os.environ | OFFLINE, stdout=log, stderr=log) as server,
    ):
        try:
            while not is_listening(port):
                assert server.poll() is None, (folder / "log").read_text()
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


def is_listening(port):
    with socket.socket() as visitor:
        return visitor.connect_ex(("127.0.0.1", port)) == 0


def test_stock_solara_viz_steps_plays_and_resets(tmp_path):
    [app] = blocks("docs/guides/extending.md", "py")
    (tmp_path / "app.py").write_text(app)
    with contextlib.ExitStack() as stack:
        try:
            browser = stack.enter_context(chromium())
        except Unavailable as reason:
            (pytest.fail if os.environ.get("TNDP_REQUIRE_BROWSER") == "1" else pytest.skip)(str(reason))
        from playwright.sync_api import expect

        expect.set_options(timeout=60_000)
        address = stack.enter_context(solara_run(tmp_path))
        page = browser.new_page(viewport={"width": 1500, "height": 750})
        page.route(re.compile(f"^(?!{re.escape(address)})"), lambda route: route.abort())
        page.route(f"{address}/front-end/**", front_end_files(tmp_path))
        page.goto(address, timeout=180_000)
        the_map = page.locator("img.widget-image").first
        expect(the_map).to_be_visible()
        at_the_start = the_map.screenshot()

        page.get_by_role("button", name="Step", exact=True).click()
        expect(page.get_by_text(re.compile(r"Step: 1$|Time: 1\.0"))).to_be_visible()
        page.get_by_role("button", name="▶").click()
        expect(page.get_by_text(re.compile(r"(Step|Time): \d\d"))).to_be_visible()
        page.get_by_role("button", name="❚❚").click()
        assert the_map.screenshot() != at_the_start
        page.screenshot(path=tmp_path / "page.png")

        expect(page.get_by_role("button", name="Step", exact=True)).to_be_enabled()
        page.get_by_role("button", name="Reset").click()  # Mesa may still take a step that was under way
        expect(page.get_by_text(re.compile(r"(Step|Time): [01](\.0)?$"))).to_be_visible()
    assert "Traceback" not in (tmp_path / "log").read_text()
