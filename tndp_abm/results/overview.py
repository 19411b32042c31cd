from tndp_abm.results.words import extra_tables as extra_tables
from tndp_abm.results.words import figures_table as figures_table
from tndp_abm.results.words import findings as findings
from tndp_abm.results.words import lines_table as lines_table
