"""The design that the cheap model likes best, within a trust region and the constraints.

A *pass* prices each line's alternatives with the other lines as they are, and chooses for all lines at once. But two
changes may spoil each other, as when parallel lines are both cut. So the changes are made one by one, each priced
anew in the whole plan, and the rest are chosen again whenever one has turned out worse.
"""

from collections.abc import Callable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, Ints, floats, ints
from tndp_abm.design.choices import ROUNDING
from tndp_abm.design.searches.guided.alternatives import Alternative, Draft, Priced, Pricer, alternative_in, changed
from tndp_abm.design.searches.guided.selection import Knapsack
from tndp_abm.service.design import Design

_MOST_PASSES = 3
_TRIES = 4  # in a pass, at a design that is better and keeps to the limits when they are counted exactly
_COARSE_OFFSETS = 3
_FINE_OFFSETS = 12
_OFFSETS_IN_THE_PLAN = 3  # of those, until one is as good there as it seemed
_SLIGHTLY_WORSE = 0.2  # of an alternative's worth
_TIE = 0.005  # of a line's operating cost: a change that gains less is not worth making
_REACH_AT_OTHER_COSTS = 1.5  # a third on the costs moves the best frequency by about its square root

#: Called as lines are priced, with those done and those in all.
OnLine = Callable[[int, int], None]
#: By its lines and frequencies, how much worse a change was in the whole plan than it had seemed.
Letdowns = dict[tuple[tuple[int, float], ...], float]


class Costed(NamedTuple):
    draft: Draft
    cost: float  #: by the model


def propose(pricer: Pricer, centre: Draft, reach: float, least_gain: float, on_line: OnLine) -> tuple[Draft, float]:
    """The design, and the model's gain over `centre`. Each line's frequency stays within a factor of `reach`."""
    first = best = Costed(centre, pricer.total_cost(centre))
    letdowns: Letdowns = {}
    for _ in range(_MOST_PASSES):
        last = best
        best = Table(pricer, last, centre.design, reach, on_line).improved(letdowns)
        if last.cost - best.cost <= max(least_gain, 0.1 * (first.cost - best.cost)):
            break
    return best.draft, first.cost - best.cost


def best_at_cost_factors(pricer: Pricer, chosen: Design, factors: Sequence[float]) -> list[Design]:
    """For each factor on all operating costs, `chosen` with the changes that this factor alone makes worthwhile.

    Each line's change is priced with the others as chosen.
    """
    table = Table(pricer, Costed(pricer.draft(chosen), 0), chosen, _REACH_AT_OTHER_COSTS, lambda done, lines: None)
    as_assumed = table.best_at(1)
    answers = []
    for factor in factors:
        best = table.best_at(factor)
        rise = best.frequencies - chosen.frequencies
        moved = np.flatnonzero(rise * (best.frequencies - as_assumed.frequencies) > 0).tolist()
        answer = chosen
        for line in sorted(moved, key=lambda line: rise[line] > 0):  # cuts first, as they make room
            with_change = changed(answer, alternative_in(best, line))
            if pricer.space.allows(with_change):
                answer = with_change
        answers.append(answer)
    return answers


def _rows(pricer: Pricer, draft: Draft, centre: Design, reach: float, on_line: OnLine) -> list[Priced]:
    """For each free line in turn: to stay as it is, then each frequency at its best offset, and then any pairs."""
    lines = pricer.space.free_lines
    rows = []
    refused: dict[int, list[float]] = {}
    for done, line in enumerate(lines, start=1):
        stay = alternative_in(draft.design, line)
        rows.append(Priced(stay, 0))
        frequencies = pricer.frequencies(line, stay.frequency, centre.frequencies[line], reach)
        by_frequency = pricer.alternatives(draft, line, frequencies, _COARSE_OFFSETS)
        for frequency, own in zip(frequencies, by_frequency, strict=True):
            if not own:
                refused.setdefault(line, []).append(frequency)
            elif own[0].alternative != stay:
                rows.append(own[0])
        on_line(done, len(lines))
    return sorted([*rows, *pricer.pairs(draft, refused)], key=lambda row: row.alternative.line)


def _key(row: Priced) -> tuple[tuple[int, float], ...]:
    return tuple((each.line, each.frequency) for each in row.changes)


class Table:
    """Every free line's alternatives around a design, and the choice among them."""

    def __init__(self, pricer: Pricer, present: Costed, centre: Design, reach: float, on_line: OnLine) -> None:
        self._pricer = pricer
        self._present = present
        self._on_line = on_line
        space = pricer.space
        self._rows = _rows(pricer, present.draft, centre, reach, on_line)
        self._passenger_cost = floats([row.passenger_cost for row in self._rows])
        self._line = ints([row.alternative.line for row in self._rows])
        is_change = np.diff(self._line, prepend=-1) == 0  # as each line's first row is to stay
        spending = self._amounts(space.operating_costs, present=True)
        self._tie = _TIE * np.abs(spending) * is_change
        self._operating_cost = (self._amounts(space.operating_costs) - spending) * pricer.objective.operator_counts
        use = [self._amounts(limit.amounts) - self._amounts(limit.amounts, present=True) for limit in space.limits]
        partner = ints([row.partner.line if row.partner else -1 for row in self._rows])
        partners = np.unique(partner[partner >= 0])[:, None]
        self._knapsack = Knapsack(
            line=self._line,
            is_change=is_change,
            use=floats(use).reshape(-1, len(self._rows)),
            room=floats(np.maximum(-self._excess(present.draft.design), 0) + ROUNDING),
            most_changes=len(space.free_lines),
            partners=floats(partner == partners) - ((self._line == partners) & ~is_change),
        )

    def best_at(self, operating_factor: float) -> Design:
        """The integer program's own answer, were operating costs so many times as high."""
        design = self._present.draft.design
        chosen = self._knapsack.solve(self._costs(operating_factor))
        return design if chosen is None else changed(design, *self._changes(chosen[self._knapsack.is_change[chosen]]))

    def improved(self, letdowns: Letdowns) -> Costed:
        """A better design that is allowed, or else the present one."""
        pricer = self._pricer
        knapsack = self._knapsack
        best = self._present
        for _ in range(_TRIES):
            steps = self._one_by_one(knapsack, letdowns)
            changes = len(steps) - 1
            excess = np.maximum(self._excess(steps[-1].draft.design), 0)
            is_over = (excess > ROUNDING).any()  # as the lines' amounts of a limit are only estimates
            if is_over:
                repaired = pricer.draft(pricer.space.repaired_design(steps[-1].draft.design))
                steps[-1] = Costed(repaired, pricer.total_cost(repaired))
                knapsack = knapsack._replace(room=floats(knapsack.room - excess))
            else:
                knapsack = knapsack._replace(most_changes=changes // 2)
            better = sorted((step for step in steps if step.cost < best.cost), key=lambda step: step.cost)
            best = next((step for step in better if self._is_within_limits(step.draft.design)), best)
            if not changes or (best is not self._present and not is_over):
                break
        return best

    def _costs(self, operating_factor: float = 1) -> Floats:
        """What each alternative adds to Z."""
        return floats(self._passenger_cost + operating_factor * self._operating_cost + self._tie)

    def _one_by_one(self, knapsack: Knapsack, letdowns: Letdowns) -> list[Costed]:
        """The present design, and then the design after each change."""
        steps = [self._present]
        seemed = self._costs()
        known = [letdowns.get(_key(row), 0) for row in self._rows]
        cost = seemed + np.where(knapsack.is_change, known, 0)
        is_open = np.array(knapsack.is_change)
        chosen = knapsack.solve(cost)
        while chosen is not None and is_open[chosen].any():
            now = steps[-1]
            self._on_line(len(steps) - 1, len(steps) - 1 + int(is_open[chosen].sum()))
            number = self._next(chosen[is_open[chosen]], cost)
            at_worst = cost[number] + _SLIGHTLY_WORSE * abs(cost[number])
            then = self._in_the_plan(now, self._rows[number], at_worst - self._tie[number])
            cost[number] = then.cost - now.cost + self._tie[number]
            if cost[number] > at_worst:
                letdowns[_key(self._rows[number])] = cost[number] - seemed[number]
                chosen = knapsack.solve(cost)
            if chosen is not None and number in chosen:
                steps.append(then)
                is_rival = (self._line == self._line[number]) & (np.arange(len(cost)) != number)
                cost[is_rival] = np.inf
                is_open[number] = False
        return steps

    def _next(self, numbers: Ints, cost: Floats) -> int:
        """Those that make room come first, and among them the greatest gain."""
        makes_room = (self._knapsack.use[:, numbers] < 0).any(axis=0)
        return int(numbers[np.lexsort((cost[numbers], ~makes_room))[0]])

    def _in_the_plan(self, now: Costed, row: Priced, good_enough: float) -> Costed:
        """With this frequency at a good offset. The cost is infinite if a line then lacks room or breaks a standard."""
        pricer = self._pricer
        line, frequency, _ = row.alternative
        (offsets,) = (
            [[row]] if row.partner else pricer.alternatives(now.draft, line, [frequency], _FINE_OFFSETS, afresh=True)
        )
        best = Costed(now.draft, np.inf)
        for priced in islice(offsets, _OFFSETS_IN_THE_PLAN):
            design = changed(now.draft.design, *priced.changes)
            if not pricer.room.breaches(design):
                draft = pricer.draft(design)
                best = min(best, Costed(draft, pricer.total_cost(draft)), key=lambda costed: costed.cost)
            if best.cost - now.cost <= good_enough:
                break
        return best

    def _changes(self, numbers: Ints) -> list[Alternative]:
        return [each for number in numbers for each in self._rows[number].changes]

    def _amounts(self, amount_of: Callable[[int, float], Floats], *, present: bool = False) -> Floats:
        """What each row's lines use at its frequencies, or at their `present` ones."""
        now = self._present.draft.design.frequencies
        return floats(
            [
                sum(float(amount_of(line, now[line] if present else new)) for line, new, _ in row.changes)
                for row in self._rows
            ]
        )

    def _is_within_limits(self, design: Design) -> bool:
        return all(limit.allows(design) for limit in self._pricer.space.limits)

    def _excess(self, design: Design) -> Floats:
        return floats([limit.used(design) - limit.most for limit in self._pricer.space.limits])
