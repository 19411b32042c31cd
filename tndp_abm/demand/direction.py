"""Which way trips flow at a time of day.

Over a whole day nearly everyone comes back, so a day's table is the same both ways. A peak is not, and a share of such
a table makes a peak in which every line is as full one way as the other.
"""

from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.errors import InputError
from tndp_abm.core.units import DAY_S, HOUR_S
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.land_use import JOBS, POPULATION

MORNING_ENDS_S = 11 * HOUR_S
EVENING_STARTS_S = 15 * HOUR_S
#: Under [source]: "land use" if that gave a day's table its direction, "none" if nothing did, or the user's "accepted".
DIRECTION = "direction"

_NIGHT_ENDS_S = 4 * HOUR_S
_OUTWARD_IN_THE_MORNING = 0.9  # both are assumed
_OUTWARD_IN_THE_EVENING = 0.15
_BALANCED_WITHIN = 0.15  # of all trips


def outward_share(time_s: Floats) -> Floats:
    """Of the trips at these times, those that leave home. The others return to it."""
    clock_s = time_s % DAY_S
    is_evening = (clock_s < _NIGHT_ENDS_S) | (clock_s >= EVENING_STARTS_S)
    return floats(
        np.select([is_evening, clock_s < MORNING_ENDS_S], [_OUTWARD_IN_THE_EVENING, _OUTWARD_IN_THE_MORNING], 0.5)
    )


def is_balanced(rows: pd.DataFrame) -> bool:
    """Whether about as many trips end at each place as start there."""
    leaving, arriving = (rows.groupby(end)["passengers"].sum() for end in ("origin", "destination"))
    return bool(leaving.sub(arriving, fill_value=0).abs().sum() / 2 < _BALANCED_WITHIN * leaving.sum())


def directed(rows: pd.DataFrame, outward: Floats, amounts: pd.DataFrame) -> pd.DataFrame:
    """Rows of a day's table, shifted between each pair's two ways. `outward` is each row's `outward_share`.

    The odds that a trip's origin is its home are (people there x jobs at the other end) to the reverse of that.
    """

    def commuters(home: str, work: str) -> Any:
        return floats(rows[home].map(amounts[POPULATION]) * rows[work].map(amounts[JOBS]))

    there, back = commuters("origin", "destination"), commuters("destination", "origin")
    from_home = np.divide(there, there + back, out=np.full(len(rows), 0.5), where=there + back > 0)
    passengers = rows["passengers"] * (from_home * outward + (1 - from_home) * (1 - outward))
    return rows.assign(passengers=passengers * rows["passengers"].sum() / passengers.sum())


def check_has_direction(scenario: Scenario) -> None:
    """Before a service is chosen or judged on this demand."""
    if scenario.settings.source.get(DIRECTION) == "none" and is_balanced(scenario.demand):
        raise InputError(
            "This demand is a share of a whole day's table, so its peak flows both ways alike, and a plan would starve "
            "the busy direction. Import it with --counts for those hours, or with --zones that have population and "
            f"jobs. To go on as it is, add --set source.{DIRECTION}=accepted"
        )
