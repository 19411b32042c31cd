from tndp_abm.day.incidents import set_down_ms as set_down_ms
