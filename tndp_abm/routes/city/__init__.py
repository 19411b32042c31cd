"""Redrawing the lines of a scenario whose trips are listed. As in any plan, only the period's trips change.

city        today's design, which lines may change, and what a changed line may be
links       the links that it may drive, with their times
moves       small random changes to a design
trips       the trips of any design
riders      the cheap model: what a sample of passengers pays on those with room for all, by `scan`
standards   how far they are from the standards, and from serving every stop
resources   their hours and vehicles
chain       a stretch of annealing on all those costs
cutting     a first design within limits that today's service breaks
search      many stretches, for the best design and for the best with few routes changed
redrawn     a design as a scenario
"""
