"""What the simulation shows that the cheap model misses, line by line.

Between two runs, each zone pair's cost changes by more or less than its journeys explain. That *surprise* is shared
among the changed lines that its passengers rode. With y a line's share, less the change in its bottlenecks' queues,
and x the change in its log frequency, its correction is the slope by ridge regression over the runs:

    sum of x y / (sum of x^2 + ridge)

So a user's own cost function, agents or slow boarding all reach the model, without its knowing of them.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, floats, ints, sum_by
from tndp_abm.design.searches.guided.alternatives import Draft, Pricer
from tndp_abm.design.searches.guided.reading import Reading
from tndp_abm.design.searches.guided.vehicles import with_band_of

_RIDGE = 0.25**2  # a change of a quarter is half believed
_UNEXPLAINED = 0.03  # of passengers' cost
_UNEXPLAINED_ON_A_LINE = 0.01  # of what its riders pay
_FADING = 0.5  # what a line's earlier changes count for, at each further one


class Simulated(NamedTuple):
    draft: Draft
    reading: Reading


class Surprise(NamedTuple):
    before: Draft
    after: Draft
    log_change: Floats  #: of each line's frequency
    by_line: Floats  #: each line's share


def misses_much(pricer: Pricer, run: Simulated) -> bool:
    """Whether passengers paid far more, or less, than the model's journeys and queues come to."""
    vehicles = run.draft.vehicles
    unexplained = pricer.model.left_out(run.reading, vehicles).sum() - pricer.model.queue_cost(vehicles)
    return bool(abs(unexplained) > _UNEXPLAINED * abs(sum(run.reading["pair_cost"])))


def unexplained_lines(pricer: Pricer, run: Simulated) -> list[int]:
    """The free lines whose riders paid much more, or less, than their journeys explain."""
    pair, line, count = (ints(run.reading["boardings"][name]) for name in ("pair", "line", "count"))
    share = count / sum_by(pair, count, 0)[pair]
    lines = len(pricer.space.line_ids)
    left_out = sum_by(line, share * pricer.model.left_out(run.reading, run.draft.vehicles)[pair], lines)
    paid = sum_by(line, share * floats(run.reading["pair_cost"])[pair], lines)
    return [
        number
        for number in pricer.space.free_lines
        if abs(left_out[number]) > _UNEXPLAINED_ON_A_LINE * abs(paid[number])
    ]


def surprise_between(pricer: Pricer, before: Simulated, after: Simulated) -> Surprise:
    model = pricer.model
    by_pair = model.left_out(after.reading, after.draft.vehicles)
    by_pair = by_pair - model.left_out(before.reading, before.draft.vehicles)
    log_change = pricer.log_frequencies(after.draft.design) - pricer.log_frequencies(before.draft.design)
    pair, line, count = (
        ints(before.reading["boardings"][name] + after.reading["boardings"][name]) for name in ("pair", "line", "count")
    )
    stake = count * np.abs(log_change[line])
    share = stake / np.maximum(sum_by(pair, stake, len(by_pair))[pair], 1e-12)
    by_line = sum_by(line, share * by_pair[pair], len(log_change))
    # The rest fell on people who rode none of them.
    line_stake = sum_by(line, stake, len(log_change)) + np.abs(log_change)
    by_line += (by_pair.sum() - by_line.sum()) * line_stake / (line_stake.sum() or 1)
    return Surprise(before.draft, after.draft, floats(log_change), floats(by_line))


def corrections(pricer: Pricer, surprises: list[Surprise]) -> Floats:
    """Each line's slope."""
    products = np.zeros(len(pricer.space.line_ids))
    squares = np.zeros(len(products))
    for surprise in surprises:
        fading = np.where(surprise.log_change != 0, _FADING, 1)
        products = fading * products + surprise.log_change * (surprise.by_line - _queue_changes(pricer, surprise))
        squares = fading * squares + surprise.log_change**2
    return floats(products / (squares + _RIDGE))


def _queue_changes(pricer: Pricer, surprise: Surprise) -> Floats:
    """Each line's part in the change that the model now expects: the mean of changing it first and last."""
    model = pricer.model
    network = model.network
    before = surprise.before.vehicles
    after = surprise.after.vehicles
    changes = np.zeros(len(surprise.log_change))
    for number in np.flatnonzero(surprise.log_change).tolist():
        line = pricer.room.bands.line[number]
        only_this = with_band_of(network, before, number, after)
        all_but_this = with_band_of(network, after, number, before)
        changes[number] += model.queue_cost(only_this, line) - model.queue_cost(before, line)
        changes[number] += model.queue_cost(after, line) - model.queue_cost(all_but_this, line)
    return floats(changes / 2)
