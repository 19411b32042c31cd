"""The benchmark's score by Dijkstra's method on (node, route) pairs. It shares no code with the product."""

import csv
import heapq
from collections import defaultdict
from itertools import pairwise


def rows(folder, kind):
    with next(folder.glob(f"*_{kind}.txt")).open() as file:
        return [(int(a), int(b), float(value)) for a, b, value, *_ in list(csv.reader(file))[1:]]


def score(folder, routes):
    """Mean minutes and route minutes. KeyError if a route leaves the links, or a node cannot be reached."""
    minutes = {(b, a): value for a, b, value in rows(folder, "links")}
    minutes |= {(a, b): value for a, b, value in rows(folder, "links")}
    arcs = defaultdict(list)
    for number, route in enumerate(routes):
        for a, b in [*pairwise(route), *pairwise(route[::-1])]:
            arcs[a, number].append(((b, number), minutes[a, b]))
        for node in route:
            arcs[node, -1].append(((node, number), 5))
            arcs[node, number].append(((node, -1), 0))
    nodes = {a for a, _ in minutes}
    journey = {}
    for origin in nodes:
        reached, heap = {}, [(-5, (origin, -1))]
        while heap:
            cost, place = heapq.heappop(heap)
            if place not in reached:
                reached[place] = cost
                for onward, more in arcs[place]:
                    heapq.heappush(heap, (cost + more, onward))
        journey |= {(origin, node): reached[node, -1] for node in nodes}
    demand = [row for row in rows(folder, "demand") if row[0] != row[1]]
    mean = sum(trips * journey[a, b] for a, b, trips in demand) / sum(trips for *_, trips in demand)
    return mean, sum(minutes[link] for route in routes for link in pairwise(route))


def parse(text):
    """Routes from routes.txt, or from a cell of front.csv."""
    return [[int(node) for node in route.split("-")] for route in text.replace("*", "\n").split()]
