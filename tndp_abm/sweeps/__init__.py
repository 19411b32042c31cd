"""Many runs of one job, in this process, on local cores or on a Dask cluster.

request -> Plan -> Runner (wherever it runs) -> Outcome -> the folder's journal -> SweepResult
"""

from tndp_abm.sweeps.folder import load_sweep
from tndp_abm.sweeps.result import SweepResult
from tndp_abm.sweeps.running import SweepInterrupted, sweep

__all__ = ["SweepInterrupted", "SweepResult", "load_sweep", "sweep"]
