"""A day's equilibrium gap from its saved tables, by a fine grid of probes that share no code with the package.

It serves classic networks with one class. From the package it takes only the lists of paths and the passengers' ranks.
"""

from collections import defaultdict

import numpy as np
import pandas as pd

INSTANTS = 300  # in each interval
IDS = dict.fromkeys(["line_id", "stop_id", "board_stop", "origin", "destination"], str)
VEHICLE = ["line_id", "direction", "trip"]


class SavedDay:
    def __init__(self, folder, settings, rank):
        self.costs = settings.costs
        self.passengers, legs, loads = (
            pd.read_csv(folder / f"{name}.csv", dtype=IDS) for name in ("passengers", "legs", "loads")
        )
        # A place in a queue is the millisecond of coming, plus the rank as a share.
        legs["place"] = (legs["reach_s"] * 1000).round() + (rank[legs["passenger_id"]] + 0.5) / len(rank)
        last = legs.groupby([*VEHICLE, "board_sequence"])["place"].max().rename_axis([*VEHICLE, "sequence"])
        loads = loads.join(last, on=[*VEHICLE, "sequence"])
        in_time = (loads["leave_s"] * 1000).round() + 1
        loads["cutoff"] = in_time.where(loads["on_board"] < loads["capacity"], loads["place"].fillna(0))
        self.calls = dict(list(loads.groupby(["line_id", "stop_id"])))
        self.rides = {}

        time = settings.time
        self.first_s, self.interval_s = time.first_departure, time.interval_s
        steps = np.arange(round((time.last_departure - self.first_s) / self.interval_s) * INSTANTS)
        self.departure_ms = np.round(1000 * (self.first_s + (steps + 0.5) * self.interval_s / INSTANTS))
        self.rank = (steps + 0.5) * 0.6180339887 % 1

    def ride(self, leg):
        """Its vehicles' cutoffs and arrivals. After the last comes one that stands for never."""
        if leg not in self.rides:
            line, board, alight = leg.replace(">", ":").split(":")
            both = self.calls[line, board].merge(self.calls[line, alight], on=VEHICLE, suffixes=("", "_off"))
            both = both[both["sequence"] < both["sequence_off"]].sort_values("leave_s")
            arrive_ms = np.append((both["arrive_s_off"] * 1000).round(), 1e9)
            self.rides[leg] = np.maximum.accumulate(both["cutoff"].to_numpy()), arrive_ms
        return self.rides[leg]

    def prices(self, label, walks_ms, desired_s):
        """A row for each desired arrival, and a column for each interval."""
        legs = [] if label == "walk" else label.split()
        time_ms = self.departure_ms
        for leg, walk_ms in zip(legs, walks_ms, strict=False):
            cutoff, arrive_ms = self.ride(leg)
            time_ms = arrive_ms[np.searchsorted(cutoff, time_ms + walk_ms + self.rank)]
        arrival_s = (time_ms + walks_ms[-1]) / 1000
        travel_s = (arrival_s - self.departure_ms / 1000).reshape(-1, INSTANTS).mean(axis=1)

        distinct_s, which = np.unique(arrival_s, return_inverse=True)
        cell = np.arange(len(which)) // INSTANTS * len(distinct_s) + which
        share = np.bincount(cell, minlength=len(travel_s) * len(distinct_s)).reshape(len(travel_s), -1) / INSTANTS
        delay_s = distinct_s - np.asarray(desired_s)[:, None]
        costs = self.costs
        delay = costs.early_per_hour * np.maximum(0, -delay_s - costs.tolerance_s)
        delay += costs.late_per_hour * np.maximum(0, delay_s - costs.tolerance_s)
        return (costs.travel_per_hour * travel_s + delay @ share.T) / 3600 + costs.transfer_penalty * len(legs[1:])

    def gap(self, *path_sets):
        walks_ms = defaultdict(dict)
        for paths in path_sets:
            for row, path in zip(paths.table().itertuples(), paths, strict=True):
                walks_ms[row.origin, row.destination][row.path] = path.walks_ms
        own = least = 0
        served = self.passengers[self.passengers["status"] == "arrived"]
        for pair, people in served.groupby(["origin", "destination"]):
            desired_s, group = np.unique(people["desired_arrival_s"], return_inverse=True)
            labels = list(walks_ms[pair])
            prices = np.array([self.prices(label, walks_ms[pair][label], desired_s) for label in labels])
            interval = ((people["departure_s"] - self.first_s) // self.interval_s).astype(int)
            own += prices[people["path"].map(labels.index), group, interval].sum()
            least += prices.min(axis=(0, 2))[group].sum()
        return own / least - 1
