"""The order in which a table of gains is shown."""

import pandas as pd


def ranked(gains: pd.DataFrame) -> pd.DataFrame:
    """With a column `clear_gain`. The side with more at stake comes first, and on each side the largest in all."""
    beyond_margin = gains["gain"].mask(gains["gain"].abs() <= gains.get("gain_margin", 0.0), 0.0)
    clear = gains.get("expected_gain", beyond_margin).fillna(0.0)
    is_lesser_side = (clear > 0) != (clear.sum() > 0)
    order = pd.DataFrame({"side": is_lesser_side, "size": -clear.abs()}).sort_values(["side", "size"], kind="stable")
    return gains.assign(clear_gain=clear).loc[order.index]


def largest(gains: pd.DataFrame, most: int) -> pd.DataFrame:
    """So many on each side, of those that are `ranked`."""
    return gains.groupby(gains["clear_gain"] > 0, sort=False).head(most)
