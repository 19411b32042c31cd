"""How long jobs tell a display where they are. The library itself never prints."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Progress:
    """What an `on_progress` callback is given.

    Args:
        stage: "paths", "days", "designs" or "runs". There are others, so pass over any that you do not know.
        done, total: steps of that stage. The total may be a guess.
        figures: what the latest step found.

    Example:
        >>> def show(progress):
        ...     if progress.stage == "days":
        ...         print(progress.done, "of", progress.total)
        >>> result = tndp.assign("one-line", days=2, engine="compiled", on_progress=show)
        1 of 2
        2 of 2
    """

    stage: str
    done: int
    total: int
    figures: Mapping[str, Any] = field(default_factory=dict)


OnProgress = Callable[[Progress], None]


def ignore_progress(_: Progress) -> None:
    """The callback for when nobody is watching."""
