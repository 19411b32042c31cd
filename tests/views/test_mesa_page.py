"""Mesa's own page, as docs/guides/extending.md writes it, in headless Chromium with no way out to the internet."""

import contextlib
import re
import shlex
import shutil
import socket
import subprocess
import sys
import time

import pytest

from tests.manual.pages import blocks

pytestmark = pytest.mark.browser

PAGE = "docs/guides/extending.md"


@contextlib.contextmanager
def solara_run(folder):
    fetch, start = blocks(PAGE, "bash")
    if not shutil.which("npm"):
        pytest.skip("npm is not installed")
    subprocess.run(["bash", "-ec", fetch], cwd=folder, check=True)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    start = start.strip().replace("solara run", f"exec {shlex.quote(sys.executable)} -m solara run")
    command = ["bash", "-ec", f"{start} --host 127.0.0.1 --port {port} --no-open"]
    with (folder / "log").open("w") as log, subprocess.Popen(command, cwd=folder, stdout=log, stderr=log) as server:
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


def test_stock_solara_viz_steps_plays_and_resets(browser, expect, tmp_path):
    [app] = blocks(PAGE, "py")
    (tmp_path / "page").mkdir()
    (tmp_path / "page" / "app.py").write_text(app)
    with solara_run(tmp_path) as address:
        page = browser.new_page(viewport={"width": 1500, "height": 750})
        outside = []
        page.route(
            re.compile(f"^(?!{re.escape(address)})"), lambda route: (outside.append(route.request.url), route.abort())
        )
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

        expect(page.get_by_role("button", name="Step", exact=True)).to_be_enabled()
        page.get_by_role("button", name="Reset").click()  # Mesa may still take a step that was under way
        expect(page.get_by_text(re.compile(r"(Step|Time): [01](\.0)?$"))).to_be_visible()
        page.close()
    assert outside == []
    assert "Traceback" not in (tmp_path / "log").read_text()
