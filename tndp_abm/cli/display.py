"""Tables on standard output; progress and warnings on standard error. Users' text is never markup."""

from __future__ import annotations

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from tndp_abm.core.progress import OnProgress, Progress

if TYPE_CHECKING:
    import pandas as pd

_LABELS = {"paths": "Finding paths", "days": "Days of learning", "designs": "Designs tried"}
_SECONDS_BETWEEN_LINES = 10


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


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
        with (_bars if sys.stderr.isatty() else _log_lines)() as show:
            yield on_progress
    finally:
        if previous is not None:
            signal.signal(signal.SIGINT, previous)


def _label(progress: Progress) -> str:
    return _LABELS.get(progress.stage, progress.stage.capitalize())


def _detail(progress: Progress) -> str:
    figures = progress.figures
    if "best_total_cost" in figures:
        return f"best Z {figures['best_total_cost']:,.0f}"
    return f"gap {figures['equilibrium_gap']:.1%}" if figures.get("equilibrium_gap") is not None else ""


@contextmanager
def _bars() -> Iterator[OnProgress]:
    from rich import progress as rich_progress
    from rich.console import Console

    bars = rich_progress.Progress(
        rich_progress.SpinnerColumn(),
        "{task.description}",
        rich_progress.BarColumn(bar_width=24),
        rich_progress.MofNCompleteColumn(),
        rich_progress.TimeRemainingColumn(compact=True),
        "left  {task.fields[detail]}",
        console=Console(stderr=True),
        transient=True,
        speed_estimate_period=600,
    )
    tasks: dict[str, rich_progress.TaskID] = {}

    def show(progress: Progress) -> None:
        if progress.stage not in tasks:
            tasks[progress.stage] = bars.add_task(_label(progress), detail="")
        task = tasks[progress.stage]
        if progress.done < bars.tasks[task].completed:
            bars.reset(task)
        bars.update(task, completed=progress.done, total=progress.total, detail=_detail(progress))

    with bars:
        yield show


@contextmanager
def _log_lines() -> Iterator[OnProgress]:
    first_seen: dict[str, tuple[float, int]] = {}
    latest: dict[str, int] = {}
    last_line = time.monotonic()

    def show(progress: Progress) -> None:
        nonlocal last_line
        now = time.monotonic()
        if progress.done < latest.get(progress.stage, 0):  # the stage has begun again
            del first_seen[progress.stage]
        latest[progress.stage] = progress.done
        since, done_then = first_seen.setdefault(progress.stage, (now, progress.done))
        is_outermost = progress.stage != "days" or set(first_seen) <= {"paths", "days"}
        if is_outermost and now - last_line >= _SECONDS_BETWEEN_LINES and progress.done > done_then:
            left_s = (now - since) / (progress.done - done_then) * (progress.total - progress.done)
            parts = [f"{_label(progress)}: {progress.done:,} of {progress.total:,}", f"about {left_s:,.0f} s left"]
            note(", ".join(filter(None, [*parts, _detail(progress)])))
            last_line = now

    yield show
