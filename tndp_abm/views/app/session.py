"""What the page's controls do. Each public method is one action that the browser may ask for."""

import base64
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from tndp_abm.core.errors import InputError
from tndp_abm.core.progress import OnProgress
from tndp_abm.core.units import to_ms
from tndp_abm.views.app import keep
from tndp_abm.views.app.days import Days
from tndp_abm.views.app.edits import Edit, NewLine
from tndp_abm.views.app.finder import Hit
from tndp_abm.views.app.link import Link
from tndp_abm.views.app.morning import Morning
from tndp_abm.views.app.search import FrequencySearch, LiveSearch, RouteSearch
from tndp_abm.views.app.setup import Setup
from tndp_abm.views.app.stage import Stage

_ACTIONS = (
    "open", "dismiss", "look", "set_scenario", "edit", "undo", "undo_all", "add_line", "seek", "find", "go", "choose",
    "follow", "follow_someone", "show_day", "play_day", "check", "start_search", "stop_search", "use_best",
    "download", "received",
)  # fmt: skip
#: The latest searches of all tabs, so that a reload loses none.
_searches: deque[LiveSearch] = deque(maxlen=2)


class Session(Stage):
    def __init__(
        self, setup: Setup, on_change: Callable[[], None] = lambda: None, before_step: Callable[[], None] = lambda: None
    ) -> None:
        super().__init__(setup, on_change, before_step)
        self.answered = 0  #: how many edits have been answered, well or badly
        self.slider_ticket = 0  #: of the latest move of a slider that has been answered
        self.found: tuple[str, list[Hit]] = "", []
        self.file: dict[str, str] | None = None  #: for the browser to save
        self.packing = self._errand()
        self._searching = self._errand()
        self._is_open = False

    def act(self, name: str, *arguments: Any) -> None:
        """Call one of the methods below for the browser. What goes wrong becomes a message on the page."""
        with self._lock:
            if name != "received":
                self.message = ""
            try:
                if name not in _ACTIONS:
                    raise InputError(f"The page has no action '{name}'. Reload it.")
                getattr(self, name)(*arguments)
            except Exception as error:
                self._report(error)
        self.on_change()

    def open(self, link: str = "") -> None:
        """Begin, with the state in a link if there is one. A bad link leaves things as they were."""
        try:
            if link:
                read = Link.read(link)
                work, reasons = read.work(self.work)
                self.work = work
                self.watch = read.watch
                self._wanted_ms = None if read.time_s is None else to_ms(read.time_s)
                self._wants_check = read.checked
                self._find_search(read.search)
                self._tell_of("Some of the link's changes were left out.", reasons)
        finally:
            if link or not self._is_open:
                self._is_open = True
                self._learn()

    def close(self) -> None:
        super().close()
        self.stop_search()

    def dismiss(self) -> None:
        """Every action clears the message. This one does nothing else."""

    # Changing the work

    def set_scenario(self, name: str) -> None:
        self.answered += 1
        work = replace(self.work, scenario=name)
        _ = work.setup
        if name != self.work.scenario:
            self.watch = self.watch.elsewhere()
            self._take_up(work)

    def edit(self, key: str, text: str) -> None:
        self.answered += 1
        self._take_up(self.work.edited(Edit(key, text.strip())))

    def undo(self, key: str) -> None:
        work, reasons = self.work.with_those_that_fit(
            edit for edit in self.work.edits if key not in (edit.key, edit.slot)
        )
        self._tell_of("Changes that rested on it went too.", reasons)
        self._take_up(work)

    def undo_all(self) -> None:
        self._take_up(self.work.with_those_that_fit([])[0])

    def add_line(self, name: str, headway: str, mode: str = "") -> None:
        """Along the stops that have been picked."""
        name = name.strip()
        if not name:
            raise InputError("Give the line a name.")
        if name in self.work.setup.scenario.frequencies:  # or it would replace a new line of that name
            raise InputError(f"There is a line '{name}' already. Choose another name.")
        line = NewLine(stops=list(self.watch.picks or ()), headway=headway.strip(), mode=mode or None)
        self._take_up(self.work.edited(Edit(f"new/{name}", line.model_dump_json(exclude_defaults=True))))
        self.watch = self.watch.changed(picks=None, line=name, direction=0)

    # Looking

    def look(self, changes: dict[str, Any]) -> None:
        """Change any field of the `Watch`."""
        earlier, self.watch = self.watch, self.watch.changed(**changes)
        if self.morning is None:
            return
        if self.watch.day != earlier.day:
            self._show(self.replay.outlook)
        self.replay.obey(self.watch)
        self.morning.redraw()
        if (self.watch.view, self.watch.person) != (earlier.view, earlier.person):
            self._recall_if_needed()
        if changes.keys() & {"shading", "reach", "minutes"}:
            self._find_access_if_needed()

    def seek(self, time_s: float, ticket: int = 0) -> None:
        self.slider_ticket = ticket
        morning = self.morning
        assert morning is not None
        if to_ms(time_s) < morning.now_ms:
            morning = Morning(morning.replay, self.pace)
        morning.go_to(to_ms(time_s))
        self.morning = morning
        self.loads += 1

    def find(self, text: str) -> None:
        self.found = text, self.replay.finder.find(text, only_stops=self.watch.picks is not None)

    def go(self, text: str) -> None:
        """To the best match."""
        self.find(text)
        if not self.found[1]:
            raise InputError(f"No line or stop is called '{text.strip()}'.")
        self.choose(*self.found[1][0][:2], True)

    def choose(self, kind: str, name: str, move: bool = False) -> None:
        """A "line" or a "stop". While a line is being drawn, a stop is its next."""
        picks = self.watch.picks
        if kind == "absent":
            raise InputError(f"Route {name} has no trip near the period on this day. Import other hours to see it.")
        if kind == "line":
            self.look({"view": "morning", "line": name, "direction": 0})
        elif picks is None:
            self.look({"view": "morning", "stop": name, "queue": "", "line": None})
        elif picks[-1:] != (name,):
            self.look({"stop": name, "queue": "", "line": None, "picks": (*picks, name)})
        self.moves += bool(move)

    def follow(self, text: str) -> None:
        self.look({"person": self.replay.person(text)})

    def follow_someone(self, left_behind: bool) -> None:
        assert self.morning is not None
        self.look({"person": self.replay.someone(self.morning.now_ms, left_behind=left_behind)})

    def show_day(self, number: int, ticket: int = 0) -> None:
        self.slider_ticket = ticket
        learned = self.replay.outlook.edited
        self.days = Days(learned, min(max(1, int(number)), len(learned.notes)), self.pace)
        self.loads += 1

    def play_day(self) -> None:
        """Put the day that the day-to-day view shows on the map."""
        assert self.days is not None
        is_reported = self.days.number == self.days.learned.final_number
        self.look({"view": "morning", "day": None if is_reported else self.days.number})

    # Slow work

    def check(self) -> None:
        """Run today's and the edited service on fresh seeds."""
        self.look({"day": None})
        self._start_check()

    def start_search(self, of_routes: bool = False) -> None:
        self.stop_search()
        search = self.search = (RouteSearch if of_routes else FrequencySearch)(self.work, self.outlooks, self.on_change)
        _searches.append(search)
        self._searching.start("", lambda _: search.run())

    def stop_search(self) -> None:
        if self.search:
            self.search.stop()

    def use_best(self) -> None:
        search = self.search
        if search is None or search.plan is None or search.outlook is None:
            raise InputError("No search has found a change yet.")
        if search.work.scenario != self.work.scenario:
            raise InputError(f"That search was of {search.work.scenario}. Open that scenario first.")
        self.outlooks.keep(search.outlook)
        work, reasons = self.work.with_answer(search.plan)
        self._tell_of("Changes that do not fit the new routes were left out.", reasons)
        self._take_up(work)
        self.look({"view": "morning", "day": None})

    def download(self, what: str) -> None:
        outlook = self.replay.outlook

        def pack(_: OnProgress) -> None:
            name, content = keep.download(outlook, what)
            self.file = {"name": name, "base64": base64.b64encode(content).decode()}

        self.packing.start(f"Packing the {what}", pack)

    def received(self) -> None:
        self.file = None

    def _find_search(self, search_id: str) -> None:
        """One that another tab still runs stays there."""
        for search in _searches:
            if search.id == search_id and search.is_ending and self.search is None:
                self.search = search
                search.on_change = self.on_change

    def _tell_of(self, opening: str, reasons: list[str]) -> None:
        if reasons:
            self.message = "\n".join([opening, *reasons[:5]])
