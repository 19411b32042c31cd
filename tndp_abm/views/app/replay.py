"""A learned day as the map needs it, beside the same day of today's service."""

from functools import cached_property

import numpy as np

from tndp_abm.core.arrays import Ints, ints
from tndp_abm.core.errors import InputError
from tndp_abm.core.units import MINUTE_MS, NEVER_MS, SECOND_MS
from tndp_abm.views.app.atlas import Drawing
from tndp_abm.views.app.finder import Finder
from tndp_abm.views.app.outlook import Outlook
from tndp_abm.views.app.usage import Usage
from tndp_abm.views.app.watch import Person, Watch


class Replay:
    def __init__(self, outlook: Outlook, watch: Watch) -> None:
        self.outlook = outlook
        self.setup = outlook.edited.setup
        self.number = watch.day and min(watch.day, len(outlook.edited.notes))  #: None for the reported day
        self.day = outlook.edited.day(self.number)
        record = self.day.record
        self.network = record.timetable.network
        self.drawing = Drawing(outlook.atlas, self.network)
        self.usage = Usage(self.day)
        self.today = Usage(outlook.today.day(self.number)) if outlook.is_edited else None
        self.weight = self.day.choices.population.weight
        self.start_ms = record.timetable.start_ms
        ended_ms = record.arrival_ms[~record.gave_up].max(initial=self.start_ms)
        self.end_ms = min(int(ended_ms), record.timetable.horizon_ms)
        self.step_s = watch.step_s
        self.passenger: int | None = None  #: the one being followed
        self.obey(watch)

    def obey(self, watch: Watch) -> None:
        """Take up its speed and its passenger."""
        self.step_s = watch.step_s
        self.passenger = None if watch.person is None else watch.person.number_among(self.day.choices)

    def fitted(self, watch: Watch) -> Watch:
        """The same choices, as far as they exist here. With no stop, that with most waiting."""
        stops = self.outlook.atlas.stop_number
        changes: dict[str, object] = {"day": self.number}
        if watch.stop not in stops:
            changes |= {"stop": self.network.stop_ids[self.usage.busiest_stop], "queue": ""}
        if watch.line not in self.network.line_ids:
            changes["line"] = None
        if watch.picks:
            changes["picks"] = tuple(stop for stop in watch.picks if stop in stops)
        if watch.shading == "gains" and self.today is None:
            changes["shading"] = "lines"
        counted = self.outlook.atlas.counted
        if watch.shading == "access" and watch.reach not in counted:
            changes |= {"reach": counted[0]} if counted else {"shading": "lines"}
        return watch.changed(**changes)

    def person(self, text: str) -> Person | None:
        """The passenger with this id, which is the one in passengers.csv. Blank is nobody."""
        text = text.strip()
        size = len(self.day.record.plans)
        if text and not (text.isdecimal() and len(text) < 12 and int(text) < size):
            advice = f"Give a number from 0 to {size - 1}." if size else "Nobody travels here."
            raise InputError(f"There is no passenger '{text}'. {advice}")
        return Person.of(self.day.choices, int(text)) if text else None

    def someone(self, now_ms: int, *, left_behind: bool) -> Person:
        """Another of those who are under way now, or failing that, of the whole day."""
        record = self.day.record
        if left_behind:
            legs = record.legs
            denied = legs.denied > 0
            queueing = (legs.reach_ms <= now_ms) & (legs.leave_ms > now_ms)
            all_day = np.unique(legs.passenger[denied])
            now = np.unique(legs.passenger[denied & queueing])
        else:
            all_day = np.arange(len(record.plans))
            now = np.flatnonzero((record.plans.departure_ms <= now_ms) & (record.arrival_ms > now_ms))
        if not len(all_day):
            raise InputError("Nobody was left behind on this day." if left_behind else "Nobody travels here.")
        rng = np.random.default_rng([now_ms % NEVER_MS, self.passenger or 0])
        return Person.of(self.day.choices, int(rng.choice(now if len(now) else all_day)))

    @cached_property
    def finder(self) -> Finder:
        return Finder(self.drawing)

    @cached_property
    def rush_ms(self) -> int:
        """The busiest whole minute. A queue counts for more than a ride, and most if it is left behind."""
        legs = self.day.record.legs
        minutes_ms = ints(np.arange(self.start_ms, self.end_ms + 1, MINUTE_MS))
        denied = legs.denied > 0
        riding = _between(legs.leave_ms, legs.alight_ms, minutes_ms)
        queueing = _between(legs.reach_ms, legs.leave_ms, minutes_ms)
        passed_ms = (legs.reach_ms + legs.leave_ms)[denied] // 2  # by when a vehicle has probably left them
        left_behind = _between(passed_ms, legs.leave_ms[denied], minutes_ms)
        return int(minutes_ms[np.argmax(riding + 1.5 * queueing + 2 * left_behind)])

    @cached_property
    def span_s(self) -> list[float]:
        """In whole seconds, so that a slider reaches both ends."""
        return [self.start_ms // SECOND_MS, -(-self.end_ms // SECOND_MS)]


def _between(from_ms: Ints, to_ms: Ints, at_ms: Ints) -> Ints:
    """How many of these spans hold each moment."""
    return ints(np.searchsorted(np.sort(from_ms), at_ms, "right") - np.searchsorted(np.sort(to_ms), at_ms, "right"))
