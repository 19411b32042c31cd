from tndp_abm.service.warnings import plan_warnings as plan_doubts

__all__ = ["plan_doubts"]
