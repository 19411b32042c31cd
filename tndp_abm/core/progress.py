"""How long jobs tell a display where they are. The library itself never prints."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Progress:
    """`done` of about `total` steps of a stage: "paths", "days" or "designs"."""

    stage: str
    done: int
    total: int
    figures: Mapping[str, Any] = field(default_factory=dict)  #: what the latest step found


OnProgress = Callable[[Progress], None]


def ignore_progress(_: Progress) -> None:
    """The callback for when nobody is watching."""
