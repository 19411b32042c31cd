"""Record the README's animation, live-page.gif, from the running page.

    python docs/images/make_live_page.py

It needs what the browser tests need: see docs/guides/live-page.md.
"""

import io
from pathlib import Path

from PIL import Image

from tndp_abm import format_clock
from tndp_abm.validation.benchmarks._browser import chromium, open_page, running_app

FROM_S, STEP_S, FRAMES = 7 * 3600 + 50 * 60, 30, 72

frames = []
with chromium() as browser, running_app("sioux-falls", "--set", "demand.scale=3") as address:
    from playwright.sync_api import expect

    problems = []
    page = open_page(browser.new_context(viewport={"width": 1280, "height": 750}), address, problems)
    page.get_by_role("button", name="Left behind").click()
    page.get_by_label("Speed").select_option(str(STEP_S))
    page.get_by_role("slider", name="Time of day").fill(str(FROM_S))
    for step in range(FRAMES):
        expect(page.locator(".tndp-clock")).to_contain_text(format_clock(FROM_S + step * STEP_S), timeout=30_000)
        page.wait_for_timeout(100 if step else 1500)
        frames.append(Image.open(io.BytesIO(page.screenshot())).convert("RGB"))
        page.get_by_role("button", name="Step").dispatch_event("click")  # with no pointer, so no ripple
    assert not problems, problems

palette = frames[FRAMES // 2].quantize(255, method=Image.Quantize.FASTOCTREE)
first, *others = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
first.save(Path(__file__).with_name("live-page.gif"), save_all=True, append_images=others, duration=120, loop=0)
