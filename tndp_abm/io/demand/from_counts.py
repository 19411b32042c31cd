"""Demand from counts: take a prior, see which way its passengers go, and fit it to what was counted."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.assignment import Study
from tndp_abm.core.arrays import Floats, floats, ints
from tndp_abm.core.errors import InputError
from tndp_abm.core.units import MINUTE_S, format_clock
from tndp_abm.demand import counts as counting
from tndp_abm.demand.estimation import Sightings, TimedCounts, fit_over_time, fit_to_counts, overlap
from tndp_abm.demand.gravity import MOST_PAIRS, gravity_prior
from tndp_abm.io.demand.count_tables import Counts
from tndp_abm.io.demand.source import total
from tndp_abm.io.demand.trip_tables import demand_rows, rows_by_slot
from tndp_abm.io.windows import Window
from tndp_abm.network import Network
from tndp_abm.results.day_tables import legs_table, passengers_table
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.demand_times import desired_times_s

_PAIR = ["origin", "destination"]
_PAIRS_PER_COUNT = 5  # at least, so that there are enough to meet the counts with
_TRIAL_PASSENGERS = 60_000
_TRIAL_DAYS = 3
_ROOM_FOR_ALL = 1e8
_MET_WITHIN_SHARE = 0.05
_MET_WITHIN_PASSENGERS = 3
_SLOT_S = 600
_MOST_CELLS = 200_000  # pairs x slots, beyond which slots are longer
_SPAN_S = 1800  # into which counts of single moments are gathered


def estimate_demand(
    scenario: Scenario, counts: Counts, window: Window, prior: pd.DataFrame | None
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The rows of demand.csv, and a report. If the counts have no times, the `prior` lends the estimate its own."""
    network = Network(scenario)
    observed = _to_fit(network, counts.table if counts.totals is None else counts.totals)
    if not observed["observed"].sum() > 0:
        raise InputError(f"{counts.report['file']}: the counts that are left to fit hold nobody. Hold out fewer.")
    targets, balancing = floats(observed["observed"]), list[dict[str, Any]]()
    if counts.timed is None:
        targets, balancing = counting.balanced(network, observed)
    if prior is None:
        pairs = _gravity_pairs(network, observed.assign(observed=targets))
    else:
        pairs = prior.groupby(_PAIR, as_index=False)["passengers"].sum()
    trial = _Trial(scenario, pairs, counts.hours)
    seen = trial.sightings(observed)
    if not targets[seen.observation].any():
        raise InputError(f"{counts.report['file']}: no journey passes these counts. Check their stops and routes.")

    # A made-up pair that nobody would ride between is dropped. The user's own are all kept.
    guess = floats(pairs["passengers"] * (trial.is_ridden | (prior is not None)))
    if counts.timed is not None:
        slots, estimated = _fit_by_slot(counts, observed, pairs.assign(passengers=guess), seen, window)
        rows = demand_rows(slots if prior is None else _in_classes(slots, prior))
    else:
        from scipy.sparse import csr_array  # slow to import

        shares = csr_array((seen.share, (seen.observation, seen.pair)), shape=(len(observed), len(pairs)))
        if prior is not None and not scenario.trips.empty and (in_window := _is_in(prior, scenario, window)).any():
            guess = _of_pairs(prior[in_window], pairs)  # its shoulders are scaled as the window is
        fitted = fit_to_counts(guess, shares, targets)
        estimated = shares @ fitted
        spread = pairs.assign(passengers=fitted, from_s=window[0], until_s=window[1])
        rows = demand_rows(spread) if prior is None else _scaled(prior, pairs, guess, fitted)
    rows = rows.assign(passengers=rows["passengers"].round(4))
    rows = rows[rows["passengers"] > 0]
    report = {
        "passengers": total(rows["passengers"]),
        "in_period": total(rows["passengers"][_is_in(rows, scenario, window) | scenario.trips.empty]),
        "pairs": len(rows.drop_duplicates(_PAIR)),
        "fitted": len(observed),
        "balancing": balancing,
        "not_met": _not_met(observed, targets, estimated),
    }
    return rows, report


def _to_fit(network: Network, table: pd.DataFrame) -> pd.DataFrame:
    observed = counting.observations(network, table)
    return observed[observed["fitted"] & observed["kind"].isin(counting.KINDS)].reset_index(drop=True)


def _fit_by_slot(
    counts: Counts, observed: pd.DataFrame, prior: pd.DataFrame, seen: Sightings, window: Window
) -> tuple[pd.DataFrame, Floats]:
    """Each pair's trips in each slot of the counted hours, and how many of them each count sees."""
    if counts.has_one_clock:
        seen = seen._replace(lead_s=np.zeros(len(seen.pair)))
    timed = _timed_counts(counts, observed)
    edges_s = _slot_edges_s(timed, seen, [*window, *counts.hours], len(prior))
    trips = fit_over_time(floats(prior["passengers"]), seen, timed, edges_s)
    was_counted = overlap(edges_s[:-1], edges_s[1:], timed.from_s, timed.until_s).sum(axis=1) > 0
    is_wanted = (counts.hours[0] <= edges_s[:-1]) & (edges_s[1:] <= counts.hours[1]) & was_counted
    return rows_by_slot(prior, trips * is_wanted, edges_s), _counted(trips, seen, timed, edges_s)


def _timed_counts(counts: Counts, observed: pd.DataFrame) -> TimedCounts:
    """A counted stop with no row for an hour that the file covers had nobody then."""
    assert counts.timed is not None and counts.totals is not None
    rows = counts.timed
    from_s = floats(rows["from_s"])
    until_s = floats(np.maximum(rows["until_s"], from_s + 1))
    edges_s = np.unique([from_s, until_s])
    is_listed = "before_s" in rows  # then nobody rides before the first trip, or after the last
    if not is_listed and np.diff(edges_s).min() >= _SLOT_S:  # the file's own spans, without any gaps between them
        shares = overlap(from_s, until_s, edges_s[:-1], edges_s[1:])
        is_covered = shares.any(axis=0)
    else:
        first_s, last_s = min(edges_s[0], counts.hours[0]), max(edges_s[-1], counts.hours[1])
        edges_s = _SPAN_S * np.arange(first_s // _SPAN_S - is_listed, np.ceil(last_s / _SPAN_S) + 1 + is_listed)
        shares = overlap(from_s, until_s, edges_s[:-1], edges_s[1:])
        is_covered = np.ones(len(edges_s) - 1, dtype=bool)

    place, places = pd.MultiIndex.from_frame(observed[["stop_id", "kind"]]).factorize()
    site = rows[["route", "direction", "stop_id"]].merge(counts.totals, how="left")
    by_span = np.zeros((len(places), is_covered.sum()))
    for kind in counting.KINDS:
        number = places.get_indexer(pd.MultiIndex.from_arrays([rows["stop_id"], [kind] * len(rows)]))
        is_used = (site["fitted"].eq(True) & site[kind].notna()).to_numpy() & (number >= 0)
        amounts = floats(rows[kind].fillna(0))[:, None] * shares[:, is_covered]
        np.add.at(by_span, number[is_used], amounts[is_used])
    spans_s = floats(edges_s[:-1][is_covered]), floats(edges_s[1:][is_covered])
    return TimedCounts(floats(observed["observed"]), ints(place), by_span, *spans_s)


def _slot_edges_s(timed: TimedCounts, seen: Sightings, ends_s: list[int], pairs: int) -> Floats:
    """From the first count until the last passenger who was counted has arrived."""
    first_s = timed.from_s[0]
    last_s = timed.until_s[-1] + seen.lead_s.max()
    needed_s = (last_s - first_s) * pairs / _MOST_CELLS
    step_s = next((step for step in (_SLOT_S, 900, 1800) if step >= needed_s), 3600)
    return floats(np.union1d(step_s * np.arange(first_s // step_s, np.ceil(last_s / step_s) + 1), ends_s))


def _counted(trips: Floats, seen: Sightings, timed: TimedCounts, edges_s: Floats) -> Floats:
    """How many of the trips each count sees in its hours."""
    leads_s, lead = np.unique(seen.lead_s, return_inverse=True)
    in_hours = [overlap(edges_s[:-1] - s, edges_s[1:] - s, timed.from_s, timed.until_s).sum(axis=1) for s in leads_s]
    amounts = seen.share * (trips[seen.pair] * floats(in_hours)[lead]).sum(axis=1)
    return floats(np.bincount(seen.observation, amounts, len(timed.totals)))


def _is_in(rows: pd.DataFrame, scenario: Scenario, window: Window) -> Any:
    """Whether the middle of each row of demand is in the window."""
    whole = rows.assign(**{"class": rows.get("class", "")}, departure="", departure_until="")
    middle_s = np.mean(desired_times_s(whole, scenario.settings), axis=0)
    return (window[0] <= middle_s) & (middle_s <= window[1])


def _in_classes(slots: pd.DataFrame, prior: pd.DataFrame) -> pd.DataFrame:
    """Each pair keeps the prior's mix of classes."""
    if "class" not in prior:
        return slots
    by_class = prior.groupby([*_PAIR, "class"])["passengers"].sum()
    rows = slots.merge((by_class / by_class.groupby(_PAIR).transform("sum")).rename("share").reset_index())
    return rows.assign(passengers=rows["passengers"] * rows["share"]).drop(columns="share")


def _of_pairs(rows: pd.DataFrame, pairs: pd.DataFrame) -> Floats:
    """The passengers in these rows of demand, for each of the pairs."""
    return floats(rows.groupby(_PAIR)["passengers"].sum().reindex(pd.MultiIndex.from_frame(pairs[_PAIR]), fill_value=0))


def _scaled(rows: pd.DataFrame, pairs: pd.DataFrame, guess: Floats, fitted: Floats) -> pd.DataFrame:
    """Rows of demand, grown as their pair was by the fit. A pair that had no part in it grows as the total did."""
    factors = np.divide(fitted, guess, out=np.full(len(pairs), fitted.sum() / guess.sum()), where=guess > 0)
    factor = rows[_PAIR].merge(pairs.assign(factor=factors), how="left")["factor"].to_numpy()
    return rows.assign(passengers=rows["passengers"] * factor)


def _gravity_pairs(network: Network, observed: pd.DataFrame) -> pd.DataFrame:
    leaving, arriving = (_zone_sizes(network, counting.stop_sizes(network, observed, kind)) for kind in counting.KINDS)
    pairs = gravity_prior(network, leaving, arriving, max(MOST_PAIRS, _PAIRS_PER_COUNT * len(observed)))
    if len(pairs.trips) == 0:
        raise InputError("No line leads from a stop with boardings to one with alightings. Check the counts' columns.")
    return pairs.table(network)


def _zone_sizes(network: Network, stop_sizes: pd.Series) -> Floats:
    """A stop's passengers are shared equally among the zones that reach it."""
    links = network.scenario.zone_links
    sizes = stop_sizes
    if not links.empty:
        zones_at_stop = links.groupby("stop_id")["zone_id"].transform("size")
        sizes = (links["stop_id"].map(stop_sizes) / zones_at_stop).groupby(links["zone_id"]).sum()
    return floats(sizes.reindex(network.zone_ids, fill_value=0))


class _Trial:
    """A few passengers of every pair travel by the timetable, spread over the window, in vehicles with room for all."""

    def __init__(self, scenario: Scenario, pairs: pd.DataFrame, window: Window) -> None:
        self._each = int(np.clip(_TRIAL_PASSENGERS // len(pairs), 1, 12))
        demand = pairs.assign(
            passengers=self._each, desired_arrival=format_clock(window[0]), desired_until=format_clock(window[1])
        )
        trial = scenario.with_settings({"demand": {"scale": 1, "sample": 1, "elasticity": 0}})
        trial = trial.with_tables(demand=demand)
        trial = replace(
            trial,
            lines=trial.lines.assign(capacity=_ROOM_FOR_ALL),
            line_stops=trial.line_stops.assign(platform_capacity=_ROOM_FOR_ALL),
        )
        study = Study(trial, learner="equilibrium", engine="compiled")
        day = study.start(days=_TRIAL_DAYS, gaps=False).finish()
        self._network = study.network
        self._passengers = passengers = passengers_table(day)
        legs = legs_table(day)
        self._legs = legs[legs["passenger_id"].isin(passengers["passenger_id"][passengers["status"] == "arrived"])]
        self._pair_of = pd.MultiIndex.from_frame(pairs[_PAIR]).get_indexer(pd.MultiIndex.from_frame(passengers[_PAIR]))
        #: for each pair, whether any of its passengers ride at all
        self.is_ridden = np.bincount(self._pair_of[self._legs["passenger_id"].unique()], minlength=len(pairs)) > 0

    def sightings(self, observed: pd.DataFrame) -> Sightings:
        """The share of each pair's passengers that each count sees, and how many whole minutes before they arrive."""
        seen = counting.sightings(self._network, observed, self._passengers, self._legs)
        passenger = ints(seen["passenger_id"])
        lead_s = floats(self._passengers["arrival_s"])[passenger] - floats(seen["time_s"])
        by_pair = pd.Series(lead_s).groupby([ints(seen["observation"]), self._pair_of[passenger]])
        figures = by_pair.agg(["size", "median"])
        count, pair = (ints(figures.index.get_level_values(level)) for level in (0, 1))
        lead_s = MINUTE_S * np.rint(floats(figures["median"]) / MINUTE_S)
        return Sightings(count, pair, floats(figures["size"]) / self._each, lead_s)


def _not_met(observed: pd.DataFrame, targets: Floats, estimated: Floats) -> list[dict[str, Any]]:
    """The counts that the fit misses, after any balancing; the largest miss first."""
    miss = np.abs(estimated - targets)
    is_missed = miss > np.maximum(_MET_WITHIN_PASSENGERS, _MET_WITHIN_SHARE * targets)
    rows = observed.assign(estimated=estimated.round(1), miss=miss)[is_missed].sort_values("miss", ascending=False)
    return list(rows[["route", "direction", "stop_id", "kind", "observed", "estimated"]].to_dict("records"))
