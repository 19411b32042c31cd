"""One passenger's memory from day to day. Everyone's would not fit, so the run is repeated with an eye on her alone."""

from collections import Counter
from typing import Any

import numpy as np

from tndp_abm.core.arrays import floats, ints
from tndp_abm.core.progress import OnProgress, Progress
from tndp_abm.core.units import SECOND_MS, format_clock
from tndp_abm.network.rides import board_node
from tndp_abm.views.app.atlas import Drawing
from tndp_abm.views.app.charts import Chart, chart, clock_axis, number_axis, series
from tndp_abm.views.app.learned import Learned
from tndp_abm.views.app.watch import number_on_the_day
from tndp_abm.views.palette import BLUE, INK, SERIES

_MOST_PATHS = 4
_MARGIN = 4  # intervals on each side of those that she tried


class Recall:
    """Each array has an entry for each day. `person` is her number among all who might travel."""

    def __init__(self, learned: Learned, person: int, on_progress: OnProgress) -> None:
        self.learned = learned
        self.person = person
        run = learned.study.start(seed=learned.setup.seed, gaps=False)
        learner: Any = run.learner
        self.choices = choices = learner.choices
        expected, cells, left_ms = [], [], []
        paid: list[float] = []
        while not run.finished:
            on_progress(Progress("days", len(paid) + 1, run.days))
            expected.append(learner.expected_by(person).copy())
            cells.append(learner.row_option[learner.row[person]] * choices.intervals + learner.interval[person])
            day = run.step()
            number = number_on_the_day(day.choices, person)
            paid.append(np.nan if number is None else day.passenger_costs[number])
            left_ms.append(np.nan if number is None else day.record.plans.departure_ms[number])
        self.group = choices.passenger_group[person]
        self.first_option = choices.option_start[self.group]
        option, self.interval = np.divmod(ints(cells), choices.intervals)
        self.path = option - self.first_option  #: among her own
        self.expected = floats(expected)  #: that morning: by path and interval
        self.paid = floats(paid)  #: NaN if she stayed away
        self.left_s = floats(left_ms) / SECOND_MS

    def story(self, number: int, drawing: Drawing) -> str:
        day = number - 1
        hoped = self.expected[day, self.path[day], self.interval[day]]
        if np.isnan(self.paid[day]):
            return (
                f"On day {number} she stays away, as her other way of going is cheaper than she expects transit to be."
            )
        path = self._path_name(self.path[day], drawing)
        left = format_clock(self.left_s[day] // 60 * 60)
        return (
            f"On day {number} she leaves at {left} ({path}), expects to pay {hoped:.2f}, and pays {self.paid[day]:.2f}."
        )

    def charts(self, number: int, drawing: Drawing) -> list[Chart]:
        day = number - 1
        days = np.arange(1, len(self.paid) + 1)
        hoped = self.expected[days - 1, self.path, self.interval]
        paid = np.where(np.isnan(self.paid), hoped, self.paid)
        went = np.flatnonzero(np.isfinite(self.paid[:number]))
        ceiling = 1.25 * max(hoped.max(), np.percentile(paid, 90))
        first = max(0, self.interval.min() - _MARGIN)
        columns = np.arange(first, min(self.interval.max() + _MARGIN + 1, self.choices.intervals))
        from_s, until_s = np.divide(self.choices.windows.span_ms(self.group, columns), SECOND_MS)
        middles_s = (from_s + until_s) / 2
        tries = Counter(self.path.tolist())
        by_use = sorted(range(self.expected.shape[1]), key=lambda path: (-tries[path], self.expected[0, path].min()))
        memory = [
            series(
                "curve",
                self._path_name(path, drawing),
                color,
                middles_s,
                self.expected[day, path, first:][: len(middles_s)],
            )
            for path, color in zip(by_use[:_MOST_PATHS], SERIES, strict=False)
        ]
        if day in went:
            memory.append(series("dots", "Paid that day", INK, [self.left_s[day]], [min(self.paid[day], ceiling)]))
        so_far = [
            series("curve", "Expected", BLUE, days[:number], hoped[:number]),
            series("dots", "Paid", INK, days[went], paid[went].clip(max=ceiling)),
        ]
        cost = number_axis("Cost units", min(paid.min(), hoped.min()), ceiling)
        return [
            chart("What she expects", clock_axis("Time of leaving home", from_s[0], until_s[-1], 6), cost, memory),
            chart("Her days", number_axis("Day", 0, len(days), whole=True), cost, so_far),
        ]

    def _path_name(self, path: int, drawing: Drawing) -> str:
        """Such as "A → 2". Where she has several paths by those lines, it also says where she transfers."""
        paths = [self._lines_and_transfers(each, drawing) for each in range(self.expected.shape[1])]
        lines, transfers = paths[path]
        is_plain = not transfers or sum(lines == other for other, _ in paths) == 1
        return lines if is_plain else f"{lines} via {transfers}"

    def _lines_and_transfers(self, path: int, drawing: Drawing) -> tuple[str, str]:
        network = drawing.network
        rides = self.choices.paths[int(self.choices.option_path[self.first_option + path])].rides
        nodes = board_node(ints(rides))
        lines = " → ".join(drawing.numbers[line] for line in network.nodes.line[nodes])
        return lines or "on foot", ", ".join(drawing.atlas.stop_labels[stop] for stop in network.nodes.stop[nodes[1:]])
