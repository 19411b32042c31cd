"""A scenario's `constraints`, as the frequencies that each line may take. `limits.py` has what lines share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.errors import InputError
from tndp_abm.design.limits import ROUNDING as ROUNDING
from tndp_abm.design.limits import Limit, named_lines
from tndp_abm.network import Network
from tndp_abm.network.lines import frequency_bounds
from tndp_abm.scenario import Scenario
from tndp_abm.service.changes import ListedLine, listed_lines

DIGITS = 9  # of a frequency, so that two ways of reaching a design give the same numbers


class LineChoices(NamedTuple):
    lower: Floats  #: each line's least frequency
    upper: Floats
    allowed: Floats | None  #: the frequencies of the allowed headways, if there is a list
    listed: dict[int, Floats]  #: each listed line's own frequencies, rising


def line_choices(network: Network) -> LineChoices:
    """The bounds in lines.csv, narrowed by `constraints.fixed`, the headways, and what listed lines can run."""
    rules = network.settings.constraints
    line_ids = network.line_ids
    today = floats(network.scenario.lines["frequency"])
    lower, upper = (np.array(bound) for bound in frequency_bounds(network.scenario))
    for line in np.flatnonzero(named_lines(rules.fixed, line_ids, "constraints.fixed")).tolist():
        if not lower[line] <= today[line] <= upper[line]:
            raise InputError(
                f"Setting constraints.fixed: line '{line_ids[line]}' runs {today[line]:g} an hour, outside its bounds "
                f"of {lower[line]:g} to {upper[line]:g} in lines.csv. Widen them, or let the line change."
            )
        lower[line] = today[line]
        upper[line] = today[line]

    is_free = named_lines(rules.free, line_ids, "constraints.free")
    allowed = floats(np.unique(np.round(60 / floats(rules.headways_minutes), DIGITS)))
    listed = {}
    for line, line_id in enumerate(line_ids):
        if line in listed_lines(network):
            own = listed_lines(network)[line]
            fitting = listed[line] = _listed_choices(own, today[line], lower[line], upper[line], is_free[line])
        elif len(allowed) and lower[line] < upper[line]:  # a fixed line keeps its headway, allowed or not
            fitting = allowed[(lower[line] - ROUNDING <= allowed) & (allowed <= upper[line] + ROUNDING)]
        else:
            continue
        if not len(fitting):
            cause = "constraints.headways_minutes: none suits" if len(allowed) else "no whole number of trips suits"
            remedy = "Add one, or widen" if len(allowed) else "Widen"
            raise InputError(
                f"{'Setting' if len(allowed) else 'lines.csv:'} {cause} line '{line_id}', whose bounds allow "
                f"{60 / upper[line]:.3g} to {60 / lower[line]:.3g} minutes. {remedy} the bounds in lines.csv."
            )
        lower[line] = fitting[0]
        upper[line] = fitting[-1]
    return LineChoices(floats(lower), floats(upper), allowed if len(allowed) else None, listed)


def _listed_choices(line: ListedLine, today: float, lower: float, upper: float, is_free: bool) -> Floats:
    """Today's service is one, whatever its headway, unless the bounds rule it out."""
    if not lower - ROUNDING <= today <= upper + ROUNDING:
        return line.choices(lower, upper)
    if lower == upper or not (line.has_way_back or is_free):
        return floats([today])
    others = [each for each in line.choices(lower, upper) if line.round_trips(each) != line.round_trips(today)]
    return floats(sorted([today, *others]))


def check_feasible(scenario: Scenario, limits: Sequence[Limit], lower: Floats) -> None:
    """Name each limit that even the least service breaks, and whatever else has a part in that."""
    min_frequency, _ = frequency_bounds(scenario)
    fixed = scenario.lines["line_id"].isin(scenario.settings.constraints.fixed).to_numpy()
    problems = []
    for limit in limits:
        if not limit.allows(lower):
            raised = (lower > min_frequency) & (limit.weight > 0)
            remedies = ["lower min_frequency in lines.csv"]
            if (raised & fixed).any():
                remedies.append("free a line in constraints.fixed")
            if (raised & ~fixed).any() and scenario.settings.constraints.headways_minutes:
                remedies.append("add a longer one to constraints.headways_minutes")
            if len(scenario.trips):
                remedies.append("withdraw a line with --frequency LINE=0")
            most, needed = limit.in_words(lower)
            problems.append(
                f"Setting {limit.setting}: no design can keep to {most} {limit.unit}, as the least "
                f"service allowed needs {needed}. Raise it, or {', or '.join(remedies)}."
            )
    if problems:
        raise InputError("\n".join(problems))
