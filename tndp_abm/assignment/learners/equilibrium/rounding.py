"""From flows to whole passengers' plans, by systematic rounding, changing as few passengers' days as possible.

With one random u for a group, its first k cells get floor(u + the sum of their flows) passengers in all.

Fresh draws each day would move the queues about by more than the last percent of the gap. So each passenger's
random numbers are drawn once, before the first day, and nothing that happens later has any say in them.
"""

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet
from tndp_abm.core.arrays import Floats, Ints, ints, ranked
from tndp_abm.core.jit import kernel
from tndp_abm.day import Plans

_UNDECIDED = -1


class StableRounding:
    """Each passenger's latest choice, and their own random numbers."""

    def __init__(self, choices: ChoiceSet, rng: np.random.Generator) -> None:
        passengers = len(choices.passenger_group)
        self._group_offset = rng.random(len(choices.groups.size))
        self._rank = rng.permutation(passengers)
        self._seed = int(rng.integers(2**32))
        self._turn = np.argsort(rng.permutation(passengers))  # those who choose alike leave home in this order
        self._into_part = rng.random(passengers)
        #: counted from the start of the passenger's group's rows, so that new paths do not disturb it
        self._choice = np.zeros(passengers, dtype=np.int64)

    def plans(self, choices: ChoiceSet, flows: Floats) -> Plans:
        """Whole passengers for a table of flows."""
        cell_start = ints(choices.option_start * choices.intervals)
        choice = self._choice[_people(choices)]
        _reassign(flows.ravel(), cell_start, choices.passenger_start, self._group_offset, choice)
        return self.plans_for(choices, ints(cell_start[choices.passenger_group] + choice))

    def plans_for(self, choices: ChoiceSet, cell: Ints) -> Plans:
        """Plans for each passenger's cell. The n who choose alike leave one in each of n equal parts."""
        people = _people(choices)
        self._choice[people] = cell - choices.option_start[choices.passenger_group] * choices.intervals
        part, parts = _places_in_line(cell, ints(np.argsort(self._turn[people])), choices.shape[0] * choices.intervals)
        option, interval = np.divmod(cell, choices.intervals)
        from_ms, until_ms = choices.windows.span_ms(choices.passenger_group, interval)
        departure_ms = from_ms + ((part + self._into_part[people]) / parts * (until_ms - from_ms)).astype(np.int64)
        return Plans(
            choices.paths,
            choices.option_path[option],
            departure_ms,
            ranked(self._rank[people]),
            self._seed,
            person=choices.person,
        )


def _people(choices: ChoiceSet) -> Ints | slice:
    return slice(None) if choices.person is None else choices.person


@kernel
def _reassign(flows: Floats, cell_start: Ints, passenger_start: Ints, offset: Floats, choice: Ints) -> None:
    """Round each group's flows. Only those whose choice now has too many takers change it."""
    room = np.empty(len(flows), dtype=np.int64)
    for group in range(len(offset)):
        first = cell_start[group]
        passengers = range(passenger_start[group], passenger_start[group + 1])
        running = offset[group]
        given = 0
        last_used = first
        for cell in range(first, cell_start[group + 1]):
            running += flows[cell]
            room[cell] = min(int(running), len(passengers)) - given
            given += room[cell]
            if flows[cell] > 0:
                last_used = cell
        room[last_used] += len(passengers) - given  # in case the sum fell a hair short

        for passenger in passengers:
            if room[first + choice[passenger]] > 0:
                room[first + choice[passenger]] -= 1
            else:
                choice[passenger] = _UNDECIDED

        cell = first
        for passenger in passengers:
            if choice[passenger] == _UNDECIDED:
                while room[cell] == 0:
                    cell += 1
                room[cell] -= 1
                choice[passenger] = cell - first


@kernel
def _places_in_line(cell: Ints, turn: Ints, cells: int) -> tuple[Ints, Ints]:
    """Each passenger's place among those who chose alike, and how many those are."""
    count = np.zeros(cells, dtype=np.int64)
    place = np.empty(len(cell), dtype=np.int64)
    for passenger in turn:
        place[passenger] = count[cell[passenger]]
        count[cell[passenger]] += 1
    return place, count[cell]
