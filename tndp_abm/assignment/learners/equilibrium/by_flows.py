"""Moving whole groups, as a fluid.

Each day takes one implicit step (`balance.py`) on a forecast of the queues (`forecast.py`). Each cell has its own step
size, which adapts by sign, as in Rprop: it grows when the flow moves the same way twice running, and shrinks when it
turns back.
"""

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet
from tndp_abm.assignment.day import Day, known_gap
from tndp_abm.assignment.learners.equilibrium.balance import balance, worth_trying
from tndp_abm.assignment.learners.equilibrium.expected_costs import ExpectedCosts
from tndp_abm.assignment.learners.equilibrium.forecast import forecast_from
from tndp_abm.core.arrays import Floats, Ints, ints

_FIRST_STEP_SIZE = 10.0
_LEAST_STEP_SIZE = 0.1
_MOST_STEP_SIZE = 100.0
_GROW = 1.2
_SHRINK = 0.7
_LEAST_MARGIN = 0.02  # cells that cost this share more than their group pays are still tried


class ByFlows:
    """A table of flows, which starts from each passenger's cell. With random days, `expected` sets the steps."""

    def __init__(self, choices: ChoiceSet, cells: Ints, expected: ExpectedCosts | None = None) -> None:
        self._choices = choices
        self._expected = expected
        self._flows = np.zeros(choices.shape)
        np.add.at(self._flows.ravel(), cells, 1)
        self._step_size = np.zeros(choices.shape)  # 0 until a cell is first tried
        self._last_move = np.zeros(choices.shape)

    def to_run(self, choices: ChoiceSet) -> Floats:
        """The next day's flows, for these travellers."""
        self._fit(choices)
        return self._expected.flows_to_run(self._flows, choices) if self._expected else self._flows

    def step(self, day: Day) -> None:
        choices = day.choices
        self._fit(choices)
        flows = self._flows.ravel()
        size = choices.groups.size
        cell_start = ints(choices.option_start * choices.intervals)
        margin = max(_LEAST_MARGIN, known_gap(day))
        start, cells = worth_trying(day.probe_costs.ravel(), flows, day.flows.ravel(), cell_start, size, margin)
        if not len(cells):  # nobody travels
            return
        forecast = forecast_from(day, cells)
        if self._expected:
            flows[cells] = self._expected.step(forecast, flows[cells], ints(start), size)
            return

        step_size = self._step_size.ravel()[cells]
        step_size[step_size == 0] = _FIRST_STEP_SIZE
        new_flows = balance(forecast, flows[cells], ints(start), size, step_size)
        if day.number > 1:  # the first move only leaves the free-flow choices behind
            self._adapt(cells, step_size, new_flows - flows[cells])
        flows[cells] = new_flows

    def _fit(self, choices: ChoiceSet) -> None:
        """To any new paths, and to the number who travel. A group that stays away keeps its shares for later."""
        if choices.paths is not self._choices.paths:
            self._flows = choices.carry_over(self._flows, self._choices)
            self._step_size = choices.carry_over(self._step_size, self._choices)
            self._last_move = choices.carry_over(self._last_move, self._choices)
            self._choices = choices
        if choices.person is not None:
            total = choices.sum_by_group(self._flows.sum(axis=1))
            self._flows *= np.where(choices.groups.size > 0, choices.groups.size / total, 1)[choices.option_group, None]

    def _adapt(self, cells: Ints, step_size: Floats, move: Floats) -> None:
        """Set these cells' next step sizes, from how their flows moved."""
        last_move = self._last_move.ravel()
        trend = move * last_move[cells]
        factor = np.select([trend > 0, trend < 0], [_GROW, _SHRINK], 1.0)
        self._step_size.ravel()[cells] = np.clip(step_size * factor, _LEAST_STEP_SIZE, _MOST_STEP_SIZE)
        last_move[cells] = np.where(move != 0, move, last_move[cells])
