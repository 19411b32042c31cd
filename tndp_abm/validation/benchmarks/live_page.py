"""How many frames a second the live page paints in headless Chromium."""

from collections.abc import Iterator

from tndp_abm.validation.benchmarks import Bench, Measurement, Unavailable
from tndp_abm.validation.benchmarks._browser import chromium, open_page, running_app

# A frame counts only if the browser paints, and the clock, which comes with the map, has moved since it last did.
_COUNT_FRAMES = """seconds => new Promise(done => {
    const start = performance.now(), clock = document.querySelector(".tndp-clock");
    let frames = 0, shown = clock.textContent;
    requestAnimationFrame(function look(now) {
        if (clock.textContent !== shown) [frames, shown] = [frames + 1, clock.textContent];
        now - start < 1000 * seconds ? requestAnimationFrame(look) : done(1000 * frames / (now - start));
    });
})"""


def live_page(bench: Bench) -> Iterator[Measurement]:
    rate = _frames_a_second(bench, "sioux-falls", "--set", "demand.scale=5")
    yield Measurement("Live page at 1366 x 768, Sioux Falls, 8,000 passengers (target: 8)", rate, "frames/s")
    if bench.bart is None:
        raise Unavailable("the live page on BART needs --bart")
    rate = _frames_a_second(bench, bench.bart, "--set", "demand.sample=0.1")
    yield Measurement("Live page at 1366 x 768, BART, 10% sample (target: 4)", rate, "frames/s")


def _frames_a_second(bench: Bench, *arguments: object) -> float:
    """Playing from the rush hour on which the page opens."""
    with chromium() as browser, running_app(*arguments) as address:
        problems: list[str] = []
        page = open_page(browser.new_context(viewport={"width": 1366, "height": 768}), address, problems)
        page.get_by_role("button", name="▶").click()
        page.get_by_role("button", name="❚❚").wait_for()
        rate = float(page.evaluate(_COUNT_FRAMES, 1 if bench.quick else 8))
    if problems:
        raise RuntimeError(f"The page had errors: {problems}")
    return rate


BENCHMARKS = {"live-page": live_page}
