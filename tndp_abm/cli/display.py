"""Tables on standard output; progress and warnings on standard error. Users' text is never markup."""

from __future__ import annotations

import math
import shutil
import signal
import sys
import textwrap
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from tndp_abm.core.progress import OnProgress, Progress

if TYPE_CHECKING:
    import pandas as pd

_LABELS = {"paths": "Finding paths", "days": "Days of learning", "designs": "Designs tried"}
_WIDEST = 110
_SECONDS_BETWEEN_LINES = 10
_LONGEST_SILENCE_S = 60


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def say(*paragraphs: str, indent: str = "") -> None:
    """Print those that are not empty, and then a blank line. A log gets each whole, so that it can be searched."""
    width = min(_WIDEST, shutil.get_terminal_size().columns) if sys.stdout.isatty() else sys.maxsize
    texts = ["".join(each if each.isprintable() else " " for each in text).strip() for text in paragraphs]
    for text in filter(None, texts):
        print(textwrap.fill(text, width, initial_indent=indent, subsequent_indent=2 * indent, break_on_hyphens=False))
    if any(texts):
        print()


def print_table(table: pd.DataFrame, *, text_columns: int = 1) -> None:
    """Print cells that are already formatted. Columns after the first `text_columns` align right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for i, name in enumerate(table.columns):
        drawn.add_column(Text(str(name)), justify="left" if i < text_columns else "right", overflow="fold")
    for row in table.itertuples(index=False):
        drawn.add_row(*(Text(str(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(drawn)
    print()


@contextmanager
def progress_display() -> Iterator[OnProgress]:
    """A progress callback: bars in a terminal, and a line now and then in a log.

    The first Ctrl-C takes effect at the next report, where the work can stop cleanly. A second does so at once.
    """
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        if interrupted:
            raise KeyboardInterrupt
        interrupted = True

    def on_progress(progress: Progress) -> None:
        show(progress)
        if interrupted:
            raise KeyboardInterrupt

    in_main_thread = threading.current_thread() is threading.main_thread()
    previous = signal.signal(signal.SIGINT, interrupt) if in_main_thread else None
    try:
        with _bars() if sys.stderr.isatty() else _log_lines() as show:
            yield on_progress
    finally:
        if previous is not None:
            signal.signal(signal.SIGINT, previous)


def _label(progress: Progress) -> str:
    return _LABELS.get(progress.stage, progress.stage.capitalize())


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:,.0f} min"


class _Outlook:
    """Words for the time that a stage has left, at its pace so far, and for its latest figure."""

    def __init__(self) -> None:
        self.began: dict[str, tuple[float, int]] = {}  #: by stage: when, and how much was done by then
        self._done: dict[str, int] = {}

    def __call__(self, progress: Progress) -> str:
        now = time.monotonic()
        stage = progress.stage
        figures = progress.figures
        if progress.done < self._done.get(stage, math.inf):  # the stage begins, or begins again
            self.began[stage] = now, progress.done
        self._done[stage] = progress.done
        since, done_then = self.began[stage]
        parts = []
        if done_then < progress.done < progress.total:
            left_s = (now - since) / (progress.done - done_then) * (progress.total - progress.done)
            parts.append(f"about {_duration(left_s)} left")
        if "best_total_cost" in figures:
            parts.append(f"best Z {figures['best_total_cost']:,.0f}")
        elif "best_saving" in figures:
            parts.append(f"best saves about {figures['best_saving']:.1%}")
        elif "best_minutes" in figures:
            parts.append(f"best {figures['best_minutes']:.3f} minutes")
        elif figures.get("equilibrium_gap") is not None:
            parts.append(f"gap {figures['equilibrium_gap']:.1%}")
        return ", ".join(parts)


@contextmanager
def _bars() -> Iterator[OnProgress]:
    from rich import progress as rich_progress
    from rich.console import Console

    bars = rich_progress.Progress(
        "{task.description}",
        rich_progress.BarColumn(bar_width=24),
        rich_progress.MofNCompleteColumn(),
        "{task.fields[outlook]}",
        console=Console(stderr=True),
        transient=True,
    )
    tasks: dict[str, rich_progress.TaskID] = {}
    outlook = _Outlook()

    def show(progress: Progress) -> None:
        if progress.stage not in tasks:
            tasks[progress.stage] = bars.add_task(_label(progress), outlook="")
        bars.update(tasks[progress.stage], completed=progress.done, total=progress.total, outlook=outlook(progress))

    with bars:
        yield show


@contextmanager
def _log_lines() -> Iterator[OnProgress]:
    outlook = _Outlook()
    last_line = time.monotonic()

    def show(progress: Progress) -> None:
        nonlocal last_line
        words = outlook(progress)
        is_outermost = progress.stage != "days" or set(outlook.began) <= {"paths", "days"}
        if words and time.monotonic() - last_line >= (_SECONDS_BETWEEN_LINES if is_outermost else _LONGEST_SILENCE_S):
            note(f"{_label(progress)}: {progress.done:,} of {progress.total:,}, {words}")
            last_line = time.monotonic()

    yield show
