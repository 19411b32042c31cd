"""What a journey costs at 21 an hour of travel, 12 early, 45 late, and 1.5 a change."""

import math
from statistics import mean

TOLERANCE_S = 300


def cost(departure_s, journey, desired_s):
    early_s = max(0, desired_s - TOLERANCE_S - journey.arrival_s)
    late_s = max(0, journey.arrival_s - desired_s - TOLERANCE_S)
    return (21 * (journey.arrival_s - departure_s) + 12 * early_s + 45 * late_s) / 3600 + 1.5 * journey.changes


def cost_in_the_best_minute(router, origin, destination, desired_s):
    """The least, over the minutes that one might leave in, of the mean cost of ten departures spread over it."""
    least = math.inf
    for minute_s in range(desired_s + 1800, desired_s - 7200, -60):
        if 12 * (desired_s - TOLERANCE_S - minute_s - 60) / 3600 > least:
            break  # all the time until she is due is spent travelling or early
        departures_s = [minute_s + 3 + 6 * i for i in range(10)]
        journeys = [router.journeys(origin, destination, departure_s) for departure_s in departures_s]
        if all(journeys):
            costs = [cost(at_s, found[0], desired_s) for at_s, found in zip(departures_s, journeys, strict=True)]
            least = min(least, mean(costs))
    return least
