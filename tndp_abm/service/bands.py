"""The *line bands*: each listed line in each band of the period, and each other line over the whole period.

A design gives each one a frequency. They are numbered by line and then by time, so with one band they are the lines.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Bools, Floats, Ints, floats, ints, row_of, starts
from tndp_abm.core.units import HOUR_S, SECOND_MS
from tndp_abm.network import Network
from tndp_abm.scenario.bands import band_edges_s, band_name, by_band


class LineBands(NamedTuple):
    """One entry for each, apart from `edges_s` and `line_start`."""

    edges_s: Floats  #: of the period's bands
    line_start: Ints  #: the line bands of each line
    ids: list[str]
    line: Ints
    start_s: Floats
    end_s: Floats
    listed_frequency: Floats  #: NaN on a line at a headway

    def of_line(self, line: int) -> range:
        return range(*self.line_start[line : line + 2])

    def of_trips(self, line: Ints, departure_s: Ints) -> Ints:
        """A trip outside the period counts for the nearest band."""
        band = np.searchsorted(self.edges_s[1:-1], departure_s, side="right")
        return ints(np.minimum(self.line_start[line] + band, self.line_start[line + 1] - 1))

    def own(self, lines: pd.DataFrame, column: str) -> Floats:
        """What a column of lines.csv, such as `band_offsets_s`, says of each. NaN where it says nothing."""
        cells = [by_band(cell) for cell in lines[column]]
        return floats([cells[line].get(start_s, np.nan) for line, start_s in zip(self.line, self.start_s, strict=True)])

    def frequencies(self, lines: pd.DataFrame) -> Floats:
        """By lines.csv. A line's frequency, if it is not the listed one, holds in every band in which it runs."""
        of_line = floats(lines["frequency"])[self.line]
        is_as_listed = of_line == floats(lines["listed_frequency"])[self.line]
        own = self.own(lines, "band_frequencies")
        given = np.where(np.isnan(own), np.where(is_as_listed, self.listed_frequency, of_line), own)
        return floats(np.where(self.listed_frequency == 0, 0, given))

    def line_means(self, frequencies: Floats) -> Floats:
        """Each line's frequency over the whole period."""
        if len(self.line) == len(self.line_start) - 1:
            return frequencies
        share = (self.end_s - self.start_s) / (self.edges_s[-1] - self.edges_s[0])
        return floats(np.bincount(self.line, frequencies * share))


def named_bands(network: Network, names: list[str]) -> Bools:
    """Whether each line band is among these, by its line's id or like "red@07:00"."""
    bands = line_bands(network)
    own = [band_name(network.line_ids[line], start_s) for line, start_s in zip(bands.line, bands.start_s, strict=True)]
    return np.isin(network.line_ids, names)[bands.line] | np.isin(own, names)


def line_bands(network: Network) -> LineBands:
    edges_s = band_edges_s(network.settings.time)
    listed_frequency = floats(network.scenario.lines["listed_frequency"])
    spans = [[(edges_s[0], edges_s[-1])] if np.isnan(each) else list(pairwise(edges_s)) for each in listed_frequency]
    ids = [
        line_id if len(own) == 1 else band_name(line_id, start_s)
        for line_id, own in zip(network.line_ids, spans, strict=True)
        for start_s, _ in own
    ]
    line_start = starts(ints([len(own) for own in spans]))
    line = row_of(line_start)
    start_s, end_s = floats(np.concatenate(spans)).T
    bands = LineBands(floats(edges_s), line_start, ids, line, start_s, end_s, listed_frequency[line])
    if len(edges_s) == 2:
        return bands
    departure_s = network.listed.departure_ms // SECOND_MS
    of_trip = bands.of_trips(network.directions.line[network.listed.direction], departure_s)
    trips = np.bincount(of_trip[(edges_s[0] <= departure_s) & (departure_s < edges_s[-1])], minlength=len(line))
    per_hour = np.round(trips / np.bincount(network.directions.line)[line] * HOUR_S / (end_s - start_s), 6)
    return bands._replace(listed_frequency=floats(np.where(np.isnan(bands.listed_frequency), np.nan, per_hour)))
