"""What people look at: plots, the report and the live page."""

from lazy_loader import attach

__getattr__ = attach(__name__, submodules=["plots"])[0]  # so that `tndp.plots` loads it on first use
