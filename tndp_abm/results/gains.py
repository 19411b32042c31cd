"""Who gains and who loses when one service takes the place of another."""

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import floats
from tndp_abm.design.assessment import estimate
from tndp_abm.results.difference import Side, loss_is_underpriced, mean_shares, shares_of
from tndp_abm.scenario.tables import id_order


def gains_table(before: Side, after: Side, by: str) -> pd.DataFrame:
    """A row for each "origin", "destination" or "class". Those who have no path under either service are left out.

    Where passengers lose their journey and pay too little for that, the gain is unknown, and so blank.
    """
    was, now = mean_shares(before, by).align(mean_shares(after, by), fill_value=0)
    passengers, cost_before, cost_after = _costs(was, now, before.network.settings.costs.unserved)
    lost = (now["not_carried"] - was["not_carried"] * now["passengers"] / was["passengers"]).round(6).clip(lower=0)
    if loss_is_underpriced(before, after):
        cost_after = cost_after.where(lost == 0)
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
    if len(before.tallies) > 1:
        table["gain_margin"] = _margins(before, after, by, table.index)
    names = sorted(table.index[passengers > 1e-9], key=id_order)
    table = table.loc[names].reset_index(drop=True)
    table.insert(0, by, pd.Series(names, dtype=object))
    return table


def _costs(was: pd.DataFrame, now: pd.DataFrame, unserved_cost: float) -> tuple[pd.Series, pd.Series, pd.Series]:
    """Passengers, and their cost before and after. With other demand, the last is for as many as before."""
    never_served = np.minimum(was["no_path"], now["no_path"])
    their_cost = never_served * unserved_cost
    passengers = was["passengers"] - never_served
    passengers_after = now["passengers"] - never_served
    cost_after = (now["cost"] - their_cost) * (passengers / passengers_after).where(passengers_after > 0)
    return passengers, was["cost"] - their_cost, cost_after


def _margins(before: Side, after: Side, by: str, names: pd.Index) -> list[float]:
    """Half the width of each gain's 95% interval, from its values seed by seed."""
    gains = []
    for tallies in zip(before.tallies, after.tallies, strict=True):
        was, now = (shares_of(tally, by).reindex(names, fill_value=0) for tally in tallies)
        _, cost_before, cost_after = _costs(was, now, before.network.settings.costs.unserved)
        gains.append((cost_before - cost_after).fillna(0))
    return [found.high - found.mean for found in map(estimate, floats(gains).T)]
