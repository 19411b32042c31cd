"""How often should each transit line run, when vehicles fill up and passengers adapt?

    import tndp_abm as tndp
    best = tndp.optimize("sioux-falls", seed=1)

The names below are the public interface. Each is loaded on first use, so that the command starts quickly.
"""

from lazy_loader import attach_stub

__getattr__, __dir__, __all__ = attach_stub(__name__, __file__)
