from tndp_abm.results.run_result import result_of as result_of
