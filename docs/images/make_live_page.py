"""Record the README's animation, live-page.gif, from the running page.

    python docs/images/make_live_page.py

It needs what the browser tests need: see docs/guides/live-page.md.
"""

import io
from pathlib import Path

from PIL import Image

from tndp_abm import format_clock
from tndp_abm.validation.benchmarks._browser import chromium, open_page, running_app

FROM_S, STEP_S, STEPS = 7 * 3600 + 55 * 60, 60, 24
STEP_MS, PAUSE_MS = 220, 2600

frames, durations_ms = [], []


def record(page, duration_ms):
    page.wait_for_timeout(100 if duration_ms == STEP_MS else 2000)
    frames.append(Image.open(io.BytesIO(page.screenshot())).convert("RGB"))
    durations_ms.append(duration_ms)


with chromium() as browser, running_app("sioux-falls", "--set", "demand.scale=3") as address:
    from playwright.sync_api import expect

    problems = []
    page = open_page(browser.new_context(viewport={"width": 1280, "height": 750}), address, problems)
    page.get_by_role("button", name="Left behind").click()
    page.get_by_label("Speed").select_option(str(STEP_S))
    page.get_by_role("slider", name="Time of day").fill(str(FROM_S))
    page.get_by_role("slider", name="Time of day").blur()
    page.wait_for_timeout(3000)
    for step in range(STEPS):
        expect(page.locator(".tndp-clock")).to_contain_text(format_clock(FROM_S + step * STEP_S), timeout=60_000)
        record(page, STEP_MS)
        page.get_by_role("button", name="Step").dispatch_event("click")  # with no pointer, so no ripple

    page.get_by_label("Follow nobody").click()
    page.get_by_role("button", name="Line B", exact=True).click()
    record(page, PAUSE_MS)
    page.get_by_label("Headway of line B").fill("4")
    page.get_by_label("Headway of line B").press("Enter")
    page.locator(".tndp-verdict").wait_for(timeout=60_000)
    record(page, PAUSE_MS)
    page.get_by_role("tab", name="Against today").click()
    page.locator(".tndp-tables").wait_for()
    record(page, PAUSE_MS)
    assert not problems, problems

sample = Image.new("RGB", (frames[0].width, 3 * frames[0].height))
for row, frame in enumerate([frames[STEPS // 2], *frames[-2:]]):
    sample.paste(frame, (0, row * frame.height))
sample.paste("#6a35c2", (0, 0, 100, 100))  # the pin is too small to earn a colour otherwise
palette = sample.quantize(255, method=Image.Quantize.MEDIANCUT)
first, *others = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
first.save(
    Path(__file__).with_name("live-page.gif"), save_all=True, append_images=others, duration=durations_ms, loop=0
)
