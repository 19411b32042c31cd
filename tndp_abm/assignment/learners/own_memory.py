"""Learning from one's own days: exponential smoothing of experienced costs, and logit choice with inertia.

A passenger expects a cost of each path and departure interval. At first that is what the timetable promises. After
each day she revises only the one that she tried:

    expected = (1 - weight) x expected + weight x paid

All her expectations also fade a little towards the timetable's, or she would never retry a choice that was bad once.
She mostly does as she did the day before, and more so as habit forms. When she thinks again, she picks alternative i
with the probability

    exp(-expected_i / scale) / the sum of those

In machine learning the same rule is called Q-learning with Boltzmann exploration.
"""

import numpy as np

from tndp_abm.assignment.day import Day
from tndp_abm.assignment.learner import Problem
from tndp_abm.assignment.probes import probe_costs
from tndp_abm.core.arrays import Floats, Ints, floats, ints, row_of, take_rows
from tndp_abm.core.limits import MAX_CHOICES, check_limit
from tndp_abm.core.units import HOUR_S
from tndp_abm.day import Plans
from tndp_abm.service.boarding import free_flow


class Memory:
    """Each passenger keeps her own expected costs, from her own days, and chooses from those.

    This is the learner `"memory"`. Subclass it to change `weight`, `forgetting`, `habit_days` or `scale_s`, or the
    methods `revise` and `choose`.

    Args:
        problem: the passengers, their choices and the timetable.
        rng: the source of every random draw.

    Example:
        >>> run = tndp.Study("one-line", learner=tndp.Memory, engine="compiled").start()
        >>> promised = run.learner.expected_by(0).copy()
        >>> day = run.step()
        >>> int((run.learner.expected_by(0) != promised).sum())  # she has learned of one choice only
        1
    """

    days_setting = "learning.memory_days"
    weight = 0.8  #: of the latest day in an expected cost
    forgetting = 0.002  #: the share of what she has learned that fades each day
    habit_days = 50.0  #: after so many days, she thinks again on only half of them
    scale_s = 15.0  #: of the logit choice, as travel time. At 0 she always takes what she expects to be cheapest.

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.choices = problem.choices
        self.rng = rng
        choices = self.choices
        group = choices.passenger_group
        count = np.diff(choices.option_start)[group].sum() * choices.intervals
        check_limit(count, MAX_CHOICES, "remembered costs (passengers x paths x intervals)", "Lower demand.sample.")
        #: the rows of `expected` that are each passenger's, and the option that each row is for
        self.row_start, self.row_option = take_rows(choices.option_start, group)
        self.promised = probe_costs(free_flow(problem.timetable), choices, problem.cost).astype(np.float32)
        self.expected = self.promised[self.row_option]  #: with a column for each interval
        rates = choices.population.rates(choices.groups.passenger_class[group])
        self.scale = np.broadcast_to(rates.travel_per_hour * self.scale_s / HOUR_S, group.shape)  #: in money
        self.row, self.interval = self.choose(ints(np.arange(len(group))))  #: what each will do next

    def expected_by(self, passenger: int) -> np.ndarray:
        """One passenger's memory: a row for each of her paths, and a column for each interval."""
        return self.expected[self.row_start[passenger] : self.row_start[passenger + 1]]

    def plan(self) -> Plans:
        """Everyone leaves at a random time within her interval."""
        return self.choices.plans(self.row_option[self.row], self.interval, self.rng)

    def update(self, day: Day) -> None:
        """Everyone who travelled learns from what she paid, and some choose again."""
        self.expected += self.forgetting * (self.promised[self.row_option] - self.expected)
        travelled = slice(None) if day.choices.person is None else day.choices.person
        tried = self.row[travelled], self.interval[travelled]
        self.expected[tried] = self.revise(floats(self.expected[tried]), day.passenger_costs)
        rethinking = self.habit_days / (self.habit_days + day.number)
        who = np.flatnonzero(self.rng.random(len(self.row)) < rethinking)
        self.row[who], self.interval[who] = self.choose(who)

    def revise(self, expected: Floats, paid: Floats) -> Floats:
        """Each passenger's new expectation of the choice that she made today."""
        return (1 - self.weight) * expected + self.weight * paid

    def choose(self, who: Ints) -> tuple[Ints, Ints]:
        """These passengers' rows and intervals. Taking the least cost after adding Gumbel noise is a logit choice."""
        start, rows = take_rows(self.row_start, who)
        chooser = row_of(start)
        noise = self.rng.gumbel(size=(len(rows), self.choices.intervals))
        felt = self.expected[rows] - self.scale[who][chooser, None] * noise
        best = np.lexsort((felt.min(axis=1), chooser))[start[:-1]]
        return rows[best], felt[best].argmin(axis=1)
