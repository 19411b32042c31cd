"""Before saved runs are used again, one of them is run again and compared.

A record of the inputs cannot hold all that the user's code reads: other modules, files, caches. A run can tell.
"""

import logging
import math
from collections.abc import Mapping
from typing import Any

#: The library never prints. It says here, at level INFO, what it reuses; the command shows that.
LOG = logging.getLogger("tndp_abm")
_ROUNDING = 1e-9  # the share by which another machine's arithmetic may differ


def first_difference(saved: Any, now: Any, name: str = "") -> str:
    """In words, the first figure that differs between two runs. Empty if none does. Text is not compared."""
    if isinstance(saved, Mapping) and isinstance(now, Mapping):
        within = f"{name}." if name else ""
        differences = (first_difference(saved.get(key), now.get(key), within + key) for key in {**saved, **now})
        return next(filter(None, differences), "")
    if isinstance(saved, list | str) and isinstance(now, list | str):
        return ""
    if isinstance(saved, float) and isinstance(now, float):
        same = math.isclose(saved, now, rel_tol=_ROUNDING, abs_tol=1e-12) or (math.isnan(saved) and math.isnan(now))
        return "" if same else f"{name} was {saved:,.10g}, and is now {now:,.10g}"
    return "" if saved == now else f"{name} was {saved!r}, and is now {now!r}"


def staleness(where: object, difference: str) -> str:
    """Why saved runs are refused. The caller adds the remedy."""
    return (
        f"A run saved in {where} was run again, and differs: {difference}. Some code or data has changed since, or "
        "your own code draws random numbers that the seed does not decide. Results are never mixed."
    )


def announce_reuse(where: object, saved: int, checked: int) -> None:
    runs = "1 saved run" if saved == 1 else f"{saved:,} saved runs"
    sample = "One was" if checked == 1 else f"{checked:,} were"
    LOG.info(
        f"Resuming from {runs} in {where}. {sample} run again, with the same figures. "
        "That check cannot see a change of code or data that affects only the others."
    )
