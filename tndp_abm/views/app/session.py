"""What one browser tab has open, and what its controls do. Nothing here knows about Solara."""

import logging
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from tndp_abm.core.errors import InputError
from tndp_abm.core.progress import Progress
from tndp_abm.core.units import to_ms
from tndp_abm.views.app.days import Days, Learned
from tndp_abm.views.app.form import Form
from tndp_abm.views.app.morning import Morning
from tndp_abm.views.app.replay import Replay
from tndp_abm.views.app.search import LiveSearch
from tndp_abm.views.app.setup import Setup
from tndp_abm.views.layout import MapLayout

_STAGES = {"paths": "Finding paths: {done:,} of {total:,}", "days": "Learning: day {done} of {total}"}
_ACTIONS = (
    "show", "dismiss", "edit", "set_speed", "seek", "watch_node", "watch_stop", "follow", "follow_someone",
    "show_day", "play_day", "start_search", "stop_search", "use_best",
)  # fmt: skip


class _Superseded(Exception):
    """The settings changed again while these were being learned."""


class Session:
    """Slow work runs in threads. `on_change` is called, from any thread, whenever there is news to show."""

    def __init__(
        self, setup: Setup, on_change: Callable[[], None] = lambda: None, before_step: Callable[[], None] = lambda: None
    ) -> None:
        self.setup = setup
        self.form = Form(setup)
        self.on_change = on_change
        self._before_step = before_step
        self.view = "morning"
        self.status = "Starting. The first run on a machine compiles for about half a minute."
        self.message = ""  #: about the latest thing that went wrong
        self.edits = 0
        self.days: Days | None = None
        self.morning: Morning | None = None
        self.earlier: Replay | None = None  #: the day that was on the map before the latest change of settings
        self.search: LiveSearch | None = None
        self.loads = 0  #: rises whenever Mesa's buttons must start afresh
        self._job: object = None  # stands for the only run of learning that is still wanted
        self._threads: list[threading.Thread] = []

    def start(self) -> None:
        job = self._job = object()
        self._in_background(partial(self._learn, self.setup, job))

    def close(self) -> None:
        self._job = None
        self.stop_search()

    def wait(self) -> None:
        """Until all background work is done."""
        while self._threads:
            self._threads.pop().join()

    def act(self, name: str, *arguments: Any) -> None:
        """Call one of the methods below for the browser. What goes wrong becomes a message on the page."""
        self.message = ""
        with self._reporting():
            if name not in _ACTIONS:
                raise InputError(f"The page has no action '{name}'. Reload it.")
            getattr(self, name)(*arguments)

    @contextmanager
    def pace(self, model: Morning | Days) -> Iterator[None]:
        """Round one step of a model: it starts when the last is drawn, and an error in it ends the play."""
        self._before_step()
        try:
            yield
        except Exception as error:
            model.running = False
            self.message = explain(error)
            self.on_change()

    def show(self, view: str) -> None:
        self.view = view

    def dismiss(self) -> None:
        self.message = ""

    def edit(self, key: str, text: str) -> None:
        self.edits += 1
        setup = self.form.edited(self.setup, key, text)
        if not key.startswith("frequency/"):  # the search was of another problem
            self.stop_search()
            self.search = None
        self.setup = setup
        if key != "method":
            self._learn_again()

    def set_speed(self, step_s: float) -> None:
        self._morning.replay.step_s = step_s

    def seek(self, time_s: float) -> None:
        morning = self._morning
        if to_ms(time_s) < morning.now_ms:
            morning = Morning(morning.replay, self.pace)
        morning.go_to(to_ms(time_s))
        self.morning = morning
        self.loads = self.loads + 1

    def watch_node(self, node: int) -> None:
        self._morning.replay.node = node
        self._morning.redraw()

    def watch_stop(self, stop: int) -> None:
        self._morning.replay.watch_stop(stop)
        self._morning.redraw()

    def follow(self, text: str) -> None:
        self._morning.replay.follow(text)
        self._morning.redraw()

    def follow_someone(self, left_behind: bool) -> None:
        self._morning.replay.follow_someone(self._morning.now_ms, left_behind=left_behind)
        self._morning.redraw()

    def show_day(self, number: int) -> None:
        assert self.days is not None
        self.days = Days(self.days.learned, number, self.pace)
        self.loads = self.loads + 1

    def play_day(self) -> None:
        """Put the day that the day-to-day view shows on the map."""
        assert self.days is not None
        self.morning = self._open(self.days.learned, self.days.number, self._morning.replay.layout)
        self.view = "morning"
        self.earlier = None
        self.loads = self.loads + 1

    def start_search(self) -> None:
        self.stop_search()
        self.search = LiveSearch(self.setup, self.on_change)
        self._in_background(self.search.run)

    def stop_search(self) -> None:
        if self.search:
            self.search.stop()

    def use_best(self) -> None:
        assert self.search is not None and self.search.best is not None
        self.setup = replace(self.setup, scenario=self.setup.scenario.with_frequencies(self.search.best))
        self.view = "morning"
        self._learn_again()

    @property
    def _morning(self) -> Morning:
        assert self.morning is not None
        return self.morning

    def _learn_again(self) -> None:
        self.status = "Learning"
        self.start()

    def _learn(self, setup: Setup, job: object) -> None:
        def on_progress(progress: Progress) -> None:
            if job is not self._job:
                raise _Superseded
            if progress.done % max(1, progress.total // 10) == 0:
                self.status = _STAGES[progress.stage].format(done=progress.done, total=progress.total)
                self.on_change()

        shown = self.morning and self.morning.replay
        same_map = shown is not None and shown.setup.scenario.stops is setup.scenario.stops
        try:
            learned = Learned(setup, on_progress)
            layout = shown.layout if shown and same_map else MapLayout(setup.scenario)
            morning = self._open(learned, learned.final.number, layout)
        except Exception:
            if job is self._job:  # the controls go back to what the page still shows
                self.setup = shown.setup if shown else setup
                self.status = ""
                raise
        else:
            if job is self._job:
                self.days = Days(learned, pace=self.pace)
                self.morning = morning
                self.earlier = shown if same_map else None
                self.status = ""
                self.loads = self.loads + 1

    def _open(self, learned: Learned, number: int, layout: MapLayout) -> Morning:
        replay = Replay(learned.setup, learned.day(number), layout)
        if self.morning:
            replay.keep_choices(self.morning.replay)
        morning = Morning(replay, self.pace)
        morning.go_to(replay.rush_ms)
        return morning

    def _in_background(self, work: Callable[[], None]) -> None:
        def run() -> None:
            with self._reporting():
                work()

        self._threads = [*(t for t in self._threads if t.is_alive()), threading.Thread(target=run, daemon=True)]
        self._threads[-1].start()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.message = explain(error)
        self.on_change()


def explain(error: BaseException) -> str:
    """One plain message. For all but bad input, the traceback goes to the log."""
    if isinstance(error, InputError):
        return str(error)
    logging.getLogger(__name__).error("The live page met an error:\n%s", "".join(traceback.format_exception(error)))
    return f"{type(error).__name__}: {error}"
