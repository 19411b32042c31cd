"""What the guided search keeps of a simulated run. It is plain data, so that it can lie in a checkpoint."""

from typing import Any, TypedDict

import numpy as np

from tndp_abm.assignment import LearningRun, Study
from tndp_abm.core.arrays import sum_by
from tndp_abm.design.searches.guided.crowding import SeenBottleneck, seen_bottlenecks
from tndp_abm.design.searches.guided.ways import Way
from tndp_abm.design.trial import standing_day
from tndp_abm.paths import PathSet
from tndp_abm.service.boarding import NOT_BOARDED


class Reading(TypedDict):
    pair_cost: list[float]  #: what each zone pair's passengers paid
    boardings: dict[str, list[int]]  #: a "count" for each "pair" and "line" that has any
    new_ways: list[Any]  #: each a `Way` that was taken, and is not among the study's starting paths
    bottlenecks: list[SeenBottleneck]
    denied_boardings: int


def reading_of(study: Study, run: LearningRun) -> Reading:
    day = standing_day(run)
    record = day.record
    paths = record.plans.paths
    pair = paths.pair[record.plans.path]
    boarded = record.legs.trip != NOT_BOARDED
    line = study.network.nodes.line[record.legs.board_node[boarded]]
    lines = len(study.network.line_ids)
    both, count = np.unique(pair[record.legs.passenger[boarded]] * lines + line, return_counts=True)

    paid = np.mean([sample.passenger_costs for sample in day.samples], axis=0)  # random days are several
    starting = set(ways_in(study.paths))
    taken = (Way(int(paths.pair[n]), paths[n].rides, paths[n].walks_ms) for n in np.unique(record.plans.path).tolist())
    return Reading(
        pair_cost=sum_by(pair, paid * day.choices.population.weight, len(paths.by_pair)).tolist(),
        boardings={"pair": (both // lines).tolist(), "line": (both % lines).tolist(), "count": count.tolist()},
        new_ways=[
            [way.pair, list(map(int, way.rides)), list(map(int, way.walks_ms))] for way in taken if way not in starting
        ],
        bottlenecks=seen_bottlenecks(day),
        denied_boardings=day.denied_boardings,
    )


def ways_in(paths: PathSet) -> list[Way]:
    return [Way(pair, path.rides, path.walks_ms) for pair, path in zip(paths.pair.tolist(), paths, strict=True)]


def new_ways(reading: Reading) -> list[Way]:
    return [Way(pair, tuple(rides), tuple(walks_ms)) for pair, rides, walks_ms in reading["new_ways"]]
