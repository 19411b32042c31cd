"""The difference between two services, from their outcomes on the same seeds.

Each figure's change is taken seed by seed, so the random draws that both services share drop out of its interval.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tndp_abm.assignment import Day
from tndp_abm.assignment.seeds import moves_grids
from tndp_abm.core.arrays import Bools, Floats, floats
from tndp_abm.design.assessment import estimate
from tndp_abm.design.tally import TRUSTED_GAP, Tally, tally_of
from tndp_abm.design.trial import Outcome
from tndp_abm.network import Network
from tndp_abm.results.day_tables import named_routes
from tndp_abm.results.facts import Difference, NoSaving, Paired, RouteChange
from tndp_abm.results.line_changes import line_changes, matching_lines, services_of, stops_dropped
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.line_names import unseen_lines
from tndp_abm.scenario.tables import DEMAND_TIMES, id_order
from tndp_abm.service import ServicePlan
from tndp_abm.service.cost import line_costs
from tndp_abm.service.fleet import fleet

#: The gap above which today has not settled, under a learner that seeks no equilibrium and so rests some way from one.
_FAR_FROM_SETTLED = 1.0
#: The figures that a difference has only with crowding or lateness, and their fields in `Experience`.
_LIFELIKE = {
    "standing_minutes": "standing_s",
    "excess_waiting_minutes": "excess_wait_s",
    "journey_95_minutes": "journey_95_s",
}
_DEMAND_KEYS = ["origin", "destination", "class", *DEMAND_TIMES]


@dataclass(frozen=True)
class Side:
    """A service, and how passengers fared on it."""

    network: Network
    plan: ServicePlan
    outcomes: Sequence[Outcome]  #: one for each seed, with its tally

    @property
    def tallies(self) -> list[Tally]:
        return [outcome.tally for outcome in self.outcomes if outcome.tally]

    @classmethod
    def of(cls, day: Day) -> "Side":
        """From one day alone."""
        timetable = day.record.timetable
        outcome = Outcome(day.user_cost, timetable.operating_cost, day.denied_boardings, 1, tally=tally_of(day))
        return cls(timetable.network, timetable.plan, [outcome])


def difference_of(before: Side, after: Side, *, fresh: bool = True) -> Difference:
    """`fresh` says that the seeds had no part in choosing `after`."""
    was = figures_by_seed(before)
    now = figures_by_seed(after)
    if not (before.network.is_lifelike or after.network.is_lifelike):
        was = was.drop(columns=list(_LIFELIKE))
    figures = {str(name): _paired(floats(was[name]), floats(now[name])) for name in was}
    if len(after.outcomes) == 1:
        figures["user_cost"] = _with_own_spread(figures["user_cost"], [*before.tallies, *after.tallies])
    exact = _operator_figures(after)
    figures |= {name: Paired(before=value, after=exact[name]) for name, value in _operator_figures(before).items()}
    earlier_id = matching_lines(before.network.scenario, after.network.scenario)
    services = [services_of(side.network, side.plan) for side in (before, after)]
    lines = line_changes(services[0], services[1], earlier_id)
    return Difference(
        seeds=len(after.outcomes) if fresh else 0,
        moved_grids=fresh and moves_grids(before.network.scenario, comparing=True),
        lines=lines,
        stops_dropped=stops_dropped(*services),
        figures=figures,
        routes=_route_changes(before, after),
        no_saving=_why_no_saving(before, after, {earlier_id.get(change.line, change.line) for change in lines}),
    )


def figures_by_seed(side: Side) -> pd.DataFrame:
    """A row for each seed. Minutes are means over the passengers who arrived."""
    rows = []
    for outcome, tally in zip(side.outcomes, side.tallies, strict=True):
        arrived = tally["arrived"]
        other_cost = outcome.user_cost - tally["fares"] - sum(tally["costs"].values())
        rows.append(
            {
                "total_cost": outcome.total_cost,
                "user_cost": outcome.user_cost,
                "fares": tally["fares"],
                "total_cost_without_fares": outcome.total_cost - tally["fares"],
                "user_cost_without_fares": outcome.user_cost - tally["fares"],
                "welfare": tally["fares"] - outcome.total_cost,
                **{f"{part}_cost": cost for part, cost in tally["costs"].items()},
                "other_cost": round(other_cost, 4) + 0.0,
                **{f"{doing}_minutes": minutes / (arrived or 1) for doing, minutes in tally["minutes"].items()},
                **{name: tally["experience"][field] / 60 for name, field in _LIFELIKE.items()},
                "passengers": tally["passengers"],
                "riders": tally["riders"],
                "stayed_away": tally["stayed_away"],
                "new": tally["new"],
                "not_carried": tally["not_carried"],
                "left_behind": tally["left_behind"],
                "denied_boardings": outcome.denied_boardings,
            }
        )
    return pd.DataFrame(rows)


def _route_changes(before: Side, after: Side) -> list[RouteChange]:
    """A route that one side lacks has no riders there."""
    sides = [[named_routes(each["routes"], side.network.scenario) for each in side.tallies] for side in (before, after)]
    names = sides[0][0].index.union(sides[1][0].index, sort=False)
    figures = list(sides[0][0].columns)
    was, now = (floats([table.reindex(names, fill_value=0) for table in side]).transpose(1, 2, 0) for side in sides)
    return [
        RouteChange(name=name, **dict(zip(figures, map(_paired, was[route], now[route]), strict=True)))
        for route, name in enumerate(names)
    ]


def _operator_figures(side: Side) -> dict[str, float]:
    costs = line_costs(side.network, side.plan)
    return {
        "operating_cost": side.outcomes[0].operating_cost,
        "vehicles": float(fleet(side.network, side.plan).sum()),
        "service_hours": float(costs.hours.sum()),
        "vehicle_km": float(np.nansum(costs.km)),
    }


def _paired(before: Floats, after: Floats) -> Paired:
    if len(before) == 1:
        return Paired(before=before[0], after=after[0])
    change = estimate(after - before)
    return Paired(before=before.mean(), after=after.mean(), low=change.low, high=change.high)


def _with_own_spread(cost: Paired, tallies: Sequence[Tally]) -> Paired:
    """One seed gives no interval. A rough one comes from how far each passenger's price lies above her cheapest."""
    margin = 2 * np.sqrt(sum(sum(tally["shares"]["class"]["surcharge_squares"]) for tally in tallies))
    return Paired(before=cost.before, after=cost.after, low=cost.change - margin, high=cost.change + margin)


def _why_no_saving(before: Side, after: Side, changed_lines: set[str]) -> NoSaving | None:
    was = before.network.scenario
    now = after.network.scenario
    if was is not now and not same_demand(was, now):
        return "demand"
    if _valuation(was) != _valuation(now):
        return "rates"
    if changed_lines.intersection(unseen_lines(was)):
        return "unseen"
    limit = TRUSTED_GAP if was.settings.learning.learner == "equilibrium" else _FAR_FROM_SETTLED
    if np.mean([tally["gap"] for tally in before.tallies]) > limit and not was.settings.disruptions:
        return "unsettled"
    is_cheap = 0 < was.settings.costs.unserved < max(tally["dearest"] for tally in before.tallies)
    if is_cheap and not was.settings.demand.elasticity and _lost(before, after, "origin").any():
        return "unserved"
    return None


def _valuation(scenario: Scenario) -> object:
    settings = scenario.settings
    return settings.costs.model_dump(exclude={"unserved"}), settings.classes, settings.demand.elasticity


def same_demand(one: Scenario, other: Scenario) -> bool:
    def trips(scenario: Scenario) -> pd.Series:
        wanted = (
            scenario.demand.groupby(_DEMAND_KEYS, dropna=False)["passengers"].sum() * scenario.settings.demand.scale
        )
        return wanted[wanted > 0]

    first = trips(one)
    second = trips(other)
    return first.index.equals(second.index) and np.allclose(first, second)


def _lost(before: Side, after: Side, by: str) -> pd.Series:
    """How many more cannot make their journey."""
    was, now = _mean_shares(before, by).align(_mean_shares(after, by), fill_value=0)
    return (now["not_carried"] - was["not_carried"] * now["passengers"] / was["passengers"]).round(6).clip(lower=0)


def _mean_shares(side: Side, by: str) -> pd.DataFrame:
    """Passengers and their cost by "origin", "destination" or "class", as means over the seeds."""
    tables = [_shares_of(tally, by) for tally in side.tallies]
    return pd.concat(tables).groupby("names", sort=False).sum() / len(tables)


def _shares_of(tally: Tally, by: str) -> pd.DataFrame:
    return pd.DataFrame(dict(tally["shares"][by])).set_index("names")


def gains_table(before: Side, after: Side, by: str) -> pd.DataFrame:
    """Who gains and who loses, by "origin", "destination" or "class", of those with a path under either service."""
    was, now = _mean_shares(before, by).align(_mean_shares(after, by), fill_value=0)
    passengers, cost_before, cost_after = _costs(was, now, before.network.unserved_cost)
    lost = _lost(before, after, by)
    gain = cost_before - cost_after
    table = pd.DataFrame(
        {
            "passengers": passengers,
            "cost_before": cost_before,
            "cost_after": cost_after,
            "gain": gain,
            "gain_per_passenger": gain / passengers,
            **({"no_longer_carried": lost} if lost.any() else {}),
        }
    )
    table["expected_gain"] = _expected_gains(before, after, by, table.index)
    if len(before.tallies) > 1:
        table["gain_margin"] = _margins(before, after, by, table.index)
    names = sorted(table.index[passengers > 1e-9], key=id_order)
    table = table.loc[names].reset_index(drop=True)
    table.insert(0, by, pd.Series(names, dtype=object))
    return table


def _costs(was: pd.DataFrame, now: pd.DataFrame, unserved_cost: float) -> tuple[pd.Series, pd.Series, pd.Series]:
    """Passengers, and their cost before and after. With other demand, the last is for as many as before."""
    never_served = np.minimum(was["unserved"], now["unserved"])
    their_cost = never_served * unserved_cost
    passengers = was["passengers"] - never_served
    passengers_after = now["passengers"] - never_served
    cost_after = (now["cost"] - their_cost) * (passengers / passengers_after).where(passengers_after > 0)
    return passengers, was["cost"] - their_cost, cost_after


def _expected_gains(before: Side, after: Side, by: str, names: pd.Index) -> Floats:
    """The fall in the prices that today's passengers face, as far as chance does not explain it.

    The part that follows from the timetable alone owes nothing to luck. The rest, from queues, delays and choices,
    counts only if it would pass a test of all the places at once, which chance passes 1 time in 20.
    """
    from scipy.special import ndtri

    by_seed = []
    for tallies in zip(before.tallies, after.tallies, strict=True):
        was, now = (_shares_of(tally, by).reindex(names, fill_value=0) for tally in tallies)
        now = now.mul((was["passengers"] / now["passengers"]).where(now["passengers"] > 0), axis=0)
        gain = was - now
        spread = np.sqrt(was["surcharge_squares"] + now["surcharge_squares"])
        by_seed.append([gain["timetable_price"], gain["surcharge"], spread])
    timetable, rest, spread = np.nan_to_num(floats(by_seed)).round(6).transpose(1, 0, 2)
    whole = timetable + rest
    level = 1 - 0.025 / max(1, rest.any(axis=0).sum())
    stands_out = _is_one_way(rest) & (np.abs(rest) > ndtri(level) * spread).all(axis=0)  # on each seed by itself
    is_clear = stands_out | _passes_t_test(rest, level) | _passes_t_test(whole, level)
    is_certain = _is_one_way(timetable) | _passes_t_test(timetable, 0.975)
    is_outweighed = timetable.mean(axis=0) * whole.mean(axis=0) < 0
    return floats(np.select([is_clear, is_certain & ~is_outweighed], [whole.mean(axis=0), timetable.mean(axis=0)], 0.0))


def _is_one_way(by_seed: Floats) -> Bools:
    return np.asarray((by_seed >= 0).all(axis=0) | (by_seed <= 0).all(axis=0))


def _passes_t_test(by_seed: Floats, level: float) -> Bools:
    from scipy.special import stdtrit

    seeds = len(by_seed)
    if seeds == 1:
        return np.zeros(by_seed.shape[1], dtype=bool)
    error = by_seed.std(axis=0, ddof=1) / np.sqrt(seeds)
    return np.asarray(np.abs(by_seed.mean(axis=0)) > stdtrit(seeds - 1, level) * error)


def _margins(before: Side, after: Side, by: str, names: pd.Index) -> list[float]:
    """Half the width of each gain's 95% interval, from its values seed by seed."""
    gains = []
    for tallies in zip(before.tallies, after.tallies, strict=True):
        was, now = (_shares_of(tally, by).reindex(names, fill_value=0) for tally in tallies)
        _, cost_before, cost_after = _costs(was, now, before.network.unserved_cost)
        gains.append((cost_before - cost_after).fillna(0))
    return [found.high - found.mean for found in map(estimate, floats(gains).T)]
