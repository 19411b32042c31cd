"""One day: `Plans` go in, a `DayRecord` comes out.

Start reading at `passenger.py`, `vehicle.py`, `line_node.py` and `model.py`. They are not imported here,
because Mesa takes a while to load and the compiled engine does without it.
"""

from tndp_abm.simulation.engines import ENGINES, Engine, choose_engine
from tndp_abm.simulation.records import DayRecord, Plans

__all__ = ["ENGINES", "DayRecord", "Engine", "Plans", "choose_engine"]
