"""The frequencies that each line may take, whatever the others do. A `line` is a line band; see `service/bands.py`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tndp_abm.core.arrays import Bools, Floats, floats
from tndp_abm.core.errors import InputError
from tndp_abm.network import Network
from tndp_abm.network.lines import frequency_bounds
from tndp_abm.scenario.line_names import lines_called, unseen_lines
from tndp_abm.service.bands import named_bands
from tndp_abm.service.changes import ListedLine
from tndp_abm.service.groundwork import groundwork_of

DIGITS = 9  # of a frequency, so that two ways of reaching a design give the same numbers
ROUNDING = 1e-7  # differences below this come from rounding alone
LAST_DIGIT = 2 * 10.0**-DIGITS


@dataclass(frozen=True, eq=False)
class Choices:
    lower: Floats  #: each line's least frequency
    upper: Floats
    today: Floats
    min_step: float
    allowed: Floats | None  #: the frequencies of the allowed headways, rising, if there is a list
    listed: Mapping[int, Floats]  #: each listed line's own frequencies, rising

    @cached_property
    def by_line(self) -> list[Floats]:
        """Each line's frequencies, rising. A line that may take any has those a `min_step` apart."""
        return [self._of(line) for line in range(len(self.lower))]

    def stepped(self, frequency: float, line: int, change: float) -> float:
        """One line's frequency after a change, within its bounds and at an allowed headway."""
        wanted = round(frequency + change, DIGITS)
        allowed = self.by_line[line] if line in self.listed else self.allowed
        if allowed is not None and change:
            beyond = allowed[(allowed - frequency) * np.sign(change) > ROUNDING]
            wanted = beyond[np.abs(beyond - wanted).argmin()] if len(beyond) else math.copysign(math.inf, change)
        if abs(wanted - self.today[line]) < LAST_DIGIT:
            wanted = self.today[line]
        return float(min(max(wanted, self.lower[line]), self.upper[line]))

    def nearest(self, frequencies: Floats) -> Floats:
        """Each line's allowed frequency that is nearest to its own among these."""
        nearest = np.clip(frequencies, self.lower, self.upper)
        if self.allowed is not None:
            nearest = self.allowed[np.abs(nearest[:, None] - self.allowed).argmin(axis=1)]
        for line in self.listed:
            nearest[line] = self.by_line[line][np.abs(self.by_line[line] - frequencies[line]).argmin()]
        return floats(np.clip(_unrounded(nearest, self.today), self.lower, self.upper))

    def complaints(self, frequencies: Floats, line_ids: Sequence[str]) -> Iterator[str]:
        """About each line that is not at one of its choices."""
        for line in np.flatnonzero(np.abs(self.nearest(frequencies) - frequencies) > ROUNDING).tolist():
            name, frequency, lower, upper = line_ids[line], frequencies[line], self.lower[line], self.upper[line]
            if not lower - ROUNDING <= frequency <= upper + ROUNDING:
                rule = f"is fixed at {lower:g}" if lower == upper else f"has bounds of {lower:g} to {upper:g}"
                yield f"line '{name}' {rule} an hour, not {frequency:g}"
            elif line in self.listed:
                yield f"{frequency:g} an hour is not among the choices of line '{name}'"
            else:
                yield f"constraints.headways_minutes lacks the {60 / frequency:.4g} of line '{name}'"

    def _of(self, line: int) -> Floats:
        lower, upper, today = self.lower[line], self.upper[line], self.today[line]
        options = self.listed.get(line, self.allowed)
        if options is None:
            steps = np.arange(math.ceil((lower - today) / self.min_step), (upper - today) / self.min_step)
            options = np.where(steps == 0, today, np.round(today + steps * self.min_step, DIGITS))
        inside = options[(lower + ROUNDING < options) & (options < upper - ROUNDING)]
        return floats(np.unique([lower, *inside, upper]))


def _unrounded(frequencies: Floats, today: Floats) -> Floats:
    """Today's frequency, such as 7/3, in place of its rounded form. Only the exact one leaves a line as it is."""
    return floats(np.where(np.abs(frequencies - today) < LAST_DIGIT, today, frequencies))


def line_choices(network: Network, needed: Mapping[int, float]) -> Choices:
    """The bounds in lines.csv, narrowed by `constraints.fixed`, the headways, and what listed lines can run.

    A listed line runs at least as often as is `needed` for its load, or as often as it can.
    """
    rules = network.settings.constraints
    bands = groundwork_of(network).bands
    line_ids = bands.ids
    today = groundwork_of(network).today.frequencies
    lower, upper = band_bounds(network)
    for line in np.flatnonzero(named_lines(network, rules.fixed, "constraints.fixed")).tolist():
        if not lower[line] <= today[line] <= upper[line]:
            raise InputError(
                f"Setting constraints.fixed: line '{line_ids[line]}' runs {today[line]:g} an hour, outside its bounds "
                f"of {lower[line]:g} to {upper[line]:g} in lines.csv. Widen them, or let the line change."
            )
        lower[line] = today[line]
        upper[line] = today[line]

    is_unseen = named_bands(network, unseen_lines(network.scenario))
    lower, upper = np.where(is_unseen, today, lower), np.where(is_unseen, today, upper)

    is_free = named_lines(network, rules.free, "constraints.free")
    allowed = floats(np.unique(np.round(60 / floats(rules.headways_minutes), DIGITS)))
    listed_lines = groundwork_of(network).listed_lines
    listed = {}
    for line, line_id in enumerate(line_ids):
        if line in listed_lines:
            own = listed_lines[line]
            fitting = _listed_choices(own, today[line], lower[line], upper[line], is_free[line])
            if lower[line] < upper[line] and (own.has_way_back or is_free[line]) and _may_go(network, line):
                fitting = floats(np.union1d(0, fitting))
            if line in needed:
                fitting = fitting[fitting >= min(needed[line] - ROUNDING, fitting.max(initial=0))]
            listed[line] = fitting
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
    lower, upper = _unrounded(lower, today), _unrounded(upper, today)
    return Choices(lower, upper, today, network.settings.search.min_step, allowed if len(allowed) else None, listed)


def band_bounds(network: Network) -> tuple[Floats, Floats]:
    """Bounds are for a line's mean, so they are widened for a band that runs outside them today."""
    bands = groundwork_of(network).bands
    today = groundwork_of(network).today.frequencies
    lower, upper = (bound[bands.line] for bound in frequency_bounds(network.scenario))
    is_a_band = np.diff(bands.line_start)[bands.line] > 1
    stays = is_a_band & ((lower == upper) | (today == 0))
    lower = np.where(is_a_band, np.minimum(lower, today), lower)
    upper = np.where(is_a_band, np.maximum(upper, today), upper)
    return np.where(stays, today, lower), np.where(stays, today, upper)


def _may_go(network: Network, line: int) -> bool:
    """Whether it is its line's first or last band of several, and those trips need not stay."""
    bands = groundwork_of(network).bands
    running = [each for each in bands.of_line(bands.line[line]) if bands.listed_frequency[each] > 0]
    ends_stay = "first_and_last" in network.settings.standards.in_force()
    return not ends_stay and len(running) > 1 and line in (running[0], running[-1])


def _listed_choices(line: ListedLine, today: float, lower: float, upper: float, is_free: bool) -> Floats:
    """Today's service is one, whatever its headway, unless the bounds rule it out."""
    if not lower - ROUNDING <= today <= upper + ROUNDING:
        return line.choices(lower, upper)
    if lower == upper or not (line.has_way_back or is_free):
        return floats([today])
    others = [each for each in line.choices(lower, upper) if line.round_trips(each) != line.round_trips(today)]
    return floats(sorted([today, *others]))


def named_lines(network: Network, names: Sequence[str], setting: str) -> Bools:
    """By id or by their route's name, and perhaps in one band."""
    complaint = f"Setting {setting}: there is no line"
    found = [line for name in names for line in lines_called(network.scenario, name, f"{complaint} '{name}'.")]
    return named_bands(network, found)
