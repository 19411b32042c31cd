"""Redrawing the lines of a scenario whose trips are listed. As in any plan, only the period's trips change.

lines       a plan: lines, each a way out and a way back over today's links
links       those links, with their run times by time of day
city        today's service, and the trips of any plan
moves       small random changes to a plan
riders      the cheap model: what a sample of passengers pays on a timetable with room for all, by `scan`
standards   gaps between vehicles, and stops that must keep their service
resources   hours and vehicles
search      annealing, for the best plan and for the best with few routes changed
redrawn     a plan as a scenario
"""
