"""New paths for crowded zone pairs, from a longer list of their cheapest.

`PathGrower` finds one cheapest path. Around a long queue that is often a detour which the path rules forbid, and it
then hides the allowed paths that would also beat the queue. So these are listed beforehand, and priced by probes.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet
from tndp_abm.assignment.day import Day
from tndp_abm.assignment.path_growth import with_paths
from tndp_abm.assignment.probes import probe_costs
from tndp_abm.core.arrays import ints, sum_by
from tndp_abm.paths import Path, PathFinder, PathSet

_MORE_PATHS = 15  # listed for a zone pair, beyond `learning.paths`
_MOST_PAIRS = 50  # looked at on one day


class PathReserve:
    def __init__(self, finder: PathFinder) -> None:
        self.finder = finder
        self._listed: dict[int, Sequence[Path]] = {}

    def grow(self, day: Day) -> Day:
        """The same day, with each listed path that would have been some group's cheapest among its choices."""
        choices, paths, groups = day.choices, day.choices.paths, day.choices.groups
        spare: list[Sequence[Path]] = [()] * len(paths.by_pair)
        for pair in self._list_crowded_pairs(day):
            known = paths.by_pair[pair]
            spare[pair] = [
                path for path in self._listed[pair] if path not in known and self.finder.may_join(path, known)
            ]
        reserve = PathSet(paths.network, paths.origin, paths.destination, spare)
        if not len(reserve):
            return day

        has_spare = np.diff(reserve.arrays.pair_start)[groups.pair] > 0
        others = ChoiceSet(replace(choices.population, groups=groups.where(has_spare)), reserve)
        costs = probe_costs(day.record, day.service, others, day.cost).min(axis=1)
        cheapest = others.cheapest_option(costs)
        wins = costs[cheapest] < choices.min_by_group(day.probe_costs).min(axis=1)[has_spare]
        additions: dict[int, list[Path]] = {}
        for number in np.unique(others.option_path[cheapest[wins]]).tolist():
            additions.setdefault(int(reserve.pair[number]), []).append(reserve[number])
        return with_paths(day, paths.extended(additions)) if additions else day

    def _list_crowded_pairs(self, day: Day) -> list[int]:
        """The zone pairs with the most denied boardings. Any that are new get their list."""
        paths, legs = day.choices.paths, day.record.legs
        denied = sum_by(paths.pair[day.record.plans.path[legs.passenger]], legs.denied, len(paths.by_pair))
        pairs: list[int] = np.argsort(-denied, kind="stable")[: min(_MOST_PAIRS, np.count_nonzero(denied))].tolist()
        if new := [pair for pair in pairs if pair not in self._listed]:
            count = paths.network.settings.learning.paths + _MORE_PATHS
            found = self.finder.for_pairs(ints(paths.origin[new]), ints(paths.destination[new]), count=count)
            self._listed.update(zip(new, found.by_pair, strict=True))
        return pairs
