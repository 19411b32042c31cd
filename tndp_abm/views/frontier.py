from tndp_abm.views.plots.budgets import frontier as frontier
from tndp_abm.views.plots.budgets import save_frontier_plot as save_frontier_plot
