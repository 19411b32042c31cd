"""One drawing at a time.

Solara gives up on a page whose state keeps changing while it is being drawn ("Too many renders"), and a browser that
is sent frames faster than it paints them falls ever further behind. So each drawing has a number, the browser says
when it has painted that one, and until then news is held back and play waits.
"""

import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

PATIENCE_S = 5.0  # with a browser that does not answer, as in a hidden tab

#: Wraps one step of the model that it is given.
Pace = Callable[[Any], AbstractContextManager[Any]]


class Pacer:
    def __init__(self, draw: Callable[[int], None]) -> None:
        self._draw = draw
        self._changed = threading.Condition()
        self.number = 0  #: of the latest drawing
        self._numbered_at = 0.0
        self._painted = 0
        self._has_news = False
        self._answering_thread: threading.Thread | None = None

    def redraw(self) -> None:
        """Draw now or, if the last drawing is not painted yet, as soon as it is."""
        with self._changed:
            self._has_news = self._painted < self.number and time.monotonic() - self._numbered_at < PATIENCE_S
            if self._has_news:
                return
            number = self._next_number()
        self._draw(number)

    def painted(self, number: int) -> None:
        """The browser's answer."""
        with self._changed:
            self._answering_thread = threading.current_thread()
            self._painted = max(self._painted, number)
            draws_news = self._has_news and self._painted >= self.number
            if draws_news:  # before play goes on, or it could hold the news back for ever
                self._has_news = False
                number = self._next_number()
            self._changed.notify_all()
        if draws_news:
            self._draw(number)

    def before_step(self) -> None:
        """Wait until the latest drawing is painted, and number the next, which Mesa asks for after the step."""
        with self._changed:
            number = self.number
            if threading.current_thread() is not self._answering_thread:  # a click on Step would block its own answer
                self._changed.wait_for(lambda: self._painted >= number, PATIENCE_S)
            self._next_number()

    def _next_number(self) -> int:
        self.number += 1
        self._numbered_at = time.monotonic()
        return self.number
