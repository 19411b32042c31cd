"""`tndp app` in headless Chromium, for the benchmark, the browser tests and the README's picture."""

import importlib.util
import re
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tndp_abm.validation.benchmarks import Unavailable
from tndp_abm.validation.benchmarks._process import command
from tndp_abm.views.app import front_end

_PATIENCE_MS = 180_000  # the first page on a machine waits for the compiler


@contextmanager
def chromium() -> Iterator[Any]:
    """A Playwright browser: the system's Chromium, or else Playwright's own."""
    if importlib.util.find_spec("playwright") is None:
        raise Unavailable("Playwright is not installed: pip install playwright")
    if front_end.missing():
        raise Unavailable("the page's front-end files are missing: tndp app --fetch")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        found = [shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome")]
        program = next(filter(None, found), playwright.chromium.executable_path)
        if not Path(program).exists():
            raise Unavailable("Chromium is not installed: install it, or run playwright install chromium")
        browser = playwright.chromium.launch(executable_path=program)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def running_app(*arguments: object, log: Any = None, program: Path | None = None) -> Iterator[str]:
    """The address of a `tndp app` process with these arguments. Its standard error goes to the file `log`.

    A Python `program` may stand in for `tndp`.
    """
    app = command("app", *arguments, "--port", 0, "--no-open")
    if program:
        app[1:3] = [str(program)]
    with subprocess.Popen(app, stdout=subprocess.PIPE, stderr=log, text=True) as process:
        try:
            assert process.stdout is not None
            address = re.search(r"http://\S+", process.stdout.readline())
            if address is None:
                raise RuntimeError(f"{' '.join(app)} did not start.")
            yield address[0]
        finally:
            process.kill()


def open_page(context: Any, address: str, problems: list[str]) -> Any:
    """A tab with the map drawn. Errors, failed requests and requests to other hosts are added to `problems`."""

    def refuse(route: Any) -> None:
        problems.append(f"asked for {route.request.url}")
        route.abort()

    page = context.new_page()
    server = address.partition("#")[0].rstrip("/")
    page.route(re.compile(f"^(?!{re.escape(server)}/)"), refuse)
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("console", lambda line: problems.append(f"{line.text} {line.location}") if line.type == "error" else None)
    page.goto(address, timeout=_PATIENCE_MS)
    page.wait_for_selector(".tndp-area", state="attached", timeout=_PATIENCE_MS)
    return page
