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
    judged_on_fresh_seeds: bool = False  #: whether its answer gets an `Assessment`
    is_nudged: bool = False  #: whether that also moves each line and the timetable, which takes many runs
    is_local: bool = False  #: whether it moves one line at a time on one seed, which its results then say
