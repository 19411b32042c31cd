"""What Mesa's buttons drive on the day-to-day view."""

from contextlib import nullcontext

import mesa

from tndp_abm.views.app.learned import Learned
from tndp_abm.views.app.pacing import Pace


class Days(mesa.Model):  # type: ignore[misc]
    """A step is a day."""

    def __init__(self, learned: Learned, number: int = 1, pace: Pace = nullcontext) -> None:
        super().__init__(rng=0)
        self._pace = pace
        self.learned = learned
        self.number = number
        self.running = number < len(learned.notes)

    def step(self) -> None:
        with self._pace(self):
            self.number = min(self.number + 1, len(self.learned.notes))
            self.running = self.number < len(self.learned.notes)
