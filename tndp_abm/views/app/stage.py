"""What one browser tab shows, and how it catches up with the user's work. Nothing here knows about Solara."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from tndp_abm.core.progress import OnProgress, Progress
from tndp_abm.core.units import SECOND_MS
from tndp_abm.design.assessment import STAGE
from tndp_abm.views.app.background import Errand
from tndp_abm.views.app.days import Days
from tndp_abm.views.app.link import Link
from tndp_abm.views.app.messages import explain
from tndp_abm.views.app.morning import Morning
from tndp_abm.views.app.outlook import Outlook, Outlooks
from tndp_abm.views.app.recall import Recall
from tndp_abm.views.app.replay import Replay
from tndp_abm.views.app.search import LiveSearch
from tndp_abm.views.app.setup import Setup
from tndp_abm.views.app.watch import Watch
from tndp_abm.views.app.work import Catalogue, Work


class Stage:
    """Slow work runs in threads. `on_change` is called, from any thread, whenever there is news to show."""

    def __init__(
        self, setup: Setup, on_change: Callable[[], None] = lambda: None, before_step: Callable[[], None] = lambda: None
    ) -> None:
        self.on_change = on_change
        self._before_step = before_step
        self.work = Work(Catalogue(setup), setup.scenario.name)
        self.watch = Watch()
        self.message = ""  #: about the latest thing that went wrong
        self.morning: Morning | None = None
        self.days: Days | None = None
        self.recall: Recall | None = None
        self.search: LiveSearch | None = None
        self.loads = 0  #: rises whenever Mesa's buttons must start afresh
        self.moves = 0  #: rises when the map is to move to what is chosen
        self.outlooks = Outlooks()
        self._errands: list[Errand] = []
        self.learning = self._errand(self._go_back)
        self.learning.status = "Starting. The first run on a machine compiles for about half a minute."
        self.recalling = self._errand()
        self.checking = self._errand()
        self.reaching = self._errand()
        self._shown_work = self.work
        self._wanted_ms: int | None = None  # the moment that a link names
        self._wants_check = False  # a link's service had been checked on fresh seeds
        self._lock = threading.RLock()  # an action and the end of a run both change what is shown

    @property
    def replay(self) -> Replay:
        assert self.morning is not None
        return self.morning.replay

    @property
    def status(self) -> str:
        return next((errand.status for errand in self._errands if errand.status), "")

    @property
    def link(self) -> str:
        is_shown = self.morning is not None and self.replay.outlook.key[0] == self.work.scenario
        time_ms = self.morning.now_ms if self.morning and is_shown else self._wanted_ms
        is_checked = is_shown and self.replay.outlook.key == self.work.key and self.replay.outlook.checked is not None
        checked = is_checked or self._wants_check or bool(self.checking.status)
        link = Link(
            scenario=self.work.scenario,
            edits={name: list(edits) for name, edits in self.work.all_edits.items() if edits},
            watch=self.watch,
            time_s=None if time_ms is None else max(0, time_ms) / SECOND_MS,
            checked=checked,
            search=self.search.id if self.search else "",
        )
        return str(link)

    def close(self) -> None:
        for errand in self._errands:
            errand.cancel()

    def wait(self) -> None:
        """Until all background work is done."""
        while sum(errand.wait() for errand in self._errands):
            pass

    @contextmanager
    def pace(self, model: Morning | Days) -> Iterator[None]:
        """Round one step of a model: it starts when the last is drawn, and an error in it ends the play."""
        self._before_step()
        try:
            yield
        except Exception as error:
            model.running = False
            self._report(error)
            self.on_change()

    def _errand(self, on_error: Callable[[Exception], None] | None = None) -> Errand:
        self._errands.append(Errand(lambda: self.on_change(), on_error or self._report))
        return self._errands[-1]

    def _report(self, error: Exception) -> None:
        self.message = explain(error)

    def _take_up(self, work: Work) -> None:
        """Make this the user's work, and learn it if the service or the assumptions differ."""
        is_same_run = work.key == self.work.key
        self.work = work
        if is_same_run and not self.learning.status:
            self._shown_work = work
        elif not is_same_run:
            self._wants_check = False
            self._learn()

    def _learn(self) -> None:
        self.checking.cancel()
        status = "Learning" if self.morning else "Learning. The first run on a machine compiles for half a minute."
        self.learning.start(status, partial(self._learn_and_show, self.work))

    def _learn_and_show(self, work: Work, on_progress: OnProgress) -> None:
        outlook = self.outlooks.of(work, on_progress)
        outlook.prepare()
        with self._lock:
            on_progress(Progress("showing", 1, 1))  # unless other work has come since
            self._show(outlook)
            self._shown_work = self.work
            if self._wants_check and outlook.is_edited and outlook.checked is None:
                self._start_check()
            self._wants_check = False

    def _start_check(self) -> None:
        self.checking.start("Checking on fresh seeds", self.replay.outlook.check, counting=STAGE)

    def _show(self, outlook: Outlook) -> None:
        """The same moment, stop, line, day and passenger as before, if it is the same scenario."""
        replay = Replay(outlook, self.watch)
        is_same_place = self.morning is not None and self.replay.outlook.atlas is outlook.atlas
        morning = Morning(replay, self.pace)
        time_ms = self.morning.now_ms if self.morning and is_same_place else replay.rush_ms
        morning.go_to(time_ms if self._wanted_ms is None else self._wanted_ms)
        self._wanted_ms = None
        number = self.days.number if self.days and is_same_place else 1
        self.days = Days(outlook.edited, min(number, len(outlook.edited.notes)), self.pace)
        self.watch = replay.fitted(self.watch)
        if is_same_place and self.watch.line not in (None, *self.replay.network.line_ids):
            self.moves += 1  # to the line that has just been added
        self.morning = morning
        self.loads += 1
        self._recall_if_needed()
        self._find_access_if_needed()

    def _find_access_if_needed(self) -> None:
        outlook = self.replay.outlook
        watch = self.replay.fitted(self.watch)
        if watch.shading == "access" and (watch.reach, watch.minutes) not in outlook.access:
            self.reaching.start(
                "Finding what each zone reaches", partial(outlook.find_access, watch.reach, watch.minutes)
            )

    def _go_back(self, error: Exception) -> None:
        """The work could not be run, so the controls return to what the page still shows."""
        with self._lock:
            self._report(error)
            failed, self.work = self.work, self._shown_work
            if self.morning:
                self.watch = self.replay.fitted(self.watch)
            elif failed.key != self.work.key:
                self._learn()

    def _recall_if_needed(self) -> None:
        learned = self.replay.outlook.edited
        person = self.watch.person and self.watch.person.number_among(learned.final.choices.everyone)
        if self.recall and (self.recall.learned, self.recall.person) == (learned, person):
            return
        self.recall = None
        self.recalling.cancel()
        if self.watch.view == "days" and person is not None and learned.has_memory:

            def recall(on_progress: OnProgress) -> None:
                found = Recall(learned, person, on_progress)
                on_progress(Progress("showing", 1, 1))
                self.recall = found

            self.recalling.start("Recalling her days", recall)
