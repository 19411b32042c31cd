"""What the guided search keeps of a simulated run. It is plain data, so that it can lie in a checkpoint."""

from typing import Any, TypedDict

import numpy as np

from tndp_abm.assignment import LearningRun, Study
from tndp_abm.core.arrays import sum_by
from tndp_abm.design.searches.guided.crowding import SeenBottleneck, seen_bottlenecks
from tndp_abm.design.trial import standing_day
from tndp_abm.paths import Path, PathSet
from tndp_abm.service.boarding import NOT_BOARDED
from tndp_abm.service.groundwork import groundwork_of


class Reading(TypedDict):
    pair_cost: list[float]  #: what each zone pair's passengers paid, less the fares that a search credits
    boardings: dict[str, list[int]]  #: a "count" for each "pair" and "line" (a line band) that has any
    new_paths: list[Any]  #: the pair and `Path` of each that was taken, and is no starting path
    bottlenecks: list[SeenBottleneck]
    denied_boardings: int


def reading_of(study: Study, run: LearningRun) -> Reading:
    day = standing_day(run)
    record = day.record
    paths = record.plans.paths
    pair = paths.pair[record.plans.path]
    boarded = record.legs.trip != NOT_BOARDED
    bands = groundwork_of(study.network).bands
    departure_s = record.timetable.plan.departure_s[record.legs.trip[boarded]]
    line = bands.of_trips(study.network.nodes.line[record.legs.board_node[boarded]], departure_s)
    lines = len(bands.ids)
    both, count = np.unique(pair[record.legs.passenger[boarded]] * lines + line, return_counts=True)

    paid = np.mean([sample.counted_costs for sample in day.samples], axis=0)  # random days are several
    if study.scenario.settings.demand.elasticity:
        paid = paid - day.journeys.fare
    stays_away = day.absent.stays_away
    payer = np.append(pair, day.absent.who.pair[stays_away])
    pair_cost = sum_by(payer, np.append(paid, day.absent.cost[stays_away]), len(paths.origin))
    new = paths.take(np.unique(record.plans.path)).without(study.paths_of(paths.pair))
    return Reading(
        pair_cost=(pair_cost * day.choices.population.weight).tolist(),
        boardings={"pair": (both // lines).tolist(), "line": (both % lines).tolist(), "count": count.tolist()},
        new_paths=[[number, *path] for number, path in zip(new.pair.tolist(), new, strict=True)],
        bottlenecks=seen_bottlenecks(day),
        denied_boardings=day.denied_boardings,
    )


def with_new_paths(known: PathSet, reading: Reading) -> PathSet:
    by_pair: dict[int, list[Path]] = {}
    for pair, *path in reading["new_paths"]:
        by_pair.setdefault(pair, []).append(Path(*path))
    return known.extended(PathSet.of(known.network, known.pairs, by_pair).without(known))
