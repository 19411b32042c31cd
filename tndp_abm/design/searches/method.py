"""What each search declares about itself, so that nothing else need know it by name."""

from collections.abc import Callable
from dataclasses import dataclass

from tndp_abm.design.objective import Objective
from tndp_abm.design.search import SearchSpace
from tndp_abm.scenario import Scenario
from tndp_abm.service.design import DesignLike


def _ten_runs_a_line(scenario: Scenario) -> int:
    return 10 * len(scenario.lines)


@dataclass(frozen=True)
class Method:
    name: str  #: for `--method`, and in results
    search: Callable[[Objective, SearchSpace], DesignLike | None]
    about: str = ""  #: a few words for `--help`
    expected_runs: Callable[[Scenario], int] = _ten_runs_a_line  #: roughly, for estimates of time
    is_nudged: bool = False  #: whether its `Assessment` also moves each line and the timetable, in many runs
    is_local: bool = False  #: whether it moves one line at a time, which its results then say
