"""Demand from counts: take a prior, see which way its passengers go, and fit it to what was counted.

The window and each of its shoulders are fitted apart, as a peak's journeys are not those of the hours round it.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.assignment import Study
from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.errors import InputError
from tndp_abm.core.units import HOUR_S, format_clock
from tndp_abm.demand import counts as counting
from tndp_abm.demand.estimation import fit_to_counts
from tndp_abm.demand.prior import gravity_prior
from tndp_abm.io.demand.count_tables import Counts
from tndp_abm.io.demand.shoulders import AFTER, BEFORE, PERIOD, hours_covered, part_of
from tndp_abm.io.demand.source import total
from tndp_abm.io.demand.trip_tables import demand_rows
from tndp_abm.io.windows import Window
from tndp_abm.network import Network
from tndp_abm.results.day_tables import legs_table, passengers_table
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.checks import desired_times_s

_PAIR = ["origin", "destination"]
_MOST_PAIRS = 10_000  # every later run searches paths for each
_PAIRS_PER_COUNT = 5  # but there must be enough to meet the counts with
_TRIAL_PASSENGERS = 60_000
_TRIAL_DAYS = 3
_ROOM_FOR_ALL = 1e8
_MET_WITHIN_SHARE = 0.05
_MET_WITHIN_PASSENGERS = 3
_PROFILE_PRIOR_PASSENGERS = 20  # a stop with this many alightings keeps half to its own times, and half to everyone's


class Estimate(NamedTuple):
    rows: pd.DataFrame  #: those of demand.csv
    report: dict[str, Any]  #: of the fit in the window
    hours: Window  #: that the fitted counts cover


def estimate_demand(scenario: Scenario, counts: Counts, window: Window, prior: pd.DataFrame | None) -> Estimate:
    """`prior` holds rows of demand.csv, and lends the estimate its times."""
    network = Network(scenario)
    observed = _to_fit(network, counts.table)
    if not observed["observed"].sum() > 0:
        raise InputError(f"{counts.report['file']}: the counts that are left to fit hold nobody. Hold out fewer.")
    targets, balancing = counting.balanced(network, observed)
    priors = {} if prior is None else _by_part(scenario, prior, window)
    if prior is None:
        pairs = _gravity_pairs(network, observed.assign(observed=targets))
    else:
        pairs = prior.groupby(_PAIR, as_index=False)["passengers"].sum()
    trial = _Trial(scenario, pairs, window)
    shares = trial.counted_shares(observed)
    if not (shares.sum(axis=1) * targets).any():
        raise InputError(f"{counts.report['file']}: no journey passes these counts. Check their stops and routes.")

    # A made-up pair that nobody would ride between is dropped. The user's own are all kept.
    first_guess = floats(pairs["passengers"] * trial.is_ridden) if prior is None else _of_pairs(priors[PERIOD], pairs)
    trips = fit_to_counts(first_guess, shares, targets)
    from_s, until_s = hours_covered(counts.rows[counts.rows["part"].isin([PERIOD, *counts.shoulders])], window)
    parts = {}
    for part, span in {BEFORE: (from_s, window[0]), PERIOD: window, AFTER: (window[1], until_s)}.items():
        guess, fitted = first_guess, trips  # a shoulder with no counts has its prior scaled as the window's is
        if part in counts.shoulders:
            own = _to_fit(network, counts.shoulders[part])
            guess = _of_pairs(priors[part], pairs) if part in priors else first_guess
            fitted = fit_to_counts(guess, trial.counted_shares(own), counting.balanced(network, own)[0])
        if part in priors:
            parts[part] = _scaled(priors[part], pairs, guess, fitted)
        elif part == PERIOD or part in counts.shoulders:
            timed = counts.rows[counts.rows["part"] == part].dropna(subset="from_s")
            parts[part] = _over_time(scenario, pairs.assign(passengers=fitted), timed, span)
    rows = pd.concat(parts.values(), ignore_index=True)
    rows = rows.assign(passengers=rows["passengers"].round(4))
    rows = rows[rows["passengers"] > 0]
    report = {
        "passengers": total(rows["passengers"]),
        "in_period": total(parts[PERIOD]["passengers"].round(4)),
        "pairs": len(rows.drop_duplicates(_PAIR)),
        "fitted": len(observed),
        "balancing": balancing,
        "not_met": _not_met(observed, targets, shares @ trips),
    }
    return Estimate(rows, report, (from_s, until_s))


def _to_fit(network: Network, table: pd.DataFrame) -> pd.DataFrame:
    observed = counting.observations(network, table)
    return observed[observed["fitted"] & observed["kind"].isin(counting.KINDS)].reset_index(drop=True)


def _by_part(scenario: Scenario, prior: pd.DataFrame, window: Window) -> dict[int, pd.DataFrame]:
    """A prior's rows, by the part of the hours that their middle is in. Only listed lines have shoulders."""
    from_s, until_s = desired_times_s(
        prior.assign(**{"class": prior.get("class", "")}, departure="", departure_until=""), scenario.settings
    )
    middle_s = (from_s + until_s) / 2
    part = part_of(middle_s, middle_s, window)
    if scenario.trips.empty or not (part == PERIOD).any():
        return {PERIOD: prior}
    return {number: prior[part == number] for number in np.unique(part).tolist()}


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
    pairs = gravity_prior(network, leaving, arriving, max(_MOST_PAIRS, _PAIRS_PER_COUNT * len(observed)))
    if len(pairs.trips) == 0:
        raise InputError("No line leads from a stop with boardings to one with alightings. Check the counts' columns.")
    zone_ids = np.array(network.zone_ids, dtype=object)
    return pd.DataFrame(
        {"origin": zone_ids[pairs.origin], "destination": zone_ids[pairs.destination], "passengers": pairs.trips}
    )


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
        trial = scenario.with_settings({"demand.scale": 1, "demand.sample": 1}).with_tables(demand=demand)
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

    def counted_shares(self, observed: pd.DataFrame) -> Any:
        """The share of each pair's passengers that each count sees."""
        from scipy.sparse import coo_array  # slow to import

        seen = counting.sightings(self._network, observed, self._passengers, self._legs)
        pair = self._pair_of[seen["passenger_id"].to_numpy(dtype=np.int64)]
        cells = (seen["observation"].to_numpy(dtype=np.int64), pair)
        shape = (len(observed), len(self.is_ridden))
        return coo_array((np.full(len(pair), 1 / self._each), cells), shape=shape).tocsr()


def _over_time(scenario: Scenario, pairs: pd.DataFrame, timed: pd.DataFrame, window: Window) -> pd.DataFrame:
    """Spread each pair's trips over the window, as the alightings at its destination are."""
    start_s, end_s = window
    kind = "alightings" if timed["alightings"].sum() > 0 else "boardings"
    if not timed[kind].sum() > 0:
        return demand_rows(pairs.assign(from_s=start_s, until_s=end_s))
    span_s = timed["until_s"] - timed["from_s"]
    slot_s = HOUR_S if span_s.max() >= HOUR_S else HOUR_S // 2
    edges_s = np.unique([start_s, *range(start_s - start_s % slot_s + slot_s, end_s, slot_s), end_s])
    # The share of each row that has passed by each edge. An instant lasts for a second inside the window.
    from_s = timed["from_s"].clip(upper=end_s - 1).to_numpy()[:, None]
    passed = np.clip((edges_s - from_s) / span_s.clip(lower=1).to_numpy()[:, None], 0, 1)
    in_slots = pd.DataFrame(np.diff(passed) * timed[kind].fillna(0).to_numpy()[:, None])
    by_stop = in_slots.groupby(timed["stop_id"].to_numpy()).sum()
    everyone = by_stop.sum() / by_stop.to_numpy().sum()
    if kind == "boardings" or not scenario.zones.empty:
        by_stop = by_stop.iloc[:0]
    weights = by_stop.reindex(pairs["destination"], fill_value=0) + _PROFILE_PRIOR_PASSENGERS * everyone
    shares = weights.div(weights.sum(axis=1), axis=0).to_numpy()
    slots = [
        pairs.assign(passengers=pairs["passengers"] * shares[:, i], from_s=edges_s[i], until_s=edges_s[i + 1])
        for i in range(len(edges_s) - 1)
    ]
    return demand_rows(pd.concat(slots, ignore_index=True))


def _not_met(observed: pd.DataFrame, targets: Floats, estimated: Floats) -> list[dict[str, Any]]:
    """The counts that the fit misses, after any balancing; the largest miss first."""
    miss = np.abs(estimated - targets)
    is_missed = miss > np.maximum(_MET_WITHIN_PASSENGERS, _MET_WITHIN_SHARE * targets)
    rows = observed.assign(estimated=estimated.round(1), miss=miss)[is_missed].sort_values("miss", ascending=False)
    return list(rows[["route", "direction", "stop_id", "kind", "observed", "estimated"]].to_dict("records"))
