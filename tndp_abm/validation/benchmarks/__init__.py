"""The benchmarks of `tndp bench`.

Each public module here has a `BENCHMARKS` dictionary of names and functions. A function takes a `Bench`
and yields `Measurement`s. It raises `Unavailable` if it lacks data or a program.
"""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Bench:
    scratch: Path  #: an empty folder, removed afterwards
    bart: Path | None = None  #: the BART scenario, which does not ship with the package
    quick: bool = False  #: tiny sizes, only to show that the benchmark works


@dataclass(frozen=True)
class Measurement:
    what: str
    value: float
    unit: str


class Unavailable(Exception):
    """The benchmark cannot run here. The message says what it needs."""
