"""walks.csv: between places that are near each other, and between those that the feed joins."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.geography import DETOUR, pairs_within
from tndp_abm.io.gtfs.transfers import Rule, Transfer
from tndp_abm.io.modes import PLATFORM_M, WALKING_SPEED_M_S

#: What the model adds to a walk between two vehicles: from the one's platform, and to the other's.
PLATFORMS_S = math.ceil(2 * PLATFORM_M / WALKING_SPEED_M_S)


class _Walk(NamedTuple):
    column: str  #: length_m or walk_s
    value: float


def walk_rows(
    places: Sequence[str], points: Mapping[str, Floats], rules: Mapping[Transfer, Rule], walk_m: float
) -> list[dict[str, Any]]:
    """A walk is timed so that a transfer fits into the time that the feed states for it."""

    def by_distance(start: str, end: str) -> _Walk:
        metres = math.dist(points[start], points[end])
        return _Walk("length_m", round(DETOUR * (walk_m if math.isnan(metres) else metres)))

    walks = {}
    near = pairs_within(floats([points[place] for place in places]), walk_m).tolist() if walk_m else []
    for i, j in near:
        walks[places[i], places[j]] = walks[places[j], places[i]] = by_distance(places[i], places[j])

    between: dict[tuple[str, str], dict[Transfer, Rule]] = defaultdict(dict)
    for transfer, rule in rules.items():
        if transfer.from_stop != transfer.to_stop:
            between[transfer.from_stop, transfer.to_stop][transfer] = rule
    for pair, own in between.items():
        if all(rule.rule == "banned" for rule in own.values()):
            if Transfer(*pair) in own:
                walks.pop(pair, None)
            continue
        stated_s = [
            rule.min_s
            for transfer, rule in own.items()
            if rule.rule == "minimum" and not (transfer.names_a_vehicle and pair in walks)
        ]
        allowed_s = max(0, min(stated_s, default=math.inf) - PLATFORMS_S)
        walk = by_distance(*pair)
        walks[pair] = walk if walk.value / WALKING_SPEED_M_S <= allowed_s else _Walk("walk_s", allowed_s)

    rows = []
    for (start, end), walk in walks.items():
        two_way = walks.get((end, start)) == walk
        if start < end or not two_way:
            rows.append({"from_stop": start, "to_stop": end, walk.column: walk.value, "two_way": two_way})
    return rows
