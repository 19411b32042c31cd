"""One step of the equilibrium learner: flows at which each group's forecast costs are level.

A plain step towards the cheap choices circles round the equilibrium, since those who leave earlier delay those who
leave later, and not the reverse. So the step is implicit: it answers to the costs that it will itself bring about.
"""

import math

import numpy as np

from tndp_abm.assignment.learners.equilibrium.forecast import Forecast, predict
from tndp_abm.core.arrays import Floats, Ints, floats
from tndp_abm.core.jit import helper, kernel

_MOST_ROUNDS = 100


@kernel
def worth_trying(
    costs: Floats, flows: Floats, chosen: Floats, start: Ints, size: Ints, margin: float
) -> tuple[Ints, Ints]:
    """Each group's cells that are in use, or cost at most `margin` more than it pays: their `start`, and the cells.

    A small group tries only its few cheapest, which keeps a scenario of many such groups quick.
    """
    cells, cell_start, count = np.empty(len(costs), dtype=np.int64), np.zeros(len(start), dtype=np.int64), 0
    cheap = np.empty(np.diff(start).max())
    for group in range(len(size)):
        own = range(start[group], start[group + 1])
        mean = 0.0
        for cell in own:
            mean += flows[cell] * costs[cell] / size[group]
        limit, most, found = mean + margin * abs(mean), 2 + size[group] // 2, 0
        for cell in own:
            if costs[cell] <= limit:  # keep the cheapest so far, in order
                place = found = min(found + 1, most + 1)
                while place > 1 and cheap[place - 2] > costs[cell]:
                    cheap[place - 1] = cheap[place - 2]
                    place -= 1
                cheap[place - 1] = costs[cell]
                if found >= most:
                    limit = cheap[most - 1]
        for cell in own:
            if costs[cell] <= limit or flows[cell] > 0 or chosen[cell] > 0:
                cells[count] = cell
                count += 1
        cell_start[group + 1] = count
    return cell_start, cells[:count]


def balance(forecast: Forecast, flows: Floats, start: Ints, size: Ints, boldness: Floats) -> Floats:
    """New flows for the forecast's cells, which `start` divides among groups of these sizes.

    A cell loses `boldness` times its group's size for each hour of waiting by which it will be the dearer.
    """
    weight = np.repeat(size, np.diff(start)) / forecast.cost_per_hour
    return _balance(forecast, floats(flows), start, size, floats(weight), floats(boldness))


@kernel
def _balance(forecast: Forecast, old: Floats, start: Ints, size: Ints, weight: Floats, boldness: Floats) -> Floats:
    """Projected steps that look ahead along the trend, each as long as the costs' steepness allows."""
    flows, before, give = old.copy(), old.copy(), np.empty(len(old))
    costs = earlier_costs = predict(forecast, flows)
    longest = boldness.max()
    step = last_step = min(0.1, longest)
    travelled = 0.0
    for _ in range(_MOST_ROUNDS):
        flows, before = before, flows
        for i in range(len(flows)):
            push = step * costs[i] + last_step * (costs[i] - earlier_costs[i])
            pull = step / boldness[i]  # back towards the old flows
            flows[i], give[i] = (before[i] - weight[i] * push + pull * old[i]) / (1 + pull), weight[i] / (1 + pull)
        for group in range(len(size)):
            _project(flows, give, start[group], start[group + 1], size[group])
        travelled += step
        if travelled > 3 * longest:
            break
        costs, earlier_costs = predict(forecast, flows), costs
        steepness = _steepness(flows, before, costs, earlier_costs, weight, start)
        step, last_step = min(1.1 * step, longest, 0.45 / steepness), step
    return flows


@helper
def _project(flows: Floats, give: Floats, first: int, beyond: int, total: int) -> None:
    """Make these flows add up to `total`, with none negative. Each changes in proportion to its `give`."""
    level, count = -math.inf, 0
    while True:
        flow = all_give = 0.0
        above = 0
        for i in range(first, beyond):
            if flows[i] > level * give[i]:
                flow, all_give, above = flow + flows[i], all_give + give[i], above + 1
        if above in (count, 0):
            break
        level, count = max(level, (flow - total) / all_give), above
    for i in range(first, beyond):
        flows[i] = max(flows[i] - level * give[i], 0.0)


@helper
def _steepness(flows: Floats, before: Floats, costs: Floats, earlier: Floats, weight: Floats, start: Ints) -> float:
    """How far the used cells' costs moved against one another, for each unit that their flows moved."""
    flow_change = cost_change = 1e-18
    for group in range(len(start) - 1):
        total = squares = weights = 0.0
        for i in range(start[group], start[group + 1]):
            if flows[i] > 0 or before[i] > 0:
                rise = costs[i] - earlier[i]
                total, squares, weights = total + weight[i] * rise, squares + weight[i] * rise**2, weights + weight[i]
                flow_change += (flows[i] - before[i]) ** 2 / weight[i]
        cost_change += max(squares - total**2 / weights, 0.0)
    return math.sqrt(cost_change / flow_change)
