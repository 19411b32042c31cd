"""Who gains and who loses when one service takes the place of another."""

import numpy as np
import pandas as pd

from tndp_abm.results.difference import Side, loss_is_underpriced, mean_shares
from tndp_abm.scenario.tables import id_order


def gains_table(before: Side, after: Side, by: str) -> pd.DataFrame:
    """A row for each "origin", "destination" or "class". Those who have no path under either service are left out.

    Where passengers lose their journey and pay too little for that, the gain is unknown, and so blank.
    """
    was, now = mean_shares(before, by).align(mean_shares(after, by), fill_value=0)
    never_served = np.minimum(was["no_path"], now["no_path"])
    their_cost = never_served * before.network.settings.costs.unserved
    passengers = was["passengers"] - never_served
    passengers_after = now["passengers"] - never_served
    cost_before = was["cost"] - their_cost
    # With other demand, this is what as many passengers as before would pay.
    cost_after = (now["cost"] - their_cost) * (passengers / passengers_after).where(passengers_after > 0)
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
    names = sorted(table.index[passengers > 1e-9], key=id_order)
    table = table.loc[names].reset_index(drop=True)
    table.insert(0, by, pd.Series(names, dtype=object))
    return table
