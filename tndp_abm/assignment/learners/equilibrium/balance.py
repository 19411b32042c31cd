"""One step of the equilibrium learner: flows at which each group's forecast costs are level.

A plain step towards the cheap choices circles round the equilibrium, since those who leave earlier delay those who
leave later, and not the reverse. So the step is implicit, as in the proximal point method. It answers to the costs
that it will itself bring about:

    x = project(old x - step size * weight * forecast cost(x)),    weight = group size / cost of an hour's wait

`project` keeps each group's size, with no flow below 0. The forward-reflected-backward method finds x, in rounds of

    x = project(x - t * weight * cost(x) - last t * weight * (cost(x) - last cost) - t * (new x - old x) / step size)

where t stays below 1 / (2 L), and L is the steepness of the costs in the last round.
"""

import math

import numpy as np

from tndp_abm.assignment.learners.equilibrium.forecast import Forecast, predict
from tndp_abm.core.arrays import Floats, Ints, floats, ints
from tndp_abm.core.jit import helper, kernel

_MOST_ROUNDS = 100


@kernel
def worth_trying(
    costs: Floats, flows: Floats, chosen: Floats, start: Ints, size: Ints, margin: float
) -> tuple[Ints, Ints]:
    """Each group's cells that are in use, or cost at most `margin` more than it pays: their `start`, and the cells.

    A small group tries only its few cheapest, which keeps a scenario of many such groups quick.
    """
    cells = np.empty(len(costs), dtype=np.int64)
    cell_start = np.zeros(len(start), dtype=np.int64)
    scratch = np.empty(np.diff(start).max())
    count = 0
    for group in range(len(size)):
        own = range(start[group], start[group + 1] if size[group] else 0)
        mean = 0.0
        for cell in own:
            mean += flows[cell] * costs[cell] / size[group]
        most_cells = 2 + size[group] // 2
        limit = _nth_least(costs[start[group] : start[group + 1]], most_cells, mean + margin * abs(mean), scratch)
        for cell in own:
            if costs[cell] <= limit or flows[cell] > 0 or chosen[cell] > 0:
                cells[count] = cell
                count += 1
        cell_start[group + 1] = count
    return cell_start, cells[:count]


@helper
def _nth_least(costs: Floats, n: int, limit: float, least: Floats) -> float:
    """The nth least cost, or `limit` if that is less. `least` is room for the least so far, in order."""
    found = 0
    for cost in costs:
        if cost <= limit:
            place = min(found, n)
            while place > 0 and least[place - 1] > cost:
                least[place] = least[place - 1]
                place -= 1
            least[place] = cost
            found += 1
            if found >= n:
                limit = least[n - 1]
    return limit


def balance(forecast: Forecast, flows: Floats, start: Ints, size: Ints, step_size: Floats) -> Floats:
    """New flows for the forecast's cells, which `start` divides among groups of these sizes.

    A cell loses `step_size` times its group's size for each hour of waiting by which it will be the dearer.
    """
    start, size = ints(start[np.append(size > 0, True)]), ints(size[size > 0])
    weight = np.repeat(size, np.diff(start)) / forecast.cost_per_hour
    return _balance(forecast, floats(flows), start, size, floats(weight), floats(step_size))


@kernel
def _balance(forecast: Forecast, old: Floats, start: Ints, size: Ints, weight: Floats, step_size: Floats) -> Floats:
    flows = old.copy()
    last_flows = old.copy()
    scale = np.empty(len(old))
    costs = predict(forecast, flows)
    last_costs = costs
    longest = step_size.max()
    t = min(0.1, longest)
    last_t = t
    sum_of_t = 0.0
    for _ in range(_MOST_ROUNDS):
        flows, last_flows = last_flows, flows
        for cell in range(len(flows)):
            push = t * costs[cell] + last_t * (costs[cell] - last_costs[cell])
            pull = t / step_size[cell]  # back towards the old flows
            flows[cell] = (last_flows[cell] - weight[cell] * push + pull * old[cell]) / (1 + pull)
            scale[cell] = weight[cell] / (1 + pull)
        for group in range(len(size)):
            _project(flows, scale, start[group], start[group + 1], size[group])
        sum_of_t += t
        if sum_of_t > 3 * longest:  # about exp(-3) of the way is left
            break
        last_costs = costs
        costs = predict(forecast, flows)
        last_t = t
        t = min(1.1 * t, longest, 0.45 / _steepness(flows, last_flows, costs, last_costs, weight, start))
    return flows


@helper
def _project(flows: Floats, scale: Floats, first: int, beyond: int, total: int) -> None:
    """Projection on a simplex: x = max(x - level * scale, 0), at the level where these flows add up to `total`."""
    level = -math.inf
    last_count = 0
    while True:
        flow_sum = 0.0
        scale_sum = 0.0
        count = 0
        for cell in range(first, beyond):
            if flows[cell] > level * scale[cell]:
                flow_sum += flows[cell]
                scale_sum += scale[cell]
                count += 1
        if count in (last_count, 0):
            break
        level = max(level, (flow_sum - total) / scale_sum)
        last_count = count
    for cell in range(first, beyond):
        flows[cell] = max(flows[cell] - level * scale[cell], 0.0)


@helper
def _steepness(
    flows: Floats, last_flows: Floats, costs: Floats, last_costs: Floats, weight: Floats, start: Ints
) -> float:
    """How far the used cells' costs moved against one another, for each unit that their flows moved."""
    flow_change = 1e-18
    cost_change = 1e-18
    for group in range(len(start) - 1):
        rises = 0.0
        squares = 0.0
        weights = 0.0
        for cell in range(start[group], start[group + 1]):
            if flows[cell] > 0 or last_flows[cell] > 0:
                rise = costs[cell] - last_costs[cell]
                rises += weight[cell] * rise
                squares += weight[cell] * rise**2
                weights += weight[cell]
                flow_change += (flows[cell] - last_flows[cell]) ** 2 / weight[cell]
        cost_change += max(squares - rises**2 / weights, 0.0)
    return math.sqrt(cost_change / flow_change)
