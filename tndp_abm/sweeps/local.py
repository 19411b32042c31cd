from tndp_abm.execution.cores import usable_cores

local_cores = usable_cores
